//! A trial's results as the columns of one row.

use std::ops::Range;
use std::sync::LazyLock;

use broadfarm_sim::{Conditions, Extras, Outcome, RESULT_NAMES};
use rusqlite::Connection;

use crate::{AlgorithmId, PointId};

/// The one list of results, then the drawn weather.
pub(crate) const WIDTH: usize = RESULT_NAMES.len() + 2;

pub(crate) static COLUMNS: LazyLock<String> = LazyLock::new(|| column_names().collect::<Vec<_>>().join(", "));

fn column_names() -> impl Iterator<Item = &'static str> {
    RESULT_NAMES.into_iter().chain(["drawn_visibility_km", "drawn_ceiling_m"])
}

/// One algorithm at one point. With a seed it is a trial.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct CellId {
    pub point: PointId,
    pub algorithm: AlgorithmId,
}

#[derive(Clone, Debug, Default)]
pub struct TimedOutcome {
    pub outcome: Outcome,
    pub extras: Extras,
    pub runtime_s: f64,
}

impl TimedOutcome {
    /// In the order of [`COLUMNS`]. SQLite stores the whole ones as integers.
    pub(crate) fn values(&self) -> [Option<f64>; WIDTH] {
        let (outcome, weather) = (&self.outcome, self.extras.weather);
        [
            Some(outcome.satisfied.into()),
            Some(outcome.x_m),
            Some(outcome.y_m),
            Some(outcome.altitude_m),
            Some(outcome.offset_m),
            Some(outcome.backhaul_utilization),
            Some(outcome.access_utilization),
            Some(outcome.throughput_mbps),
            outcome.upper_bound.map(f64::from),
            Some(outcome.iterations.into()),
            Some(self.runtime_s),
            outcome.latitude_deg,
            outcome.longitude_deg,
            weather.map(|weather| weather.visibility_km),
            weather.and_then(|weather| weather.ceiling_m),
        ]
    }

    /// The inverse of [`values`](Self::values), from each value in turn.
    pub(crate) fn from_values(values: impl IntoIterator<Item = Option<f64>>) -> Self {
        let mut values = values.into_iter();
        let mut next = || values.next().flatten();
        let mut result = Self::default();
        let outcome = &mut result.outcome;
        outcome.satisfied = next().unwrap_or_default() as u32;
        for field in [
            &mut outcome.x_m,
            &mut outcome.y_m,
            &mut outcome.altitude_m,
            &mut outcome.offset_m,
            &mut outcome.backhaul_utilization,
            &mut outcome.access_utilization,
            &mut outcome.throughput_mbps,
        ] {
            *field = next().unwrap_or_default();
        }
        outcome.upper_bound = next().map(|bound| bound as u32);
        outcome.iterations = next().unwrap_or_default() as u32;
        result.runtime_s = next().unwrap_or_default();
        (outcome.latitude_deg, outcome.longitude_deg) = (next(), next());
        result.extras.weather = next().map(|visibility_km| Conditions::new(visibility_km, next()));
        result
    }

    /// How `repeat` differs from this stored result, in words. The time taken does not count.
    pub fn difference(&self, repeat: &TimedOutcome) -> Option<String> {
        if (self.outcome, &self.extras) == (repeat.outcome, &repeat.extras) {
            return None;
        }
        let find = |result: &TimedOutcome, name: &str| {
            let own = column_names().zip(result.values()).find(|(column, _)| *column == name);
            let metric = || Some(result.extras.metrics.iter().find(|(metric, _)| *metric == name)?.1);
            own.map_or_else(metric, |(_, value)| value)
        };
        let metrics = [self, repeat].into_iter().flat_map(|result| result.extras.metrics.iter());
        let mut names: Vec<&str> = column_names().filter(|&name| name != "runtime_s").collect();
        names.extend(metrics.map(|(name, _)| name).collect::<std::collections::BTreeSet<_>>());
        let shown = |value: Option<f64>| value.map_or("none".to_owned(), |value| value.to_string());
        let differences = names.into_iter().filter_map(|name| {
            let (stored, repeated) = (find(self, name), find(repeat, name));
            (stored != repeated)
                .then(|| format!("{name}: stored {}, repeated {}", shown(stored), shown(repeated)))
        });
        Some(differences.collect::<Vec<_>>().join("; "))
    }
}

/// `seeds` in parts whose results fit in memory.
pub(crate) fn in_portions(seeds: Range<u32>) -> impl Iterator<Item = Range<u32>> {
    const PORTION: u32 = 8192;
    seeds
        .clone()
        .step_by(PORTION as usize)
        .map(move |start| start..start.saturating_add(PORTION).min(seeds.end))
}

/// The results of seeds that all have one, each with its worker's id.
pub(crate) fn read(
    connection: &Connection,
    cell: CellId,
    seeds: Range<u32>,
) -> rusqlite::Result<Vec<(TimedOutcome, i64)>> {
    let key = (cell.point, cell.algorithm, seeds.start, seeds.end);
    let mut select = connection.prepare_cached(&format!(
        "SELECT {}, worker_id FROM results
         WHERE point_id = ? AND algorithm_id = ? AND seed >= ? AND seed < ? ORDER BY seed",
        *COLUMNS
    ))?;
    let rows = select.query_map(key, |row| {
        let mut values = [None; WIDTH];
        for (at, value) in values.iter_mut().enumerate() {
            *value = row.get(at)?;
        }
        Ok((TimedOutcome::from_values(values), row.get(WIDTH)?))
    })?;
    let mut results: Vec<(TimedOutcome, i64)> = rows.collect::<Result<_, _>>()?;
    if results.len() != seeds.len() {
        let cause = format!("the results of seeds {seeds:?} are recorded as stored, but some are missing");
        return Err(rusqlite::Error::SqliteFailure(
            rusqlite::ffi::Error::new(rusqlite::ffi::SQLITE_CORRUPT),
            Some(cause),
        ));
    }
    let mut select = connection.prepare_cached(
        "SELECT seed, name, value FROM metric_series m CROSS JOIN metric_values
         WHERE point_id = ? AND algorithm_id = ? AND series_id = m.id AND seed >= ? AND seed < ?",
    )?;
    let mut metrics = select.query(key)?;
    while let Some(row) = metrics.next()? {
        let (result, _) = &mut results[(row.get::<_, u32>(0)? - seeds.start) as usize];
        let set = result.extras.metrics.set(&row.get::<_, String>(1)?, row.get(2)?);
        set.map_err(|error| rusqlite::Error::ToSqlConversionFailure(error.into()))?;
    }
    Ok(results)
}
