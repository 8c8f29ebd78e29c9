//! One statement that only reads, and its rows.

use rusqlite::fallible_iterator::FallibleIterator;
use rusqlite::types::ValueRef;
use rusqlite::{ErrorCode, Row, Statement};

use super::connection::Connection;
use crate::rows::Batch;
use crate::{Datum, StoreError};

const READ_ONLY: &str = "only reading is allowed: a query cannot write, attach a database or make a file";

/// No less than a value takes in a message, apart from its text.
const BYTES_PER_VALUE: usize = 16;

/// Refuses `sql` unless it is exactly one statement, which only reads.
pub(super) fn prepare<'a>(connection: &'a Connection, sql: &str) -> Result<Statement<'a>, StoreError> {
    let refusal = |cause: &str| Err(StoreError::Query(cause.to_owned()));
    if sql.contains('\0') {
        return refusal("the query holds a NUL character");
    }
    // rusqlite's own `prepare` would go one call deeper for each further statement.
    let first_two: rusqlite::Result<Vec<_>> = rusqlite::Batch::new(&connection.sqlite, sql).take(2).collect();
    let mut statements = match first_two {
        Err(error) if error.sqlite_error_code() == Some(ErrorCode::AuthorizationForStatementDenied) => {
            return refusal(READ_ONLY);
        }
        prepared => connection.check(prepared)?,
    };
    if !statements.iter().all(Statement::readonly) {
        return refusal(READ_ONLY);
    }
    match (statements.pop(), statements.is_empty()) {
        (None, _) => refusal("the query is empty"),
        (Some(_), false) => refusal("give one statement at a time"),
        (Some(statement), _) if statement.parameter_count() > 0 => {
            refusal("the query has a placeholder; write the value in its place")
        }
        (Some(statement), _) => Ok(statement),
    }
}

/// Adds `row` to `batch`, and returns its size. Most values repeat the `previous` row's, and are not copied.
pub(super) fn add_row(
    row: &Row<'_>,
    previous: &mut [Datum],
    batch: &mut Batch,
    most_bytes: usize,
) -> Result<usize, StoreError> {
    let mut row_bytes = previous.len() * BYTES_PER_VALUE;
    for (column, previous) in previous.iter_mut().enumerate() {
        let value = row.get_ref(column)?;
        if let ValueRef::Text(bytes) | ValueRef::Blob(bytes) = value {
            row_bytes += bytes.len();
        }
        if row_bytes <= most_bytes && !is_same(value, previous) {
            *previous = Datum::from(value);
            // Each byte that is not UTF-8 has become three.
            if let (ValueRef::Text(bytes), Datum::Text(text)) = (value, &*previous) {
                row_bytes += text.len() - bytes.len();
            }
            batch.change(column, previous.clone());
        }
        if row_bytes > most_bytes {
            return Err(StoreError::Limit(format!("a row is larger than {} MiB", most_bytes >> 20)));
        }
    }
    batch.end_row();
    Ok(row_bytes)
}

fn is_same(value: ValueRef<'_>, datum: &Datum) -> bool {
    match (value, datum) {
        (ValueRef::Null, Datum::Null) => true,
        (ValueRef::Integer(this), Datum::Integer(that)) => this == *that,
        // 0.0 equals -0.0, but is written otherwise.
        (ValueRef::Real(this), Datum::Real(that)) => this.to_bits() == that.to_bits(),
        (ValueRef::Text(this), Datum::Text(that)) => this == that.as_bytes(),
        (ValueRef::Blob(this), Datum::Blob(that)) => this == that,
        _ => false,
    }
}
