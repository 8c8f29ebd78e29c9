//! Takes a user from each row, without losing any row unnoticed.

use broadfarm_sim::MAX_USERS;

use super::column::{Column, setting, without_rates};
use super::grid::{Form, Grid};
use super::header::Role;
use super::wkt;
use crate::files::remark::{Remark, quoted};
use crate::files::table::{Decimal, DecimalMarks, Record, Unit, folded, is_among, is_number};

pub(super) struct User {
    pub line: usize,
    /// x and y in metres, or latitude and longitude.
    pub at: [f64; 2],
    pub rate_mbps: Option<f64>,
    /// The distance from the median position of all rows, once that is known.
    pub apart_m: f64,
}

/// Leaves only the users' rows in `grid`. A row of units goes into `columns`.
pub(super) fn read(
    grid: &mut Grid,
    columns: &mut [Column],
    warnings: &mut Vec<Remark>,
) -> Result<Vec<User>, Remark> {
    let misplaced = grid.above.iter().find(|row| !row.is_comment && has_position(columns, row));
    if let Some((user, header_line)) = misplaced.zip(grid.header_line) {
        let cause = format!("this looks like a user, but the header is below it, on line {header_line}");
        return Err(Remark::at(user.line, cause));
    }
    if grid.rows.first().map_or(Ok(false), |row| take_units(columns, row))? {
        grid.rows.remove(0);
    }
    let top = if grid.header_line.is_some() { "the header" } else { "the first row" };
    // Other forms have no separator, but decimal points as with tabs.
    let separator = if let Form::Text { separator } = grid.form { separator } else { b'\t' };
    if matches!(grid.form, Form::Text { .. }) {
        grid.rows.iter().try_for_each(|row| row.check_quotes(separator, 1))?;
        warnings.extend(drop_comments(grid, columns));
        let last = grid.names.iter().rposition(|name| !name.is_empty() || grid.header_line.is_none());
        let short = grid.rows.iter().find(|row| Some(row.cells().len()) <= last);
        let cause = format!("this row has fewer cells than {top}; the last ones are taken to be empty");
        warnings.extend(short.map(|row| Remark::at(row.line, cause)));
    }
    if let Some(row) = grid.rows.get(MAX_USERS) {
        return Err(Remark::at(row.line, format!("there are more users than the limit of {MAX_USERS}")));
    }
    let (mut users, mut marks, mut has_whole_numbers) = (Vec::new(), DecimalMarks::default(), false);
    for row in &grid.rows {
        row.check_width(grid.names.len(), top, separator)?;
        check_no_totals(row)?;
        let mut values = [0.0; 3];
        for (column, value) in columns.iter().zip(&mut values) {
            let decimal;
            (decimal, *value) = number(row, column, columns).map_err(|cause| Remark::at(row.line, cause))?;
            has_whole_numbers |= decimal.mark.is_none();
            // Well-known text has decimal points, whatever the rest of the file has.
            if !column.holds_points {
                marks.note(&decimal, !column.role.takes(Unit::Degrees), row.line, row.cell(column.index));
            }
        }
        marks.check_unmixed()?;
        let rate_mbps = columns.get(2).map(|_| values[2]);
        users.push(User { line: row.line, at: [values[0], values[1]], rate_mbps, apart_m: 0.0 });
    }
    // Between semicolons, points in every number are a program's three decimals.
    if separator != b';' || has_whole_numbers {
        marks.check_unambiguous(separator)?;
    }
    Ok(users)
}

fn has_position(columns: &[Column], row: &Record) -> bool {
    let cells = row.uncommented();
    columns[..2].iter().all(|column| {
        let cell = cells.get(column.index).unwrap_or(&"");
        if column.holds_points { wkt::is_geometry(cell) } else { is_number(cell) }
    })
}

/// Returns whether `row` is a row of units.
fn take_units(columns: &mut [Column], row: &Record) -> Result<bool, Remark> {
    let cells = row.uncommented();
    let cell = |column: &Column| cells.get(column.index).copied().filter(|cell| !matches!(*cell, "" | "-"));
    let units: Option<Vec<Unit>> = columns.iter().filter_map(cell).map(Unit::parse).collect();
    let Some(units) = units else { return Ok(false) };
    for (column, &unit) in columns.iter_mut().filter(|column| cell(column).is_some()).zip(&units) {
        if !column.role.takes(unit) || *column.unit.get_or_insert(unit) != unit {
            let cause =
                format!("the unit {} does not fit the column {}", quoted(cells[column.index]), column.name);
            return Err(Remark::at(row.line, cause));
        }
    }
    Ok(!units.is_empty())
}

/// The result is a warning about users that are commented out.
fn drop_comments(grid: &mut Grid, columns: &[Column]) -> Option<Remark> {
    // Where every row starts with `#`, that is part of a label, such as `#1` or a colour.
    if grid.data().next().is_none() {
        grid.rows
            .retain(|row| row.cells().iter().skip(1).any(|cell| is_number(cell) || wkt::is_geometry(cell)));
        grid.rows.iter_mut().for_each(|row| row.is_comment = false);
    }
    let comments = grid.rows.extract_if(.., |row| row.is_comment);
    let users: Vec<usize> = comments.filter(|row| has_position(columns, row)).map(|row| row.line).collect();
    let cause = format!("commented out, and so left out: {}", grid.counting.list(&users));
    (!users.is_empty()).then(|| Remark::whole_file(cause))
}

/// A word such as "average" may be an ordinary value of an ignored column, so it counts only in the first.
fn check_no_totals(row: &Record) -> Result<(), Remark> {
    let is_label = |&(index, cell): &(usize, &str)| {
        is_among(&folded(cell), "total totals grandtotal subtotal")
            || (index == 0 && is_among(&folded(cell), "sum mean average"))
    };
    let Some((_, label)) = row.cells().into_iter().enumerate().find(is_label) else { return Ok(()) };
    Err(Remark::at(row.line, format!("{} marks a row of totals, which is no user; remove it", quoted(label))))
}

/// The cell as it is spelled, and its value in metres, degrees or Mbit/s.
fn number<'a>(row: &'a Record, column: &Column, columns: &[Column]) -> Result<(Decimal<'a>, f64), String> {
    let way_out =
        || if column.role == Role::Rate { format!("; {}", without_rates(columns)) } else { String::new() };
    let cell = column.cell(row).ok_or_else(|| {
        format!("{} is not one point; export points, or centroids", quoted(row.cell(column.index)))
    })?;
    if cell.is_empty() {
        return Err(format!("the value of {} is missing{}", column.name, way_out()));
    }
    let fault = |cause: &str| format!("{} in {} {cause}", quoted(cell), column.name);
    let decimal = Decimal::parse(cell).ok_or_else(|| fault(why_not_a_number(cell, column)) + &way_out())?;
    let unit = column.unit.or(decimal.unit);
    if column.role == Role::Rate && unit.is_none() {
        let advice = "name the column `rate_mbps`, `rate_kbps` or `rate_bps`";
        return Err(fault(&format!("has no unit; {advice}, or set {}", setting(columns))));
    }
    if decimal.unit.is_some_and(|own| !column.role.takes(own) || Some(own) != unit) {
        return Err(fault("has another unit than its column"));
    }
    let value =
        decimal.times_ten_to(unit.map_or(0, Unit::power_of_ten)).ok_or_else(|| fault("is too large"))?;
    Ok((decimal, value))
}

fn why_not_a_number(cell: &str, column: &Column) -> &'static str {
    if is_number(&cell.replace(|letter: char| letter.is_whitespace() || ".,'".contains(letter), "")) {
        "is not a number; write it without thousands separators"
    } else if column.role.takes(Unit::Degrees) {
        "is not a number; give decimal degrees, negative for south and west"
    } else {
        "is not a number"
    }
}
