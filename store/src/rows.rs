//! The rows of a query, one at a time, whatever its columns.

use futures_util::TryStreamExt;
use futures_util::stream::BoxStream;
use sqlx::sqlite::SqliteRow;
use sqlx::{Row, TypeInfo, ValueRef};

use crate::StoreError;

/// One value, with the type that SQLite gave it.
#[derive(Clone, Debug, PartialEq)]
pub enum Datum {
    Null,
    Integer(i64),
    Real(f64),
    Text(String),
    Blob(Vec<u8>),
}

impl Datum {
    pub fn as_number(&self) -> Option<f64> {
        match *self {
            Self::Integer(integer) => Some(integer as f64),
            Self::Real(real) => Some(real),
            _ => None,
        }
    }
}

/// A running query. Only a few rows are in memory at a time.
pub struct Rows<'a> {
    pub(crate) columns: Vec<String>,
    pub(crate) stream: BoxStream<'a, Result<SqliteRow, StoreError>>,
}

impl Rows<'_> {
    pub fn columns(&self) -> &[String] {
        &self.columns
    }

    pub async fn next(&mut self) -> Result<Option<Vec<Datum>>, StoreError> {
        let Some(row) = self.stream.try_next().await? else { return Ok(None) };
        Ok(Some((0..row.len()).map(|index| datum(&row, index)).collect::<Result<_, _>>()?))
    }
}

fn datum(row: &SqliteRow, index: usize) -> Result<Datum, sqlx::Error> {
    let value = row.try_get_raw(index)?;
    if value.is_null() {
        return Ok(Datum::Null);
    }
    Ok(match value.type_info().name() {
        "INTEGER" => Datum::Integer(row.try_get_unchecked(index)?),
        "REAL" => Datum::Real(row.try_get_unchecked(index)?),
        // SQLite does not check that text is UTF-8.
        "TEXT" => Datum::Text(String::from_utf8_lossy(row.try_get_unchecked(index)?).into_owned()),
        _ => Datum::Blob(row.try_get_unchecked(index)?),
    })
}
