//! The SQL box: the first rows for the page, or all of them as CSV.

use std::io::{self, Write};

use broadfarm_report::{ReportError, RowFormat, write_rows};
use broadfarm_store::{Datum, Reader};
use serde::Serialize;

use crate::failure::Failure;

const MOST_ROWS_SHOWN: usize = 500;
const MOST_CHARACTERS_SHOWN: usize = 2000;
/// The file is made whole before it is sent, so that a query that fails late leaves no half of one.
const MOST_CSV_BYTES: usize = 64 << 20;

#[derive(Serialize)]
pub(crate) struct FirstRows {
    columns: Vec<String>,
    rows: Vec<Vec<Option<Cell>>>,
    has_more: bool,
}

#[derive(Debug, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
enum Cell {
    /// As text, since JavaScript would round large whole ones.
    Number(String),
    Text(String),
}

fn cell(datum: &Datum) -> Option<Cell> {
    let text = match datum {
        Datum::Null => return None,
        Datum::Integer(integer) => return Some(Cell::Number(integer.to_string())),
        Datum::Real(real) => return Some(Cell::Number(format!("{real:?}"))),
        Datum::Text(text) => text,
        Datum::Blob(bytes) => &hex::encode(&bytes[..bytes.len().min(MOST_CHARACTERS_SHOWN)]),
    };
    Some(Cell::Text(match text.char_indices().nth(MOST_CHARACTERS_SHOWN) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.clone(),
    }))
}

pub(crate) async fn first_rows(reader: &mut Reader, sql: &str) -> Result<FirstRows, Failure> {
    let mut rows = reader.query(sql).await?;
    let (mut shown, mut has_more) = (Vec::new(), false);
    while !has_more && let Some(row) = rows.next().await? {
        has_more = shown.len() == MOST_ROWS_SHOWN;
        shown.extend((!has_more).then(|| row.iter().map(cell).collect()));
    }
    Ok(FirstRows { columns: rows.columns().to_vec(), rows: shown, has_more })
}

struct Capped(Vec<u8>);

impl Write for Capped {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.0.len() + bytes.len() > MOST_CSV_BYTES {
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub(crate) async fn csv(reader: &mut Reader, sql: &str) -> Result<Vec<u8>, Failure> {
    let mut file = Capped(Vec::new());
    match write_rows(reader.query(sql).await?, RowFormat::Csv, &mut file).await {
        Ok(()) => Ok(file.0),
        Err(ReportError::Store(error)) => Err(error.into()),
        Err(_) => Err(Failure::Request(format!(
            "the rows come to over the limit of {} MiB a download; `broadfarm sql --format csv` has no such limit",
            MOST_CSV_BYTES >> 20
        ))),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_download_ends_at_its_limit() {
        let mut file = Capped(vec![0; MOST_CSV_BYTES - 1]);
        assert!(file.write_all(b"1").is_ok() && file.write_all(b"2").is_err());
    }

    #[test]
    fn long_text_is_cut_between_characters() {
        let shown = cell(&Datum::Text("µ".repeat(MOST_CHARACTERS_SHOWN + 1)));
        assert_eq!(shown, Some(Cell::Text("µ".repeat(MOST_CHARACTERS_SHOWN) + "…")));
    }
}
