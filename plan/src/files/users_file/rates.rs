//! The column of rates, where `users_columns` names none.

use super::column::{Column, only_one, setting};
use super::grid::Grid;
use super::header::{Names, Role};
use crate::files::remark::Remark;
use crate::files::table::{Unit, folded, names_bytes};

/// Drawn rates must never stand in unnoticed for rates that the file has under another name.
pub(super) fn rates(
    grid: &Grid,
    names: Names,
    positions: &[Column],
    warnings: &mut Vec<Remark>,
) -> Result<Option<Column>, Remark> {
    let refuse = |rate: Column, cause: &str| {
        let (name, advice) = (rate.name.clone(), setting(&[positions, &[rate]].concat()));
        Err(grid.at_header(format!("{name} {cause}; if it is in bits, give its unit as in {advice}")))
    };
    if let Some(rate) = only_one(grid, names, Role::Rate)? {
        let is_in_bytes = names_bytes(&grid.names[rate.index]);
        return if is_in_bytes { refuse(rate, "may mean bytes or bits") } else { Ok(Some(rate)) };
    }
    let column = |is_wanted: &dyn Fn(&str) -> bool| {
        let is_suspect = |&index: &usize| is_wanted(&grid.names[index]) && grid.has_numbers(index);
        (0..grid.names.len()).find(is_suspect).map(|index| Column::new(grid, index, Role::Rate, None))
    };
    let first_word =
        |name: &str| folded(name.split(|letter: char| !letter.is_alphabetic()).next().unwrap_or(""));
    if let Some(rate) = column(&|name| first_word(name) == "rate") {
        return refuse(rate, "has no known unit");
    }
    let hints = ["rate", "bps", "bit", "demand", "throughput", "bandwidth", "traffic"];
    let suspect = column(&|name| hints.iter().any(|hint| folded(name).contains(hint)));
    warnings.extend(suspect.map(|rate| ignored_rates(grid, positions, rate)));
    Ok(None)
}

pub(super) fn ignored_rates(grid: &Grid, positions: &[Column], mut rate: Column) -> Remark {
    rate.unit =
        rate.unit.or_else(|| Unit::ending(&grid.names[rate.index]).filter(|&unit| Role::Rate.takes(unit)));
    let (name, advice) = (rate.name.clone(), setting(&[positions, &[rate]].concat()));
    grid.at_header(format!("{name} is ignored, and rates are drawn; to use it, give its unit as in {advice}"))
}
