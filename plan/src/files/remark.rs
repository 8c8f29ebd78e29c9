//! What a reader has to say about a file, and how it spells cells.

use std::io;
use std::path::Path;

use crate::InputError;

/// A fault or a warning, before the file's name is added.
#[derive(Debug)]
pub(super) struct Remark {
    pub line: Option<usize>,
    pub cause: String,
}

impl Remark {
    pub fn at(line: usize, cause: impl Into<String>) -> Self {
        Self { line: Some(line), cause: cause.into() }
    }

    pub fn whole_file(cause: impl Into<String>) -> Self {
        Self { line: None, cause: cause.into() }
    }

    pub fn in_file(self, path: &Path) -> InputError {
        InputError::new(&path.display().to_string(), self.line, self.cause)
    }
}

impl From<io::Error> for Remark {
    fn from(error: io::Error) -> Self {
        let prefix = if error.kind() == io::ErrorKind::Other { "" } else { "cannot be read: " };
        Self::whole_file(format!("{prefix}{error}"))
    }
}

/// A cell for a message: short, and on one line.
pub(super) fn quoted(cell: &str) -> String {
    let shown = |letter: char| if letter.is_control() { ' ' } else { letter };
    let start: String = cell.chars().take(40).map(shown).collect();
    format!("`{start}{}`", if cell.chars().nth(40).is_some() { "…" } else { "" })
}

/// Names for a message: the first few that are not empty.
pub(super) fn listed(names: &[impl AsRef<str>]) -> String {
    const MOST: usize = 12;
    let mut filled = names.iter().map(AsRef::as_ref).filter(|name| !name.is_empty());
    let shown: Vec<String> = filled.by_ref().take(MOST).map(quoted).collect();
    shown.join(", ") + if filled.next().is_some() { ", …" } else { "" }
}
