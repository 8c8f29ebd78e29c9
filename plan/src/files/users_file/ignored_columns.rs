//! Columns that are not read, but show that the rows are not what the model takes them for.

use std::collections::HashSet;

use super::column::Column;
use super::grid::Grid;
use super::header::{OWNERS, names_id};
use super::wkt;
use crate::files::remark::{Remark, quoted};
use crate::files::table::{after, folded, is_among, rough_value};

const HEIGHTS: &str = "z zpos zcoord zposition h height alt altitude ele elevation";
const TIMES: &str = "t time timestamp datetime frame step timestep slot timeslot";

pub(super) fn doubts(grid: &Grid, read: &[Column]) -> impl Iterator<Item = Remark> {
    let ignored: Vec<usize> =
        (0..grid.names.len()).filter(|&index| read.iter().all(|column| column.index != index)).collect();
    trace(grid, &ignored).into_iter().chain(heights(grid, &ignored, &read[0]))
}

/// Whether `name` is one of `words`, perhaps after an owner and before a unit: `ue_z_m`, `Height (m)`.
fn is_called(name: &str, words: &str, units: &str) -> bool {
    let name = folded(name);
    let mut rests = after(&name, OWNERS).chain([&*name]).flat_map(|bare| after(bare, words));
    rests.any(|rest| rest.is_empty() || is_among(rest, units))
}

/// A trace has each person once for each moment.
fn trace(grid: &Grid, ignored: &[usize]) -> Option<Remark> {
    let filled =
        |index: usize| grid.rows.iter().map(move |row| row.cell(index)).filter(|cell| !cell.is_empty());
    let distinct = |index: usize| filled(index).collect::<HashSet<_>>().len();
    let ids: Vec<usize> = ignored.iter().copied().filter(|&index| names_id(&grid.names[index])).collect();
    let is_time =
        |&index: &usize| is_called(&grid.names[index], TIMES, "s ms sec utc") && distinct(index) > 1;
    let cause = match ids.iter().find(|&&index| distinct(index) < filled(index).count()) {
        Some(&id) => format!("the ids in {} repeat: there are {}", quoted(&grid.names[id]), distinct(id)),
        None if ids.is_empty() => {
            format!("the rows differ in {}", quoted(&grid.names[ignored.iter().copied().find(is_time)?]))
        }
        None => return None,
    };
    let rows = grid.rows.len();
    let advice = "of a trace, keep one moment";
    Some(grid.at_header(format!("{cause}, but each of the {rows} rows counts as a user; {advice}")))
}

fn heights(grid: &Grid, ignored: &[usize], position: &Column) -> Option<Remark> {
    let is_raised = |cell: &str| rough_value(cell).is_some_and(|height| height != 0.0);
    let holds_heights = |&&index: &&usize| {
        is_called(&grid.names[index], HEIGHTS, "m km ft metres meters")
            && grid.rows.iter().any(|row| is_raised(row.cell(index)))
    };
    let has_z = |cell: &str| wkt::point(cell).is_some_and(|point| point.get(2).is_some_and(|z| is_raised(z)));
    let name = match ignored.iter().find(holds_heights) {
        Some(&index) => quoted(&grid.names[index]),
        None if position.holds_points && grid.rows.iter().any(|row| has_z(row.cell(position.index))) => {
            format!("the height in {}", position.name)
        }
        None => return None,
    };
    Some(grid.at_header(format!(
        "{name} is ignored: every user stands on flat ground, from which altitudes count"
    )))
}
