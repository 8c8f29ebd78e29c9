//! The rows of a query, one at a time, whatever its columns.

use futures_util::stream::{BoxStream, Stream, StreamExt, TryStreamExt};
use rusqlite::types::ValueRef;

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

impl From<ValueRef<'_>> for Datum {
    fn from(value: ValueRef<'_>) -> Self {
        match value {
            ValueRef::Null => Self::Null,
            ValueRef::Integer(integer) => Self::Integer(integer),
            ValueRef::Real(real) => Self::Real(real),
            // SQLite does not check that text is UTF-8.
            ValueRef::Text(text) => Self::Text(String::from_utf8_lossy(text).into_owned()),
            ValueRef::Blob(bytes) => Self::Blob(bytes.to_vec()),
        }
    }
}

/// Rows, as the values that differ from the row before. Before a query's first row, all are NULL.
#[derive(Default)]
pub(crate) struct Batch {
    changes: Vec<(usize, Datum)>,
    /// How many of the changes each row has.
    counts: Vec<usize>,
    counted: usize,
}

impl Batch {
    /// `values` are whole rows of `width` columns.
    pub fn of_values(width: usize, values: Vec<Datum>) -> Self {
        let counts = vec![width; values.len().checked_div(width).unwrap_or(0)];
        Self { counted: values.len(), changes: (0..width).cycle().zip(values).collect(), counts }
    }

    pub fn change(&mut self, column: usize, datum: Datum) {
        self.changes.push((column, datum));
    }

    pub fn end_row(&mut self) {
        self.counts.push(self.changes.len() - self.counted);
        self.counted = self.changes.len();
    }

    /// Leaves an empty batch with room for as much again.
    pub fn take(&mut self) -> Self {
        let (changes, counts) =
            (Vec::with_capacity(self.changes.len()), Vec::with_capacity(self.counts.len()));
        std::mem::replace(self, Self { changes, counts, counted: 0 })
    }
}

/// A row that is lent until the next is asked for.
#[non_exhaustive]
pub struct Row<'a> {
    pub values: &'a [Datum],
    /// The other columns are as in the row before, or NULL in the first.
    pub changed_columns: &'a [usize],
}

/// A running query. Only a few rows are in memory at a time.
pub struct Rows<'a> {
    columns: Vec<String>,
    batches: BoxStream<'a, Result<Batch, StoreError>>,
    changes: std::vec::IntoIter<(usize, Datum)>,
    counts: std::vec::IntoIter<usize>,
    values: Vec<Datum>,
    changed_columns: Vec<usize>,
}

impl<'a> Rows<'a> {
    pub(crate) fn of_batches(
        columns: Vec<String>,
        batches: BoxStream<'a, Result<Batch, StoreError>>,
    ) -> Self {
        Self {
            values: vec![Datum::Null; columns.len()],
            columns,
            batches: batches.fuse().boxed(),
            changes: Default::default(),
            counts: Default::default(),
            changed_columns: Vec::new(),
        }
    }

    /// Each chunk holds the values of whole rows, row by row.
    pub fn of_chunks(
        columns: Vec<String>,
        chunks: impl Stream<Item = Result<Vec<Datum>, StoreError>> + Send + 'a,
    ) -> Self {
        let width = columns.len();
        Self::of_batches(columns, chunks.map_ok(move |values| Batch::of_values(width, values)).boxed())
    }

    pub fn columns(&self) -> &[String] {
        &self.columns
    }

    pub async fn next(&mut self) -> Result<Option<Vec<Datum>>, StoreError> {
        Ok(self.advance().await?.map(|row| row.values.to_vec()))
    }

    /// Like [`next`](Self::next), but without a copy.
    pub async fn advance(&mut self) -> Result<Option<Row<'_>>, StoreError> {
        let count = loop {
            if let Some(count) = self.counts.next() {
                break count;
            }
            let Some(batch) = self.batches.try_next().await? else { return Ok(None) };
            (self.changes, self.counts) = (batch.changes.into_iter(), batch.counts.into_iter());
        };
        self.changed_columns.clear();
        for (column, datum) in self.changes.by_ref().take(count) {
            // 0.0 equals -0.0, but is written otherwise.
            if datum != self.values[column] || datum == Datum::Real(0.0) {
                self.values[column] = datum;
                self.changed_columns.push(column);
            }
        }
        Ok(Some(Row { values: &self.values, changed_columns: &self.changed_columns }))
    }

    /// Whether the next row is there without a wait.
    pub fn has_row_at_hand(&self) -> bool {
        self.counts.len() > 0
    }
}
