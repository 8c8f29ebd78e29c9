//! Rows as an aligned table, CSV or JSON, written as they arrive.

use std::borrow::Cow;
use std::io::Write;

use broadfarm_store::{Datum, Rows};

use crate::ReportError;

/// A table takes its column widths from this many rows.
const ROWS_FOR_WIDTHS: usize = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RowFormat {
    /// For reading, with numbers rounded to 9 digits.
    Table,
    Csv,
    /// An array of objects.
    Json,
}

/// Memory does not grow with the number of rows.
pub async fn write_rows(
    mut rows: Rows<'_>,
    format: RowFormat,
    mut out: impl Write,
) -> Result<(), ReportError> {
    match format {
        RowFormat::Table => write_table(&mut rows, &mut out).await?,
        RowFormat::Json => write_json(&mut rows, &mut out).await?,
        RowFormat::Csv => {
            let mut writer = CsvWriter::new(&mut out, rows.columns().iter().map(String::as_str))?;
            while let Some(row) = rows.next().await? {
                writer.row(&row)?;
            }
            writer.finish()?;
        }
    }
    Ok(out.flush()?)
}

/// Numbers keep every bit. NULL is empty.
pub(crate) fn plain(datum: &Datum) -> Cow<'_, str> {
    match datum {
        Datum::Null => "".into(),
        Datum::Integer(integer) => integer.to_string().into(),
        Datum::Real(real) => format!("{real:?}").into(),
        Datum::Text(text) => text.into(),
        Datum::Blob(bytes) => hex::encode(bytes).into(),
    }
}

pub(crate) struct CsvWriter<W: Write>(csv::Writer<W>);

impl<W: Write> CsvWriter<W> {
    pub fn new<'a>(out: W, columns: impl IntoIterator<Item = &'a str>) -> Result<Self, ReportError> {
        let mut writer = CsvWriter(csv::Writer::from_writer(out));
        writer.row(&columns.into_iter().map(|name| Datum::Text(name.to_owned())).collect::<Vec<_>>())?;
        Ok(writer)
    }

    pub fn row(&mut self, row: &[Datum]) -> Result<(), ReportError> {
        for datum in row {
            match datum {
                Datum::Text(text) if is_formula(text) => self.0.write_field(format!("'{text}"))?,
                _ => self.0.write_field(plain(datum).as_bytes())?,
            }
        }
        Ok(self.0.write_record(None::<&[u8]>)?)
    }

    pub fn finish(mut self) -> Result<(), ReportError> {
        Ok(self.0.flush()?)
    }
}

/// Whether a spreadsheet would compute the text instead of showing it.
fn is_formula(text: &str) -> bool {
    text.trim_start().starts_with(['=', '+', '-', '@']) && !text.parse::<f64>().is_ok_and(f64::is_finite)
}

async fn write_json(rows: &mut Rows<'_>, out: &mut impl Write) -> Result<(), ReportError> {
    let quoted = |text: &str| serde_json::Value::from(text).to_string();
    let mut keys: Vec<String> = Vec::new();
    for name in rows.columns() {
        // A reader would keep only one of two equal keys.
        let candidates =
            [quoted(name)].into_iter().chain((2..).map(|repeat| quoted(&format!("{name}:{repeat}"))));
        keys.extend(candidates.into_iter().find(|key| !keys.contains(key)));
    }
    let mut opening = "[";
    while let Some(row) = rows.next().await? {
        let member = |(key, datum): (&String, &Datum)| match datum {
            Datum::Null => format!("{key}:null"),
            Datum::Real(real) if real.is_infinite() => format!("{key}:{}e999", real.signum()),
            Datum::Integer(_) | Datum::Real(_) => format!("{key}:{}", plain(datum)),
            Datum::Text(_) | Datum::Blob(_) => format!("{key}:{}", quoted(&plain(datum))),
        };
        write!(out, "{opening}{{{}}}", keys.iter().zip(&row).map(member).collect::<Vec<_>>().join(","))?;
        opening = ",\n";
    }
    Ok(writeln!(out, "{}", if opening == "[" { "[]" } else { "]" })?)
}

async fn write_table(rows: &mut Rows<'_>, out: &mut impl Write) -> Result<(), ReportError> {
    let mut head = vec![rows.columns().iter().cloned().map(Datum::Text).collect::<Vec<_>>()];
    let mut is_over = false;
    while head.len() <= ROWS_FOR_WIDTHS && !is_over {
        let row = rows.next().await?;
        is_over = row.is_none();
        head.extend(row);
    }
    let column = |index: usize| {
        let width = head.iter().map(|row| readable(&row[index]).chars().count()).max().unwrap_or(0);
        (width.min(200), head.iter().any(|row| row[index].as_number().is_some()))
    };
    let columns: Vec<(usize, bool)> = (0..head[0].len()).map(column).collect();
    head.insert(1, columns.iter().map(|&(width, _)| Datum::Text("-".repeat(width))).collect());
    let mut write = |row: &[Datum]| {
        let cell = |(datum, &(width, is_numeric)): (&Datum, &(usize, bool))| match readable(datum) {
            text if is_numeric => format!("{text:>width$}"),
            text => format!("{text:<width$}"),
        };
        writeln!(out, "{}", row.iter().zip(&columns).map(cell).collect::<Vec<_>>().join("  ").trim_end())
    };
    head.iter().try_for_each(|row| write(row))?;
    while !is_over && let Some(row) = rows.next().await? {
        write(&row)?;
    }
    Ok(())
}

fn readable(datum: &Datum) -> String {
    match datum {
        Datum::Real(real) => format!("{:?}", format!("{real:.8e}").parse().unwrap_or(*real)),
        // Stored text must not break the row, or steer the terminal.
        _ => {
            plain(datum)
                .chars()
                .map(|letter| {
                    if letter.is_control() { letter.escape_default().to_string() } else { letter.to_string() }
                })
                .collect()
        }
    }
}
