//! Which columns hold the positions and the rates.

use broadfarm_sim::UserList;

use super::column::{Column, holds_geometry, only_one, setting, setting_as, with_role};
use super::grid::{Form, Grid};
use super::header::{Names, Role, names_id};
use super::named::{Named, NamedColumns};
use super::rates::{ignored_rates, rates};
use crate::files::remark::{Remark, listed, quoted};
use crate::files::table::{Place, Record, Unit, has_word, is_among, rough_value};

/// Words that show nameless columns to be something else than x and y in metres.
const OTHER_UNITS: &str =
    "km kilometres kilometers cm mm ft feet mi miles deg degrees lat lon latitude longitude latlon lonlat";

/// The two position columns, x or latitude first, and then the rate column if there is one.
pub(super) fn choose(
    grid: &Grid,
    named: &NamedColumns,
    is_centred: bool,
    warnings: &mut Vec<Remark>,
) -> Result<Vec<Column>, Remark> {
    if grid.rows.is_empty() {
        return Err(Remark::whole_file("there are no users"));
    }
    let names = if Names::Plain.is_header(&grid.names()) { Names::Plain } else { Names::WithOwners };
    let mut columns =
        if named.has_positions() { Vec::new() } else { positions(grid, names, is_centred, warnings)? };
    for named in &named.0 {
        let column = find(grid, named)?;
        let clashes =
            |other: &Column| other.index == column.index && !(other.holds_points && column.holds_points);
        if columns.iter().any(clashes) {
            return Err(grid.at_header(format!("`users_columns` gives {} two roles", column.name)));
        }
        columns.push(column);
    }
    if columns.len() == 2 && named.has_positions() {
        let rate = with_role(grid, names, Role::Rate).into_iter().find(|rate| rate.unit.is_some());
        warnings.extend(rate.map(|rate| ignored_rates(grid, &columns, rate)));
    } else if columns.len() == 2 {
        columns.extend(rates(grid, names, &columns, warnings)?);
    }
    Ok(columns)
}

fn find(grid: &Grid, named: &Named) -> Result<Column, Remark> {
    let names = grid.names();
    if named.place == Place::Index(0) && grid.has_row_labels() {
        let cause =
            "`users_columns` names column 1, which only labels the rows; the values start in column 2";
        return Err(grid.at_header(cause.to_owned()));
    }
    let index = named.place.find("users_columns", &names).map_err(|cause| grid.at_header(cause))?;
    let in_name = Names::WithOwners.classify(names[index]).and_then(|(_, unit)| unit);
    Ok(Column::new(grid, index, named.role, named.unit.or(in_name.filter(|&unit| named.role.takes(unit)))))
}

fn positions(
    grid: &Grid,
    names: Names,
    is_centred: bool,
    warnings: &mut Vec<Remark>,
) -> Result<Vec<Column>, Remark> {
    let pair = |roles: [Role; 2]| -> Result<Vec<Column>, Remark> {
        roles.into_iter().filter_map(|role| only_one(grid, names, role).transpose()).collect()
    };
    match names.position_pairs(&grid.names())[..] {
        _ if matches!(grid.form, Form::GeoJson { .. }) => Ok(of_geometry(grid, 0, warnings)),
        [roles] => pair(roles),
        [planar, degrees] => one_of_two_pairs(grid, pair(planar)?, pair(degrees)?, is_centred),
        _ => match (0..grid.names.len()).find(|&index| holds_geometry(grid, index)) {
            Some(index) => Ok(of_geometry(grid, index, warnings)),
            None => nameless(grid, warnings),
        },
    }
}

fn rough_position(columns: &[Column], row: &Record) -> Option<[f64; 2]> {
    Some([rough_value(columns[0].cell(row)?)?, rough_value(columns[1].cell(row)?)?])
}

/// A GIS adds its own X and Y to a table's latitude and longitude: the same degrees, or map coordinates.
fn one_of_two_pairs(
    grid: &Grid,
    planar: Vec<Column>,
    degrees: Vec<Column>,
    is_centred: bool,
) -> Result<Vec<Column>, Remark> {
    const SAME_DEG: f64 = 1e-4;
    let mut both =
        grid.data().filter_map(|row| rough_position(&planar, row).zip(rough_position(&degrees, row)));
    let add_nothing = both.all(|([x, y], [latitude, longitude])| {
        ((x - longitude).abs() < SAME_DEG && (y - latitude).abs() < SAME_DEG)
            || (!is_centred && x.abs().max(y.abs()) > UserList::REACH_M)
    });
    if add_nothing && grid.data().any(|row| rough_position(&degrees, row).is_some()) {
        return Ok(degrees);
    }
    let rate = with_role(grid, Names::Plain, Role::Rate).into_iter().take(1);
    let [planar, degrees] =
        [planar, degrees].map(|pair| setting(&pair.into_iter().chain(rate.clone()).collect::<Vec<_>>()));
    let cause = "there are both x and y, and latitude and longitude";
    Err(grid.at_header(format!("{cause}; choose {planar} or {degrees}")))
}

fn of_geometry(grid: &Grid, index: usize, warnings: &mut Vec<Remark>) -> Vec<Column> {
    let pair = |roles: [Role; 2]| roles.map(|role| Column::new(grid, index, role, None));
    let planar = pair([Role::X, Role::Y]);
    let points: Vec<[f64; 2]> = grid.data().filter_map(|row| rough_position(&planar, row)).collect();
    let beyond_degrees = points.iter().filter(|[x, y]| x.abs().max(y.abs()) > 180.0).count();
    if grid.form == (Form::GeoJson { has_own_system: false }) || 10 * beyond_degrees <= points.len() {
        return pair([Role::Latitude, Role::Longitude]).into();
    }
    if grid.form == (Form::GeoJson { has_own_system: true }) {
        let cause = "the coordinates are taken as metres on the ground, which feet and Web Mercator are not";
        warnings.push(Remark::whole_file(cause));
    }
    planar.into()
}

/// Two columns that say nothing of themselves are x and y in metres. Anything else must be named.
fn nameless(grid: &Grid, warnings: &mut Vec<Remark>) -> Result<Vec<Column>, Remark> {
    let (names, first) = (grid.names(), usize::from(grid.has_row_labels()));
    let width = grid.data().map(Record::width).next().unwrap_or(0).clamp(first, names.len());
    let counts_rows = |index: usize| {
        let from = |start: usize| {
            grid.data().zip(start..).all(|(row, n)| rough_value(row.cell(index)) == Some(n as f64))
        };
        grid.data().nth(2).is_some() && (from(0) || from(1))
    };
    let varies = |index: usize| grid.data().any(|row| row.cell(index) != grid.rows[0].cell(index));
    let mut likely: Vec<usize> = (first..width).filter(|&index| grid.has_numbers(index)).collect();
    likely.retain(|&index| !names_id(names[index]) && !counts_rows(index));
    likely.sort_by_key(|&index| !varies(index) && !grid.is_nameless());
    let with_word = |known: &str| likely.iter().copied().find(|&index| has_word(names[index], known));
    let planar = with_word("x east easting").zip(with_word("y north northing"));
    let degrees = with_word("lon lng long longitude").zip(with_word("lat latitude"));
    let first_two = likely.first().copied().zip(likely.get(1).copied());
    let (x, y) = planar.or(degrees).or(first_two).unwrap_or((first, first + 1));
    if y >= names.len() {
        return Err(Remark::whole_file("no header names the positions, and there is only one column"));
    }
    let columns = [(x, Role::X), (y, Role::Y)].map(|(index, role)| {
        Column::new(grid, index, role, Unit::ending(names[index]).filter(|&unit| role.takes(unit)))
    });
    let said = grid.above.iter().flat_map(Record::cells).chain(names.iter().copied());
    let mut said = said.flat_map(|cell| cell.split(|letter: char| !letter.is_alphabetic()));
    let known = "`x_m` and `y_m`, or `latitude` and `longitude`";
    let cause = if has_word(names[x], "cm mm ft feet mi miles") {
        format!("no header names {known}, and {} must first be converted to metres", columns[0].name)
    } else if !grid.is_nameless() {
        format!("no header names {known}: the columns are {}", listed(&names))
    } else if width - first > 2 && width > 3 && (2..=3).contains(&grid.data().take(4).count()) {
        format!("no header names the {width} columns; if each column is a user, transpose the table")
    } else if width - first > 2 {
        format!("no header names the {width} columns")
    } else if let Some(word) = said.find(|word| is_among(word, OTHER_UNITS)) {
        format!("no header names the columns, and {} suggests that they are not in metres", quoted(word))
    } else if counts_rows(x) {
        format!("no header names the columns, and {} only counts the rows", columns[0].name)
    } else {
        if let Some(comment) = grid.above.last().filter(|row| row.is_comment && row.width() == 2) {
            let cause = "this names no known columns; they are taken as x and y in metres";
            warnings.push(Remark::at(comment.line, cause));
        }
        return Ok(columns.into());
    };
    let mut advice = setting_as(&["longitude", "latitude"], &columns);
    if planar.is_some() || degrees.is_none() {
        advice = format!("{} or {advice}", setting(&columns));
    }
    Err(Remark::whole_file(format!("{cause}; say which is which, as in {advice}")))
}
