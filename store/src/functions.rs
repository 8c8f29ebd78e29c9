//! The SQL functions that the bundled SQLite lacks: `sqrt`, `stddev` and `median`.

use std::ffi::{CStr, c_int};
use std::ptr::null_mut;

use libsqlite3_sys as ffi;
use sqlx::SqliteConnection;

type Step = unsafe extern "C" fn(*mut ffi::sqlite3_context, c_int, *mut *mut ffi::sqlite3_value);
type Finish = unsafe extern "C" fn(*mut ffi::sqlite3_context);
/// A name, and either the function of one row or the two halves of an aggregate.
type Function = (&'static CStr, Option<Step>, Option<Step>, Option<Finish>);

pub(crate) async fn register(connection: &mut SqliteConnection) -> Result<(), sqlx::Error> {
    // SAFETY: the handle is locked.
    match unsafe { register_on(connection.lock_handle().await?.as_raw_handle().as_ptr()) } {
        ffi::SQLITE_OK => Ok(()),
        code => Err(sqlx::Error::Protocol(format!("SQLite refused a function with code {code}"))),
    }
}

/// Returns SQLite's result code.
///
/// # Safety
/// `database` is an open connection that no other thread is using.
pub(crate) unsafe fn register_on(database: *mut ffi::sqlite3) -> c_int {
    const FLAGS: c_int = ffi::SQLITE_UTF8 | ffi::SQLITE_DETERMINISTIC | ffi::SQLITE_INNOCUOUS;
    let functions: [Function; 3] = [
        (c"sqrt", Some(sqrt), None, None),
        (c"stddev", None, Some(stddev_step), Some(stddev_finish)),
        (c"median", None, Some(median_step), Some(median_finish)),
    ];
    // SAFETY: by this function's contract; the names and the callbacks are static.
    let mut codes = functions.into_iter().map(|(name, scalar, step, finish)| unsafe {
        ffi::sqlite3_create_function_v2(
            database,
            name.as_ptr(),
            1,
            FLAGS,
            null_mut(),
            scalar,
            step,
            finish,
            None,
        )
    });
    codes.find(|&code| code != ffi::SQLITE_OK).unwrap_or(ffi::SQLITE_OK)
}

/// The only argument. NULL is `None`; so is text, which also fails the statement.
///
/// # Safety
/// Both pointers are those that SQLite passed to a function of one argument.
unsafe fn number(context: *mut ffi::sqlite3_context, arguments: *mut *mut ffi::sqlite3_value) -> Option<f64> {
    // SAFETY: by this function's contract.
    unsafe {
        match ffi::sqlite3_value_numeric_type(*arguments) {
            ffi::SQLITE_INTEGER | ffi::SQLITE_FLOAT => return Some(ffi::sqlite3_value_double(*arguments)),
            ffi::SQLITE_NULL => {}
            _ => ffi::sqlite3_result_error(context, c"sqrt, stddev and median take numbers".as_ptr(), -1),
        }
    }
    None
}

/// An aggregate's memory: zeroed at first, and the same for every row of a group.
///
/// # Safety
/// `context` belongs to a running aggregate that always asks for this `T`, for which zeros are valid.
unsafe fn state<'a, T>(context: *mut ffi::sqlite3_context) -> Option<&'a mut T> {
    // SAFETY: by this function's contract; SQLite aligns its allocations to 8 bytes.
    unsafe {
        let state = ffi::sqlite3_aggregate_context(context, size_of::<T>() as c_int).cast::<T>().as_mut();
        if state.is_none() {
            ffi::sqlite3_result_error_nomem(context);
        }
        state
    }
}

unsafe extern "C" fn sqrt(
    context: *mut ffi::sqlite3_context,
    _: c_int,
    arguments: *mut *mut ffi::sqlite3_value,
) {
    // SAFETY: SQLite calls this with one argument. It turns the NaN of a negative one into NULL.
    unsafe {
        if let Some(value) = number(context, arguments) {
            ffi::sqlite3_result_double(context, value.sqrt());
        }
    }
}

/// Welford's running moments, which do not cancel.
struct Moments {
    count: f64,
    /// The others are taken about it, so that a large mean does not round a small spread away.
    first: f64,
    mean: f64,
    squares: f64,
    /// The same of the values times [`MAGNIFICATION`], for when `squares` underflows.
    magnified_squares: f64,
}

const MAGNIFICATION: f64 = 1e170;
const LEAST_SURE_SQUARES: f64 = 1e-250;

unsafe extern "C" fn stddev_step(
    context: *mut ffi::sqlite3_context,
    _: c_int,
    arguments: *mut *mut ffi::sqlite3_value,
) {
    // SAFETY: SQLite calls this with one argument, and zeros are the moments of no rows.
    if let (Some(value), Some(moments)) = unsafe { (number(context, arguments), state::<Moments>(context)) } {
        if moments.count == 0.0 {
            moments.first = value;
        }
        let value = value - moments.first;
        let from_old_mean = value - moments.mean;
        moments.count += 1.0;
        moments.mean += from_old_mean / moments.count;
        moments.squares += from_old_mean * (value - moments.mean);
        moments.magnified_squares +=
            (from_old_mean * MAGNIFICATION) * ((value - moments.mean) * MAGNIFICATION);
    }
}

unsafe extern "C" fn stddev_finish(context: *mut ffi::sqlite3_context) {
    // SAFETY: the state is that of `stddev_step`.
    unsafe {
        if let Some(moments) = state::<Moments>(context).filter(|moments| moments.count > 1.0) {
            let (squares, scale) =
                match moments.squares < LEAST_SURE_SQUARES && moments.magnified_squares.is_finite() {
                    true => (moments.magnified_squares, MAGNIFICATION),
                    false => (moments.squares, 1.0),
                };
            ffi::sqlite3_result_double(context, (squares / (moments.count - 1.0)).sqrt() / scale);
        }
    }
}

/// In SQLite's memory, so that it counts towards a query's limit. Zeros are an empty sample.
struct Sample {
    values: *mut f64,
    count: usize,
    capacity: usize,
}

unsafe extern "C" fn median_step(
    context: *mut ffi::sqlite3_context,
    _: c_int,
    arguments: *mut *mut ffi::sqlite3_value,
) {
    // SAFETY: SQLite calls this with one argument, and `values` has room for `capacity` numbers.
    unsafe {
        let (Some(value), Some(sample)) = (number(context, arguments), state::<Sample>(context)) else {
            return;
        };
        if sample.count == sample.capacity {
            let capacity = sample.capacity + sample.capacity / 4 + 64;
            let larger = ffi::sqlite3_realloc64(sample.values.cast(), (capacity * size_of::<f64>()) as u64);
            if larger.is_null() {
                return ffi::sqlite3_result_error_nomem(context);
            }
            (sample.values, sample.capacity) = (larger.cast(), capacity);
        }
        sample.values.add(sample.count).write(value);
        sample.count += 1;
    }
}

unsafe extern "C" fn median_finish(context: *mut ffi::sqlite3_context) {
    // SAFETY: the state is that of `median_step`. SQLite calls this once a group, also after an error.
    unsafe {
        let Some(sample) = state::<Sample>(context).filter(|sample| sample.count > 0) else { return };
        let values = std::slice::from_raw_parts_mut(sample.values, sample.count);
        let (below, &mut upper, _) = values.select_nth_unstable_by(sample.count / 2, f64::total_cmp);
        let is_odd = sample.count % 2 == 1;
        let lower = if is_odd { upper } else { below.iter().copied().fold(f64::NEG_INFINITY, f64::max) };
        ffi::sqlite3_result_double(context, lower.midpoint(upper));
        ffi::sqlite3_free(sample.values.cast());
    }
}

#[cfg(test)]
mod tests {
    use sqlx::{AssertSqlSafe, Connection};

    use super::*;

    async fn over(function: &str, values: &str) -> Result<Option<f64>, sqlx::Error> {
        let mut connection = SqliteConnection::connect("sqlite::memory:").await?;
        register(&mut connection).await?;
        let query = format!("SELECT {function}(value) FROM json_each('[{values}]')");
        sqlx::query_scalar(AssertSqlSafe(query)).fetch_one(&mut connection).await
    }

    #[tokio::test]
    async fn the_functions_match_hand_results_and_skip_nulls() {
        for (function, values, expected) in [
            ("sqrt", "6.25", Some(2.5)),
            ("sqrt", "-1", None),
            ("sqrt", "null", None),
            ("stddev", "1, null, 3, 5", Some(2.0)),
            ("stddev", "1000000000001, 1000000000003, 1000000000005", Some(2.0)),
            ("stddev", "0.1, 0.1, 0.1", Some(0.0)),
            ("stddev", "7", None),
            ("median", "9, 1, null, 4", Some(4.0)),
            ("median", "9, 1, 4, 2", Some(3.0)),
            ("median", "", None),
        ] {
            assert_eq!(over(function, values).await.unwrap(), expected, "{function}({values})");
        }
        assert!(over("median", "1, \"broad\"").await.unwrap_err().to_string().contains("take numbers"));
    }
}
