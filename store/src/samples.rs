//! Stored trials, with all that it takes to compute them again.

use std::ops::Range;

use broadfarm_sim::Options;

use crate::fetch::{Fetch, Row, literal};
use crate::metrics::{Kinds, set_traces, traces_sql};
use crate::outcomes::{COLUMNS, WIDTH};
use crate::plans::damaged;
use crate::revisions::runs_of;
use crate::{CellId, Reader, RevisionId, Store, StoreError, SweepId, TimedOutcome};

/// Consecutive seeds of one cell that have results of one hash.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CodeRun {
    pub cell: CellId,
    pub seeds: Range<u32>,
    /// Empty for results without a hash.
    pub code: String,
}

impl CodeRun {
    fn of(mut row: Row) -> Self {
        let cell = CellId { point: row.whole(), algorithm: row.whole() };
        Self { cell, seeds: row.whole()..row.whole(), code: row.text() }
    }
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct StoredTrial {
    pub cell: CellId,
    /// The point's key.
    pub parameters: String,
    pub algorithm: String,
    pub version: u32,
    pub options: Options,
    pub seed: u32,
    pub result: TimedOutcome,
    /// The hash of the code that computed it, or empty.
    pub code: String,
}

impl StoredTrial {
    /// Names the trial, as in "`scatter(tries=50)`, seed 3, at delta_km=15".
    pub fn describe(&self) -> String {
        let point = if self.parameters.is_empty() { "the defaults" } else { &self.parameters };
        format!("`{}`, seed {}, at {point}", self.options.label(&self.algorithm), self.seed)
    }
}

/// In the order of `trials`, less any that has no result.
pub(crate) async fn read(
    source: &mut impl Fetch,
    trials: &[(CellId, u32)],
) -> Result<Vec<StoredTrial>, StoreError> {
    let keys = trials.iter().map(|(cell, seed)| serde_json::json!([cell.point, cell.algorithm, seed]));
    let keys = literal(&keys.collect::<serde_json::Value>().to_string());
    let sql = format!(
        "SELECT j.key, t.key, a.name, a.version, a.options, r.seed, {}, m.name, v.value, k.code, {}
         FROM json_each({keys}) j CROSS JOIN results r CROSS JOIN points t CROSS JOIN algorithms a
         LEFT JOIN workers k ON k.id = r.worker_id
         LEFT JOIN metric_series m ON m.point_id = r.point_id AND m.algorithm_id = r.algorithm_id
         LEFT JOIN metric_values v ON v.series_id = m.id AND v.seed = r.seed
         WHERE r.point_id = j.value ->> 0 AND r.algorithm_id = j.value ->> 1 AND r.seed = j.value ->> 2
             AND t.id = r.point_id AND a.id = r.algorithm_id
         ORDER BY j.key",
        *COLUMNS,
        Kinds::sql("a.id")
    );
    let mut found = std::collections::BTreeMap::<usize, StoredTrial>::new();
    let mut traced = std::collections::BTreeSet::new();
    for mut row in source.fetch(&sql).await? {
        let (place, parameters, algorithm, version) = (row.whole(), row.text(), row.text(), row.whole());
        let options = Options::from_json(&row.text()).map_err(|error| damaged(&algorithm, error))?;
        let (seed, mut result) =
            (row.whole(), TimedOutcome::from_values([(); WIDTH].map(|()| row.maybe_number())));
        let metric = row.maybe_text().zip(row.maybe_number());
        let (code, kinds) = (row.text(), Kinds::parse(&row.text()));
        result.extras.timings = kinds.timings;
        traced.extend((!kinds.traces.is_empty()).then_some(place));
        let trial = found.entry(place).or_insert(StoredTrial {
            cell: trials[place].0,
            code,
            parameters,
            algorithm,
            version,
            options,
            seed,
            result,
        });
        if let Some((name, value)) = metric {
            trial
                .result
                .extras
                .metrics
                .set(&name, value)
                .map_err(|error| damaged(&trial.algorithm, error))?;
        }
    }
    // One trial at a time, since a trace's rows take far more memory than the trace.
    for (_, trial) in found.iter_mut().filter(|(place, _)| traced.contains(*place)) {
        let StoredTrial { cell, seed, .. } = *trial;
        let rows = source.fetch(&traces_sql(cell.point, cell.algorithm, seed..seed + 1)).await?;
        set_traces(rows, seed, &mut [&mut trial.result.extras.metrics])
            .map_err(|cause| damaged(&trial.algorithm, cause))?;
    }
    Ok(found.into_values().collect())
}

impl Store {
    /// The results of a revision that the sweep shows or would show, or without a sweep all of them.
    pub async fn code_runs(
        &mut self,
        revision: RevisionId,
        sweep: Option<SweepId>,
    ) -> Result<Vec<CodeRun>, StoreError> {
        let sql = match sweep {
            None => format!("SELECT r.point_id, a.id, r.first_seed, r.end_seed, r.code FROM {}", runs_of(revision)),
            Some(sweep) => format!(
                "SELECT r.point_id, a.id, max(r.first_seed, c.first_seed), min(r.end_seed, c.end_seed), r.code
                 FROM plan_algorithms pa CROSS JOIN algorithms a CROSS JOIN plan_cells c CROSS JOIN code_runs r
                 WHERE pa.plan_id = {sweep} AND a.revision = {revision} AND a.name = pa.name AND a.options = pa.options
                     AND c.plan_id = {sweep} AND c.position = pa.position AND r.algorithm_id = a.id
                     AND r.point_id = c.point_id AND r.first_seed < c.end_seed AND r.end_seed > c.first_seed"
            ),
        };
        Ok(self.connection.fetch(&sql).await?.into_iter().map(CodeRun::of).collect())
    }

    /// The revision's trials that some code has failed to repeat, those of this hash first.
    pub async fn mismatched_trials(
        &mut self,
        revision: RevisionId,
        code: &str,
    ) -> Result<Vec<(CellId, u32)>, StoreError> {
        const MOST: usize = 8;
        let sql = format!(
            "SELECT point_id, algorithm_id, seed FROM mismatches WHERE revision = {revision} ORDER BY code <> {} LIMIT {MOST}",
            literal(code)
        );
        let rows = self.connection.fetch(&sql).await?.into_iter();
        Ok(rows.map(|mut row| (CellId { point: row.whole(), algorithm: row.whole() }, row.whole())).collect())
    }

    /// In the order of `trials`, less any that has no result.
    pub async fn stored_results(&mut self, trials: &[(CellId, u32)]) -> Result<Vec<StoredTrial>, StoreError> {
        read(&mut self.connection, trials).await
    }
}

impl Reader {
    /// The runs of seeds that have a result, for one algorithm of a sweep, in an order that is the same in any
    /// database that holds them.
    pub async fn stored_runs(&mut self, sweep: &str, name: &str) -> Result<Vec<CodeRun>, StoreError> {
        let (columns, by_code) = match !broadfarm_sim::is_built_in(name) {
            true => (
                "max(r.first_seed, c.first_seed), min(r.end_seed, c.end_seed), r.code",
                "CROSS JOIN code_runs r ON r.algorithm_id = a.id AND r.point_id = t.id
                     AND r.first_seed < c.end_seed AND r.end_seed > c.first_seed",
            ),
            false => ("c.first_seed, c.end_seed", ""),
        };
        let sql = format!(
            "SELECT c.point_id, c.algorithm_id, {columns} FROM cell_runs c CROSS JOIN algorithms a CROSS JOIN points t {by_code}
             WHERE c.sweep = {} AND a.id = c.algorithm_id AND a.name = {} AND t.id = c.point_id
             ORDER BY t.key, a.options, 3",
            literal(sweep),
            literal(name)
        );
        Ok(self.fetch(&sql).await?.into_iter().map(CodeRun::of).collect())
    }

    /// In the order of `trials`, less any that has no result.
    pub async fn stored_results(&mut self, trials: &[(CellId, u32)]) -> Result<Vec<StoredTrial>, StoreError> {
        read(self, trials).await
    }

    /// Whether `summary`, which reads partial sums, has the count and the means of the cell's trials.
    pub async fn sums_agree(&mut self, sweep: &str, cell: CellId) -> Result<bool, StoreError> {
        let means = ["satisfied", "altitude_m", "offset_m", "throughput_mbps"];
        let cell = format!(
            "sweep = {} AND point_id = {} AND algorithm = (SELECT label FROM plan_algorithms WHERE algorithm_id = {})",
            literal(sweep),
            cell.point,
            cell.algorithm
        );
        let sql = format!(
            "SELECT n, {} FROM summary WHERE {cell} UNION ALL SELECT count(*), {} FROM trials WHERE {cell}",
            means.map(|name| format!("{name}_mean")).join(", "),
            means.map(|name| format!("avg({name})")).join(", "),
        );
        let [summed, scanned] = &mut self.fetch(&sql).await?[..] else { return Ok(false) };
        Ok((0..=means.len()).all(|_| {
            let pair = summed.maybe_number().zip(scanned.maybe_number());
            pair.is_some_and(|(summed, scanned)| (summed - scanned).abs() <= 1e-10 * scanned.abs())
        }))
    }
}
