//! Text, cut into records of cells.

use std::io::{self, BufRead};

use csv_core::ReadRecordResult;

use super::numbers::is_number;
use crate::files::remark::Remark;

/// Stands for any run of spaces and tabs.
pub const SPACES: u8 = b' ';
/// How many rows may stand above the header.
pub const MAX_TITLE_ROWS: usize = 100;
/// Only in a longer line are the cells counted beforehand.
const USUAL_LINE_BYTES: usize = 4096;
const COMMENT_MARKS: [char; 2] = ['#', '%'];

#[derive(Default)]
pub struct Record {
    /// From 1: the line, or the entry of a file whose lines say nothing.
    pub line: usize,
    /// The cells, one after the other, and where each ends.
    text: String,
    ends: Vec<usize>,
    pub is_comment: bool,
    /// As R writes a row's name: in quotes, while the numbers after it have none.
    pub starts_with_label: bool,
}

impl Record {
    pub fn new(line: usize, cells: impl IntoIterator<Item = impl AsRef<str>>) -> Record {
        let mut record = Record { line, ..Record::default() };
        for cell in cells {
            record.text += cell.as_ref();
            record.ends.push(record.text.len());
        }
        record
    }

    pub fn cells(&self) -> Vec<&str> {
        (0..self.ends.len()).map(|index| self.cell(index)).collect()
    }

    /// Without its padding. Empty where the row is shorter.
    pub fn cell(&self, index: usize) -> &str {
        let Some(&end) = self.ends.get(index) else { return "" };
        trimmed(&self.text[index.checked_sub(1).map_or(0, |before| self.ends[before])..end])
    }

    /// The cells, without the mark of a comment.
    pub fn uncommented(&self) -> Vec<&str> {
        let mut cells = self.cells();
        if let Some(first) = cells.first_mut().filter(|_| self.is_comment) {
            *first = trimmed(first.trim_start_matches(COMMENT_MARKS));
        }
        cells
    }

    /// The number of cells up to the last that holds anything.
    pub fn width(&self) -> usize {
        (0..self.ends.len()).rposition(|index| !self.cell(index).is_empty()).map_or(0, |last| last + 1)
    }

    /// Refuses more cells than `width`, which is that of `top`: the header or the first row.
    pub fn check_width(&self, width: usize, top: &str, separator: u8) -> Result<(), Remark> {
        if self.ends.len() <= width || self.width() <= width {
            return Ok(());
        }
        let advice = if separator == b',' { "; decimal commas need `;` between the cells" } else { "" };
        let cause = format!("this row has {} cells, but {top} has {width}{advice}", self.ends.len());
        Err(Remark::at(self.line, cause))
    }

    /// A note may span lines, but one with numbers or times between separators comes from a stray quote.
    /// A cell that has taken in a row has at least `width` pieces.
    pub fn check_quotes(&self, separator: u8, width: usize) -> Result<(), Remark> {
        let cuts = ['\n', if separator == SPACES { '\t' } else { char::from(separator) }];
        let is_time = |piece: &str| piece.contains(':') && piece.starts_with(char::is_numeric);
        let values =
            |cell: &str| cell.split(cuts).map(trimmed).filter(|p| is_number(p) || is_time(p)).count();
        let holds_rows =
            |cell: &&str| cell.contains('\n') && cell.split(cuts[1]).count() >= width && values(cell) > 1;
        if self.text.contains('\n') && self.cells().iter().any(holds_rows) {
            let cause = "a quote opens here and takes in the next rows; close or remove it";
            return Err(Remark::at(self.line, cause));
        }
        Ok(())
    }

    /// A spreadsheet's `#N/A` or `#DIV/0!` is a bad value, and must not hide its row.
    fn starts_with_error(&self) -> bool {
        let word = self.cell(0).strip_prefix('#').unwrap_or_default();
        let is_shouted = word.ends_with(['!', '?'])
            && !word.contains(|letter: char| letter.is_lowercase() || letter == ' ');
        self.ends.len() > 1 && (is_shouted || matches!(word, "N/A" | "NV" | "N/D"))
    }
}

/// The records that hold anything. `text` is UTF-8, with `\n` for every line end.
pub fn records(mut text: impl BufRead, separator: u8) -> impl Iterator<Item = io::Result<Record>> {
    let delimiter = if separator == SPACES { b'\t' } else { separator };
    let mut parser = csv_core::ReaderBuilder::new().delimiter(delimiter).build();
    let (mut raw, mut lines) = (String::new(), 0);
    // The parser fills these, and they are kept from row to row.
    let (mut bytes, mut ends) = (Vec::new(), Vec::new());
    let mut next = move || -> io::Result<Option<Record>> {
        let (mut record, mut byte_count, mut quotes, mut first) = (Record::default(), 0, 0, None);
        loop {
            raw.clear();
            lines += text.read_line(&mut raw)?.min(1);
            if separator == SPACES && !raw.is_empty() {
                raw = with_tabs(&raw);
            }
            if first.is_none() && raw != "\n" {
                (record.line, first) = (lines, raw.trim_start_matches(' ').chars().next());
            }
            if first == Some('"') {
                quotes += raw.bytes().filter(|&byte| byte == b'"').count();
            }
            // With room for all that the line can give, the parser takes it in one call.
            bytes.resize(bytes.len().max(byte_count + raw.len() + 1), 0);
            if ends.len() <= raw.len() {
                let cells = raw.bytes().filter(|&byte| byte == delimiter).count() + 1;
                ends.resize(ends.len().max(cells).max(USUAL_LINE_BYTES), 0);
            }
            let (result, _, new_bytes, new_ends) =
                parser.read_record(raw.as_bytes(), &mut bytes[byte_count..], &mut ends);
            byte_count += new_bytes;
            record.ends.extend_from_slice(&ends[..new_ends]);
            match result {
                ReadRecordResult::Record => break,
                ReadRecordResult::End => return Ok(None),
                _ => {}
            }
        }
        record.text = String::from_utf8(bytes[..byte_count].to_vec()).map_err(io::Error::other)?;
        record.is_comment =
            first.is_some_and(|mark| COMMENT_MARKS.contains(&mark)) && !record.starts_with_error();
        record.starts_with_label = first == Some('"') && quotes < 2 * record.ends.len();
        Ok(Some(record))
    };
    std::iter::from_fn(move || next().transpose())
        .filter(|record| !matches!(record, Ok(record) if record.width() == 0))
}

/// Columns lined up with spaces, as NumPy and MATLAB write them. A comment's mark is no cell of its own.
fn with_tabs(line: &str) -> String {
    let line = line.trim();
    let words = line.trim_start_matches(COMMENT_MARKS).trim_start();
    let mark = if words.is_empty() { "" } else { &line[..line.len() - words.len()] };
    mark.replace('\t', " ") + &words.split_whitespace().collect::<Vec<_>>().join("\t") + "\n"
}

/// A quote after a space is part of the field for the CSV parser.
fn trimmed(field: &str) -> &str {
    let is_plain = |byte: Option<&u8>| matches!(byte, None | Some(b'#'..=b'~'));
    if is_plain(field.as_bytes().first()) && is_plain(field.as_bytes().last()) {
        return field;
    }
    let is_invisible = |letter| matches!(letter, '\0' | '\u{1a}' | '\u{feff}' | '\u{200b}');
    field.trim_matches(|letter: char| letter.is_whitespace() || letter == '"' || is_invisible(letter))
}
