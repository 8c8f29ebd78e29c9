//! The SQL functions that the bundled SQLite lacks: `sqrt`, `stddev` and `median`.

use rusqlite::functions::{Aggregate, Context, FunctionFlags};
use rusqlite::types::ValueRef;
use rusqlite::{Connection, Error, Result, ffi};

use super::memory::{self, Charge};

pub(crate) fn register(connection: &Connection) -> Result<()> {
    let flags =
        FunctionFlags::SQLITE_UTF8 | FunctionFlags::SQLITE_DETERMINISTIC | FunctionFlags::SQLITE_INNOCUOUS;
    // SQLite turns the NaN of a negative argument into NULL.
    connection.create_scalar_function(c"sqrt", 1, flags, |call| Ok(number(call)?.map(f64::sqrt)))?;
    connection.create_aggregate_function(c"stddev", 1, flags, StandardDeviation)?;
    connection.create_aggregate_function(c"median", 1, flags, Median)
}

/// The only argument, or `None` for NULL. Text counts if it spells a number, as in SQLite's own functions.
fn number(call: &Context<'_>) -> Result<Option<f64>> {
    let number = match memory::without_limit(|| call.get_raw(0)) {
        ValueRef::Null => return Ok(None),
        ValueRef::Integer(integer) => Some(integer as f64),
        ValueRef::Real(real) => Some(real),
        // Rust would also read "nan" and "inf".
        ValueRef::Text(text) if text.iter().any(u8::is_ascii_digit) => {
            str::from_utf8(text.trim_ascii()).ok().and_then(|text| text.parse().ok())
        }
        ValueRef::Text(_) | ValueRef::Blob(_) => None,
    };
    let refusal = || Some("sqrt, stddev and median take numbers".to_owned());
    number.map(Some).ok_or_else(|| Error::SqliteFailure(ffi::Error::new(ffi::SQLITE_ERROR), refusal()))
}

struct StandardDeviation;

/// Welford's running moments, which do not cancel.
#[derive(Default)]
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

impl Aggregate<Moments, Option<f64>> for StandardDeviation {
    fn init(&self, _: &mut Context<'_>) -> Result<Moments> {
        Ok(Moments::default())
    }

    fn step(&self, call: &mut Context<'_>, moments: &mut Moments) -> Result<()> {
        let Some(value) = number(call)? else { return Ok(()) };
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
        Ok(())
    }

    fn finalize(&self, _: &mut Context<'_>, moments: Option<Moments>) -> Result<Option<f64>> {
        Ok(moments.filter(|moments| moments.count > 1.0).map(|moments| {
            let (squares, scale) =
                match moments.squares < LEAST_SURE_SQUARES && moments.magnified_squares.is_finite() {
                    true => (moments.magnified_squares, MAGNIFICATION),
                    false => (moments.squares, 1.0),
                };
            (squares / (moments.count - 1.0)).sqrt() / scale
        }))
    }
}

struct Median;

/// The values, whose memory counts towards a query's limit.
type Sample = (Vec<f64>, Charge);

impl Aggregate<Sample, Option<f64>> for Median {
    fn init(&self, _: &mut Context<'_>) -> Result<Sample> {
        Ok(Sample::default())
    }

    fn step(&self, call: &mut Context<'_>, (values, charge): &mut Sample) -> Result<()> {
        let Some(value) = number(call)? else { return Ok(()) };
        if values.len() == values.capacity() {
            let more = values.len() / 4 + 64;
            if !charge.add(more * size_of::<f64>()) || values.try_reserve_exact(more).is_err() {
                return Err(Error::SqliteFailure(ffi::Error::new(ffi::SQLITE_NOMEM), None));
            }
        }
        values.push(value);
        Ok(())
    }

    fn finalize(&self, _: &mut Context<'_>, sample: Option<Sample>) -> Result<Option<f64>> {
        let Some((mut values, _)) = sample.filter(|(values, _)| !values.is_empty()) else { return Ok(None) };
        let count = values.len();
        let (below, &mut upper, _) = values.select_nth_unstable_by(count / 2, f64::total_cmp);
        let lower =
            if count % 2 == 1 { upper } else { below.iter().copied().fold(f64::NEG_INFINITY, f64::max) };
        Ok(Some(lower.midpoint(upper)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn over(function: &str, values: &str) -> Result<Option<f64>> {
        memory::start_counting_memory();
        let connection = Connection::open_in_memory()?;
        register(&connection)?;
        let query = format!("SELECT {function}(value) FROM json_each('[{values}]')");
        connection.query_one(&query, [], |row| row.get(0))
    }

    #[test]
    fn the_functions_match_hand_results_and_skip_nulls() {
        for (function, values, expected) in [
            ("sqrt", "6.25", Some(2.5)),
            ("sqrt", "\" 625e-2\"", Some(2.5)),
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
            assert_eq!(over(function, values).unwrap(), expected, "{function}({values})");
        }
        for text in ["broad", "nan", "1 km"] {
            assert!(
                over("median", &format!("1, {text:?}")).unwrap_err().to_string().contains("take numbers")
            );
        }
    }

    #[test]
    fn a_median_counts_towards_the_limit_on_memory_until_it_ends() {
        memory::start_counting_memory();
        let connection = Connection::open_in_memory().unwrap();
        register(&connection).unwrap();
        memory::limit_this_thread(&connection, 1 << 20);
        let median_up_to = |last: u32| {
            let query = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ?) SELECT median(i) FROM n";
            connection.query_one(query, [last], |row| row.get::<_, f64>(0))
        };
        assert_eq!(
            median_up_to(200_000).unwrap_err().sqlite_error_code(),
            Some(rusqlite::ErrorCode::OutOfMemory)
        );
        (0..3).for_each(|_| assert_eq!(median_up_to(60_000), Ok(30_000.5)));
    }
}
