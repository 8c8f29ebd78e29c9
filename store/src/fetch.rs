//! Small reads that serve the writer, a local reader and a remote one alike.

use sqlx::SqliteConnection;

use crate::direct::directly;
use crate::{Datum, Reader, StoreError};

/// `text` as a literal of SQL.
pub fn literal(text: &str) -> String {
    format!("'{}'", text.replace('\'', "''").replace('\0', "' || char(0) || '"))
}

pub(crate) trait Fetch: Send {
    fn fetch(&mut self, sql: &str) -> impl Future<Output = Result<Vec<Row>, StoreError>> + Send;
}

/// A row whose values are taken in order. A value of another type reads as absent.
pub(crate) struct Row(std::vec::IntoIter<Datum>);

impl Row {
    pub fn maybe_text(&mut self) -> Option<String> {
        if let Datum::Text(text) = self.0.next()? { Some(text) } else { None }
    }

    pub fn maybe_whole<T: TryFrom<i64>>(&mut self) -> Option<T> {
        if let Datum::Integer(integer) = self.0.next()? { integer.try_into().ok() } else { None }
    }

    pub fn maybe_number(&mut self) -> Option<f64> {
        self.0.next()?.as_number()
    }

    pub fn text(&mut self) -> String {
        self.maybe_text().unwrap_or_default()
    }

    pub fn whole<T: TryFrom<i64> + Default>(&mut self) -> T {
        self.maybe_whole().unwrap_or_default()
    }

    pub fn flag(&mut self) -> bool {
        self.whole::<u8>() == 1
    }

    pub fn bytes(&mut self) -> Vec<u8> {
        if let Some(Datum::Blob(bytes)) = self.0.next() { bytes } else { Vec::new() }
    }
}

impl Fetch for Reader {
    async fn fetch(&mut self, sql: &str) -> Result<Vec<Row>, StoreError> {
        let (mut rows, mut all) = (self.query(sql).await?, Vec::new());
        while let Some(row) = rows.next().await? {
            all.push(Row(row.into_iter()));
        }
        Ok(all)
    }
}

impl Fetch for SqliteConnection {
    async fn fetch(&mut self, sql: &str) -> Result<Vec<Row>, StoreError> {
        directly(self, |connection| fetch_now(connection, sql)).await
    }
}

pub(crate) fn fetch_now(connection: &rusqlite::Connection, sql: &str) -> rusqlite::Result<Vec<Row>> {
    let mut statement = connection.prepare(sql)?;
    let width = statement.column_count();
    let rows = statement.query_map([], |row| {
        let values: Result<Vec<_>, _> = (0..width).map(|at| row.get_ref(at).map(Datum::from)).collect();
        Ok(Row(values?.into_iter()))
    })?;
    rows.collect()
}
