//! A trial's results as the columns of one row.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::LazyLock;

use broadfarm_sim::{Conditions, Extras, Outcome, RESULT_NAMES};
use rusqlite::Connection;

use crate::metrics::{self, Kinds};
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

    /// How `repeat` differs from this stored result, in words. The time taken and its timings do not count.
    pub fn difference(&self, repeat: &TimedOutcome) -> Option<String> {
        if (self.outcome, &self.extras) == (repeat.outcome, &repeat.extras) {
            return None;
        }
        let columns = column_names().zip(self.values().into_iter().zip(repeat.values()));
        let mut differences: Vec<String> = columns
            .filter(|&(name, _)| name != "runtime_s")
            .filter_map(|(name, (stored, repeated))| {
                first_difference(name, stored.as_slice(), repeated.as_slice())
            })
            .collect();
        let names = [self, repeat].into_iter().flat_map(|result| result.extras.metrics.lists());
        for name in names.map(|(name, _)| name).collect::<BTreeSet<_>>() {
            if !self.may_differ_in(name, repeat) {
                differences.extend(first_difference(name, self.metric(name), repeat.metric(name)));
            }
        }
        if differences.is_empty() {
            return None;
        }
        differences.extend(self.advice_on_metrics(repeat).map(String::from));
        Some(differences.join("; "))
    }

    /// For a `repeat` that differs, if it has this plan and the same metrics with other values.
    pub fn advice_on_metrics(&self, repeat: &TimedOutcome) -> Option<&'static str> {
        let [stored, repeated] = [self, repeat].map(|one| one.extras.metrics.lists().map(|(name, _)| name));
        let has_same_plan = (self.outcome, self.extras.weather) == (repeat.outcome, repeat.extras.weather);
        (has_same_plan && stored.eq(repeated)).then_some(
            "Only a metric differed: if it is a time, name it in the algorithm's `timings`, and any other must \
             depend on the problem alone",
        )
    }

    /// Only the repeating code can call a metric a timing, or one declaration would end its checks for good.
    fn may_differ_in(&self, name: &str, repeat: &TimedOutcome) -> bool {
        // Code that gains a timing has other results, or its older trials would never get it.
        let is_new = !self.is_timing(name) && self.metric(name).is_empty();
        // So has code that turns a number into a list, or the stored numbers would become first steps.
        let changes_kind = [(self, repeat), (repeat, self)].iter().any(|(one, other)| {
            one.extras.metrics.iter().any(|(number, _)| number == name) && other.metric(name).len() > 1
        });
        repeat.is_timing(name) && !is_new && !changes_kind
    }

    /// Empty if it has none. A number equals a trace of one step.
    fn metric(&self, name: &str) -> &[f64] {
        self.extras.metrics.lists().find(|&(metric, _)| metric == name).map_or(&[], |(_, values)| values)
    }

    fn is_timing(&self, name: &str) -> bool {
        self.extras.timings.iter().any(|timing| timing == name)
    }
}

fn first_difference(name: &str, stored: &[f64], repeated: &[f64]) -> Option<String> {
    let steps = stored.len().max(repeated.len());
    let step = (0..steps).find(|&step| stored.get(step) != repeated.get(step))?;
    let place = if steps > 1 { format!("{name} at step {step}") } else { name.to_owned() };
    let shown = |values: &[f64]| values.get(step).map_or("none".to_owned(), f64::to_string);
    Some(format!("{place}: stored {}, repeated {}", shown(stored), shown(repeated)))
}

/// How many of the cell's results surely fit in memory at once.
pub(crate) fn portion_size(connection: &Connection, cell: CellId) -> rusqlite::Result<u32> {
    Ok(if Kinds::read(connection, cell.algorithm)?.traces.is_empty() { 8192 } else { 32 })
}

pub(crate) fn in_portions(seeds: Range<u32>, size: u32) -> impl Iterator<Item = Range<u32>> {
    seeds.clone().step_by(size as usize).map(move |start| start..start.saturating_add(size).min(seeds.end))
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
    let extras = results.iter_mut().map(|(result, _)| &mut result.extras);
    metrics::read(connection, (cell.point, cell.algorithm), seeds, extras)?;
    Ok(results)
}
