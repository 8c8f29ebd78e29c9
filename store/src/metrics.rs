//! Writing and reading an algorithm's own numbers and traces.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;
use std::sync::LazyLock;

use broadfarm_sim::{Extras, Metrics};
use rusqlite::Connection;

use crate::fetch::{Row, fetch_now};
use crate::{AlgorithmId, PointId};

/// The value columns of `trace_values`.
const STEPS_PER_ROW: usize = 16;

static INSERT_STEPS: LazyLock<String> =
    LazyLock::new(|| format!("INSERT INTO trace_values VALUES (?, ?, ?, ?{})", ", ?".repeat(STEPS_PER_ROW)));

/// What `metric_kinds` says of an algorithm.
#[derive(Default)]
pub(crate) struct Kinds {
    pub traces: Vec<String>,
    pub timings: Vec<String>,
}

impl Kinds {
    /// An expression for [`parse`](Self::parse). No metric's name has a space or a colon.
    pub fn sql(algorithm: &str) -> String {
        format!(
            "(SELECT coalesce(group_concat(kind || ':' || name, ' '), '') FROM metric_kinds WHERE algorithm_id = {algorithm})"
        )
    }

    pub fn parse(text: &str) -> Self {
        let names =
            |kind| text.split(' ').filter_map(|word| word.strip_prefix(kind)).map(String::from).collect();
        Self { traces: names("trace:"), timings: names("timing:") }
    }

    pub fn read(connection: &Connection, algorithm: AlgorithmId) -> rusqlite::Result<Self> {
        let mut select = connection.prepare_cached(&format!("SELECT {}", Self::sql("?")))?;
        Ok(Self::parse(&select.query_row([algorithm], |row| row.get::<_, String>(0))?))
    }
}

/// Writes the metrics of one algorithm at one point.
///
/// MATLAB cannot tell a list of one from a number. So once any trial of the algorithm has a trace, all numbers of
/// that name are traces of one step, whichever came first, and no view of metrics averages over them.
pub(crate) struct MetricWriter<'a> {
    connection: &'a Connection,
    point: PointId,
    algorithm: AlgorithmId,
    /// Read when the first trial needs them.
    kinds: Option<Kinds>,
    series: HashMap<&'a str, i64>,
}

impl<'a> MetricWriter<'a> {
    pub fn new(connection: &'a Connection, point: PointId, algorithm: AlgorithmId) -> Self {
        Self { connection, point, algorithm, kinds: None, series: HashMap::new() }
    }

    pub fn add(&mut self, seed: u32, extras: &'a Extras) -> rusqlite::Result<()> {
        if extras.metrics.is_empty() && extras.timings.is_empty() {
            return Ok(());
        }
        let mut kinds = self.kinds.take().map_or_else(|| Kinds::read(self.connection, self.algorithm), Ok)?;
        for name in &extras.timings {
            self.declare("timing", name, &mut kinds.timings)?;
        }
        for (name, _) in extras.metrics.traces() {
            if self.declare("trace", name, &mut kinds.traces)? {
                self.turn_into_traces(name)?;
            }
        }
        for (name, values) in extras.metrics.lists() {
            let series = self.series_id(name)?;
            if kinds.traces.iter().any(|trace| trace == name) {
                self.insert_trace(series, seed, values)?;
            } else {
                let sql = "INSERT INTO metric_values VALUES (?, ?, ?)";
                self.connection.prepare_cached(sql)?.execute((series, seed, values[0]))?;
            }
        }
        self.kinds = Some(kinds);
        Ok(())
    }

    /// Returns whether it is new.
    fn declare(&self, kind: &str, name: &str, known: &mut Vec<String>) -> rusqlite::Result<bool> {
        let is_new = !known.iter().any(|known| known == name);
        if is_new {
            self.connection
                .execute("INSERT INTO metric_kinds VALUES (?, ?, ?)", (self.algorithm, kind, name))?;
            known.push(name.to_owned());
        }
        Ok(is_new)
    }

    fn turn_into_traces(&self, name: &str) -> rusqlite::Result<()> {
        let of_name = "series_id IN (SELECT id FROM metric_series WHERE algorithm_id = ? AND name = ?)";
        for statement in [
            "INSERT INTO trace_values (series_id, seed, first_step, steps, v0)
             SELECT series_id, seed, 0, 1, value FROM metric_values",
            "DELETE FROM metric_values",
            "DELETE FROM block_metrics",
        ] {
            self.connection.execute(&format!("{statement} WHERE {of_name}"), (self.algorithm, name))?;
        }
        Ok(())
    }

    fn insert_trace(&self, series: i64, seed: u32, values: &[f64]) -> rusqlite::Result<()> {
        let mut insert = self.connection.prepare_cached(&INSERT_STEPS)?;
        for (steps, first_step) in values.chunks(STEPS_PER_ROW).zip((0..).step_by(STEPS_PER_ROW)) {
            for (at, key) in (1..).zip([series, seed.into(), first_step, steps.len() as i64]) {
                insert.raw_bind_parameter::<usize, _>(at, key)?;
            }
            for slot in 0..STEPS_PER_ROW {
                insert.raw_bind_parameter(5 + slot, steps.get(slot))?;
            }
            insert.raw_execute()?;
        }
        Ok(())
    }

    fn series_id(&mut self, name: &'a str) -> rusqlite::Result<i64> {
        if let Some(&id) = self.series.get(name) {
            return Ok(id);
        }
        let (statement, key) =
            (|sql| self.connection.prepare_cached(sql), (self.point, self.algorithm, name));
        statement("INSERT OR IGNORE INTO metric_series (point_id, algorithm_id, name) VALUES (?, ?, ?)")?
            .execute(key)?;
        let id =
            statement("SELECT id FROM metric_series WHERE point_id = ? AND algorithm_id = ? AND name = ?")?
                .query_row(key, |row| row.get(0))?;
        self.series.insert(name, id);
        Ok(id)
    }
}

/// The query whose rows [`set_traces`] takes.
pub(crate) fn traces_sql(point: PointId, algorithm: AlgorithmId, seeds: Range<u32>) -> String {
    format!(
        "SELECT m.name, r.* FROM metric_series m CROSS JOIN trace_values r
         WHERE point_id = {point} AND algorithm_id = {algorithm} AND series_id = m.id AND seed >= {} AND seed < {}
         ORDER BY m.name, seed, first_step",
        seeds.start, seeds.end
    )
}

/// Gives consecutive trials their traces. The error says how the rows are damaged.
pub(crate) fn set_traces(rows: Vec<Row>, first_seed: u32, trials: &mut [&mut Metrics]) -> Result<(), String> {
    let mut traces = BTreeMap::<(u32, String), Vec<f64>>::new();
    for mut row in rows {
        let (name, _series, seed) = (row.text(), row.whole::<i64>(), row.whole());
        let (first_step, steps) = (row.whole::<usize>(), row.whole::<usize>());
        let trace = traces.entry((seed, name)).or_default();
        if first_step != trace.len() || steps > STEPS_PER_ROW {
            return Err(format!("a stored trace of seed {seed} is damaged at step {}", trace.len()));
        }
        trace.extend((0..steps).map(|_| row.maybe_number().unwrap_or(f64::NAN)));
    }
    // A trace of one step may have come as a number, which the limit on steps did not count. So those go last.
    let (single, longer): (Vec<_>, Vec<_>) = traces.into_iter().partition(|(_, trace)| trace.len() == 1);
    longer.into_iter().chain(single).try_for_each(|((seed, name), trace)| {
        let metrics = &mut trials[(seed - first_seed) as usize];
        match (metrics.set_trace(&name, &trace), &trace[..]) {
            (Err(_), &[number]) => metrics.set(&name, number),
            (set, _) => set,
        }
        .map_err(|error| error.to_string())
    })
}

/// Gives the trials of `seeds`, in order, all that is stored of their metrics.
pub(crate) fn read<'a>(
    connection: &Connection,
    (point, algorithm): (PointId, AlgorithmId),
    seeds: Range<u32>,
    trials: impl Iterator<Item = &'a mut Extras>,
) -> rusqlite::Result<()> {
    let damaged = |cause: String| rusqlite::Error::ToSqlConversionFailure(cause.into());
    let (kinds, mut metrics) = (Kinds::read(connection, algorithm)?, Vec::new());
    for extras in trials {
        extras.timings.clone_from(&kinds.timings);
        metrics.push(&mut extras.metrics);
    }
    let mut select = connection.prepare_cached(
        "SELECT seed, name, value FROM metric_series m CROSS JOIN metric_values
         WHERE point_id = ? AND algorithm_id = ? AND series_id = m.id AND seed >= ? AND seed < ?",
    )?;
    let mut numbers = select.query((point, algorithm, seeds.start, seeds.end))?;
    while let Some(row) = numbers.next()? {
        let (seed, name, value): (u32, String, f64) = row.try_into()?;
        metrics[(seed - seeds.start) as usize]
            .set(&name, value)
            .map_err(|error| damaged(error.to_string()))?;
    }
    if kinds.traces.is_empty() {
        return Ok(());
    }
    let rows = fetch_now(connection, &traces_sql(point, algorithm, seeds.clone()))?;
    set_traces(rows, seeds.start, &mut metrics).map_err(damaged)
}
