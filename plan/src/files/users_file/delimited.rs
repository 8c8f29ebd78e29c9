//! Finds the header and the separator of a table in plain text.

use broadfarm_sim::MAX_USERS;

use super::grid::{Counting, Form, Grid};
use super::header::{Names, are_numbered};
use super::named::NamedColumns;
use super::wkt;
use crate::files::remark::{Remark, quoted};
use crate::files::table::{MAX_TITLE_ROWS, Record, SPACES, folded, is_missing, is_number, records};

/// The header is looked for in this much of the text, so that a file without one is refused quickly.
const MAX_HEAD_BYTES: usize = 1 << 20;
/// With comments.
const MAX_ROWS: usize = 2 * MAX_USERS;
const SEPARATORS: [u8; 5] = [b'\t', b',', b';', b'|', SPACES];

type HeaderTest<'a> = &'a dyn Fn(&[&str]) -> bool;

pub(super) fn read(content: &str, named: &NamedColumns, warnings: &mut Vec<Remark>) -> Result<Grid, Remark> {
    with_header(content, named).unwrap_or_else(|| without_known_header(content, warnings))
}

/// The first records that lie below `line`.
fn head(content: &str, separator: u8, line: usize) -> impl Iterator<Item = Record> {
    let start = &content[..content.floor_char_boundary(MAX_HEAD_BYTES)];
    records(start.as_bytes(), separator).flatten().filter(move |row| row.line > line).take(MAX_TITLE_ROWS + 1)
}

/// `None` unless a header names the positions.
pub(super) fn with_header(content: &str, named: &NamedColumns) -> Option<Result<Grid, Remark>> {
    let heads = SEPARATORS.map(|separator| head(content, separator, 0).collect::<Vec<_>>());
    let tests: [HeaderTest; 3] =
        [&|cells| named.is_header(cells), &|cells| Names::Plain.is_header(cells), &|cells| {
            Names::WithOwners.is_header(cells)
        }];
    tests.iter().enumerate().find_map(|(rank, is_header)| {
        let found = SEPARATORS.iter().zip(&heads).filter_map(|(&separator, head)| {
            // A comment may only speak of the columns; it yields to a header that follows it.
            let comments = head.iter().take_while(|record| record.is_comment).count();
            let mut candidates = head.get(comments).into_iter().chain(head);
            Some((candidates.find(|record| is_header(&record.uncommented()))?, separator))
        });
        let (header, of_header) =
            found.min_by_key(|(header, separator)| (*separator == SPACES, header.line, *separator))?;
        let separator = separator_below(content, header.line, of_header);
        let width =
            head(content, separator, header.line).find(|row| !row.is_comment).map(|row| row.cells().len());
        let names = names_of(header, width);
        let within_rows: Vec<&str> =
            names.iter().map(String::as_str).take(width.unwrap_or(usize::MAX)).collect();
        let is_only_prose =
            header.is_comment && (!is_header(&within_rows) || (rank > 0 && named.has_positions()));
        // Spaces find an X and a Y in `Start X,Start Y`, but not at the places that commas give them.
        let is_miscut = separator != of_header
            && separator != SPACES
            && (Some(names.len()) != width || names.iter().any(|name| name.contains(char::from(separator))));
        (!is_only_prose && !is_miscut)
            .then(|| cut(content, separator, names, Some(header.line), header.line + 1))
    })
}

/// NumPy writes the header as it is given, so its separator need not be that of the rows.
fn separator_below(content: &str, header_line: usize, of_header: u8) -> u8 {
    let first = head(content, of_header, header_line).find(|row| !row.is_comment);
    let is_uncut =
        |row: &Record| row.width() == 1 || (of_header == SPACES && row.cell(0).ends_with([',', ';']));
    first.filter(is_uncut).and_then(|_| separator_of_rows(content, header_line)).unwrap_or(of_header)
}

/// The separator that finds a position in the most rows, and then leaves the least that is no number.
fn separator_of_rows(content: &str, below_line: usize) -> Option<u8> {
    let scored = SEPARATORS.iter().rev().filter_map(|&separator| {
        let (mut geometries, mut positions, mut numbers, mut cells) = (0, 0, 0, 0);
        for row in head(content, separator, below_line).filter(|row| !row.is_comment) {
            let filled: Vec<&str> = row.cells().into_iter().filter(|cell| !cell.is_empty()).collect();
            let in_row = filled.iter().filter(|cell| is_number(cell)).count();
            geometries += usize::from(filled.iter().any(|cell| wkt::is_geometry(cell)));
            positions += usize::from(in_row >= 2);
            (numbers, cells) = (numbers + in_row, cells + filled.len());
        }
        (geometries + positions > 0).then(|| ((geometries, positions, 1000 * numbers / cells), separator))
    });
    scored.max_by_key(|&(score, _)| score).map(|(_, separator)| separator)
}

/// Spaces also cut `x (m)` in two, which the rows' width shows.
fn names_of(header: &Record, row_width: Option<usize>) -> Vec<String> {
    let cells = header.uncommented();
    let mut joined: Vec<String> = Vec::new();
    for cell in &cells {
        match joined.last_mut().filter(|_| cell.starts_with(['(', '['])) {
            Some(name) => *name = format!("{name} {cell}"),
            None => joined.push((*cell).to_owned()),
        }
    }
    if Some(joined.len()) == row_width { joined } else { cells.into_iter().map(str::to_owned).collect() }
}

/// The rows start with the first value. What stands just above them is the header, unless it is a comment.
fn without_known_header(content: &str, warnings: &mut Vec<Remark>) -> Result<Grid, Remark> {
    let Some(first_line) = content.lines().find(|line| !line.trim().is_empty()) else {
        return Err(Remark::whole_file("the file is empty"));
    };
    let refusal = || {
        let start = first_line.trim_start();
        Remark::whole_file(match start.starts_with('<') {
            true => "this is XML, such as KML or GPX; export the points as CSV or GeoJSON".to_owned(),
            false if content.contains('\0') => "this is not text; save the positions as CSV".to_owned(),
            false => format!(
                "no header names the columns `x_m` and `y_m`, or `latitude` and `longitude`, and no row holds two \
                 numbers; the file starts with {}",
                quoted(start)
            ),
        })
    };
    let is_markup = first_line.trim_start().starts_with('<');
    let separator = separator_of_rows(content, 0).filter(|_| !is_markup).ok_or_else(refusal)?;
    let rows: Vec<Record> = head(content, separator, 0)
        .filter(|row| !row.is_comment && !row.cell(0).starts_with("sep="))
        .collect();
    let is_value =
        |cell: &&str| is_number(cell) || wkt::is_geometry(cell) || is_missing(cell) || folded(cell) == "inf";
    let mut start = rows.iter().position(|row| row.cells().iter().any(is_value)).ok_or_else(refusal)?;
    // pandas numbers nameless columns from 0.
    let cells = rows[start].cells();
    if start == 0 && rows.len() > 1 && are_numbered(cells.strip_prefix(&[""]).unwrap_or(&cells)) {
        let is_whole = |row: &Record| row.cells().iter().all(|cell| cell.parse::<i64>().is_ok());
        if cells[0] == "0" && cells.len() == rows[1].cells().len() && rows[1..].iter().any(is_whole) {
            let cause =
                "this row is taken as the header that pandas writes; if it is a user, put `x_m,y_m` above it";
            warnings.push(Remark::at(rows[0].line, cause));
        }
        start = 1;
    }
    // A title of one cell is passed over, unless it may be a user with another separator.
    let has_digits = |row: &&Record| row.cell(0).contains(|letter: char| letter.is_ascii_digit());
    let header = rows[..start].iter().rfind(|row| row.width() > 1 || rows[start].width() == 1);
    match header.or_else(|| rows[..start].iter().rfind(has_digits)) {
        Some(header) => {
            let names = names_of(header, Some(rows[start].cells().len()));
            cut(content, separator, names, Some(header.line), header.line + 1)
        }
        None => cut(content, separator, vec![String::new(); rows[start].width()], None, rows[start].line),
    }
}

fn cut(
    content: &str,
    separator: u8,
    mut names: Vec<String>,
    header_line: Option<usize>,
    first_line: usize,
) -> Result<Grid, Remark> {
    let (mut above, mut rows, mut users) = (Vec::new(), Vec::new(), 0);
    for record in records(content.as_bytes(), separator) {
        let record = record?;
        if record.line < first_line {
            above.extend(Some(record).filter(|record| Some(record.line) != header_line));
            continue;
        }
        if rows.len() == MAX_ROWS {
            return Err(Remark::at(record.line, format!("there are more rows than the limit of {MAX_ROWS}")));
        }
        users += usize::from(!record.is_comment);
        rows.push(record);
        // Even if one is a row of units, these are too many, and the rest need not be read.
        if users > MAX_USERS + 1 {
            break;
        }
    }
    if header_line.is_some() && have_unnamed_labels(&rows, names.len(), separator) {
        names.insert(0, String::new());
    }
    Ok(Grid { names, header_line, above, rows, form: Form::Text { separator }, counting: Counting::Lines })
}

/// R's `write.table` starts each row with a label, for which the header has no cell.
fn have_unnamed_labels(rows: &[Record], named: usize, separator: u8) -> bool {
    let rows: Vec<&Record> = rows.iter().filter(|row| !row.is_comment).collect();
    let count_from = |first: usize| rows.iter().zip(first..).all(|(row, n)| row.cell(0).parse() == Ok(n));
    // Between commas, one more cell in a row or two may as well come from a decimal comma.
    let are_counted = (separator != b',' || rows.len() > 2) && (count_from(0) || count_from(1));
    rows.iter().any(|row| row.width() == named + 1)
        && rows.iter().take(MAX_TITLE_ROWS).all(|row| row.cells().len() > named)
        && (are_counted || rows.iter().all(|row| row.starts_with_label))
}
