//! A user's own SQL. A read-only connection alone would still let `VACUUM INTO` and `ATTACH` touch files.

use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::ptr::{null, null_mut};

use futures_util::{StreamExt, TryStreamExt};
use libsqlite3_sys as ffi;
use sqlx::AssertSqlSafe;
use sqlx::sqlite::LockedSqliteHandle;

use crate::{Reader, Rows, StoreError};

const READ_ONLY: &str = "only reading is allowed: a query cannot write, attach a database or make a file";

impl Reader {
    /// Runs one statement that only reads. From then on the connection refuses every other kind,
    /// [`snapshot`](Self::snapshot) included.
    pub async fn query(&mut self, sql: &str) -> Result<Rows<'_>, StoreError> {
        let columns = {
            let mut handle = self.connection.lock_handle().await?;
            // SAFETY: the handle is locked, and the callback is static and takes no data.
            unsafe {
                ffi::sqlite3_set_authorizer(handle.as_raw_handle().as_ptr(), Some(authorize), null_mut())
            };
            column_names(&mut handle, sql).map_err(StoreError::Query)?
        };
        let rows = sqlx::query(AssertSqlSafe(sql.to_owned())).fetch(&mut self.connection);
        Ok(Rows { columns, stream: rows.map_err(blame).boxed() })
    }
}

/// Tells a fault of the query, such as an overflow, from a fault of the database.
fn blame(error: sqlx::Error) -> StoreError {
    match (crate::error::sqlite_code(&error), error.as_database_error()) {
        (
            Some(ffi::SQLITE_ERROR | ffi::SQLITE_AUTH | ffi::SQLITE_MISMATCH | ffi::SQLITE_TOOBIG),
            Some(cause),
        ) => StoreError::Query(cause.message().to_owned()),
        _ => error.into(),
    }
}

unsafe extern "C" fn authorize(
    _: *mut c_void,
    action: c_int,
    name: *const c_char,
    argument: *const c_char,
    _: *const c_char,
    _: *const c_char,
) -> c_int {
    const DESCRIBING: [&str; 9] = [
        "table_info",
        "table_xinfo",
        "table_list",
        "index_list",
        "index_info",
        "foreign_key_list",
        "foreign_key_check",
        "integrity_check",
        "quick_check",
    ];
    const HARMLESS_WITHOUT_ARGUMENT: [&str; 7] = [
        "user_version",
        "application_id",
        "journal_mode",
        "page_count",
        "page_size",
        "function_list",
        "compile_options",
    ];
    // SAFETY: SQLite passes null or a C string.
    let lower = |text| unsafe { owned(text) }.to_ascii_lowercase();
    let is_allowed = match action {
        ffi::SQLITE_SELECT | ffi::SQLITE_READ | ffi::SQLITE_RECURSIVE => true,
        ffi::SQLITE_FUNCTION => !matches!(lower(argument).as_str(), "load_extension" | "fts3_tokenizer"),
        ffi::SQLITE_PRAGMA => {
            let name = lower(name);
            DESCRIBING.contains(&name.as_str())
                || (argument.is_null() && HARMLESS_WITHOUT_ARGUMENT.contains(&name.as_str()))
        }
        _ => false,
    };
    if is_allowed { ffi::SQLITE_OK } else { ffi::SQLITE_DENY }
}

/// # Safety
/// `text` is null or a C string.
unsafe fn owned(text: *const c_char) -> String {
    // SAFETY: by this function's contract.
    if text.is_null() {
        String::new()
    } else {
        unsafe { CStr::from_ptr(text) }.to_string_lossy().into_owned()
    }
}

/// Compiles `sql` without running it. Refuses it unless it is exactly one statement, which only reads.
fn column_names(handle: &mut LockedSqliteHandle<'_>, sql: &str) -> Result<Vec<String>, String> {
    let sql = CString::new(sql).map_err(|_| "the query holds a NUL character")?;
    let database = handle.as_raw_handle().as_ptr();
    let (mut rest, mut found) = (sql.as_ptr(), None);
    loop {
        let (mut statement, mut tail) = (null_mut(), null());
        // SAFETY: the handle is locked; `rest` points into `sql`, and so does the tail that SQLite returns;
        // the statement is used only before it is finalised.
        let (is_read_only, placeholders, names) = unsafe {
            match ffi::sqlite3_prepare_v2(database, rest, -1, &mut statement, &mut tail) {
                ffi::SQLITE_OK if statement.is_null() => break,
                ffi::SQLITE_OK => {}
                ffi::SQLITE_AUTH => return Err(READ_ONLY.to_owned()),
                _ => return Err(owned(ffi::sqlite3_errmsg(database))),
            }
            let name = |column| owned(ffi::sqlite3_column_name(statement, column));
            let names: Vec<String> = (0..ffi::sqlite3_column_count(statement)).map(name).collect();
            let is_read_only = ffi::sqlite3_stmt_readonly(statement) != 0;
            let placeholders = ffi::sqlite3_bind_parameter_count(statement);
            ffi::sqlite3_finalize(statement);
            (is_read_only, placeholders, names)
        };
        if !is_read_only {
            return Err(READ_ONLY.to_owned());
        }
        if placeholders > 0 {
            return Err("the query has a placeholder; write the value in its place".to_owned());
        }
        if found.replace(names).is_some() {
            return Err("give one statement at a time".to_owned());
        }
        rest = tail;
    }
    found.ok_or_else(|| "the query is empty".to_owned())
}
