//! The cells of a file of any form, before any has a meaning.

use super::header::are_numbered;
use crate::files::remark::Remark;
use crate::files::table::Record;

pub(super) struct Grid {
    /// One for each column; empty where it has none.
    pub names: Vec<String>,
    pub header_line: Option<usize>,
    /// Titles and comments.
    pub above: Vec<Record>,
    pub rows: Vec<Record>,
    pub form: Form,
    pub counting: Counting,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Form {
    Text {
        separator: u8,
    },
    /// JSON, or Octave's variables.
    Values,
    /// The first column is the geometry. Without a coordinate system of its own, it is in degrees.
    GeoJson {
        has_own_system: bool,
    },
}

/// What a record's `line` counts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Counting {
    Lines,
    Entries,
}

impl Grid {
    pub fn of_values(names: Vec<String>, rows: Vec<Record>, counting: Counting) -> Grid {
        Grid { names, header_line: None, above: Vec::new(), rows, form: Form::Values, counting }
    }

    pub fn names(&self) -> Vec<&str> {
        self.names.iter().map(String::as_str).collect()
    }

    /// Whether the first column holds the labels that pandas and R give each row.
    pub fn has_row_labels(&self) -> bool {
        matches!(&self.names()[..], ["" | "Unnamed: 0" | "index", second, ..] if !second.is_empty())
    }

    /// Whether the names, if there are any, say nothing.
    pub fn is_nameless(&self) -> bool {
        let mut names = self.names().split_off(self.has_row_labels().into());
        names.retain(|name| !name.is_empty());
        names.is_empty() || are_numbered(&names)
    }

    /// The rows that are no comments.
    pub fn data(&self) -> impl Iterator<Item = &Record> {
        self.rows.iter().filter(|row| !row.is_comment)
    }

    /// Whether the column has a cell that starts like a number.
    pub fn has_numbers(&self, index: usize) -> bool {
        let mut cells =
            self.data().map(|row| row.cell(index).trim_start_matches(['-', '\u{2212}', '+', '.']));
        cells.any(|cell| cell.starts_with(char::is_numeric))
    }

    pub fn at_header(&self, cause: String) -> Remark {
        Remark { line: self.header_line, cause }
    }
}

impl Counting {
    /// Keeps an entry's number from being taken for a line's.
    pub fn place(self, remark: Remark) -> Remark {
        match (self, remark.line) {
            (Counting::Entries, Some(entry)) => {
                Remark::whole_file(format!("entry {entry}: {}", remark.cause))
            }
            _ => remark,
        }
    }

    /// As in "line 4", "lines 4 and 6" or "lines 1, 2, … and 30 more".
    pub fn list(self, places: &[usize]) -> String {
        const MOST_NAMED: usize = 10;
        let (one, several) = if self == Counting::Lines { ("line", "lines") } else { ("entry", "entries") };
        let mut words: Vec<String> = places.iter().take(MOST_NAMED).map(usize::to_string).collect();
        if places.len() > MOST_NAMED {
            words.push(format!("{} more", places.len() - MOST_NAMED));
        }
        let last = words.pop().unwrap_or_default();
        let others = words.join(", ");
        if words.is_empty() { format!("{one} {last}") } else { format!("{several} {others} and {last}") }
    }
}
