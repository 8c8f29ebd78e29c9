//! Reading the public views.

use crate::fetch::{Fetch, literal};
use crate::{Reader, Rows, StoreError};

/// A view whose rows each belong to a sweep and an algorithm.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum View {
    Trials,
    Summary,
    Comparisons,
    Gaps,
    Failures,
    Conflicts,
    Metrics,
    MetricSummary,
    Distribution,
    Traces,
}

impl View {
    pub const ALL: [View; 10] = [
        Self::Trials,
        Self::Summary,
        Self::Comparisons,
        Self::Gaps,
        Self::Failures,
        Self::Conflicts,
        Self::Metrics,
        Self::MetricSummary,
        Self::Distribution,
        Self::Traces,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Trials => "trials",
            Self::Summary => "summary",
            Self::Comparisons => "comparisons",
            Self::Gaps => "gaps",
            Self::Failures => "failures",
            Self::Conflicts => "conflicts",
            Self::Metrics => "metrics",
            Self::MetricSummary => "metric_summary",
            Self::Distribution => "distribution",
            Self::Traces => "traces",
        }
    }
}

impl Reader {
    /// The rows of a view, for all sweeps and algorithms or for one.
    pub async fn view(
        &mut self,
        view: View,
        sweep: Option<&str>,
        algorithm: Option<&str>,
    ) -> Result<Rows<'_>, StoreError> {
        let test = |column: &str, value: Option<&str>| {
            value.map_or("true".into(), |value| format!("{column} = {}", literal(value)))
        };
        self.query(&format!(
            "SELECT * FROM {} WHERE {} AND {}",
            view.name(),
            test("sweep", sweep),
            test("algorithm", algorithm)
        ))
        .await
    }

    /// The metrics that any trial of the sweep has as a single number, sorted.
    pub async fn metric_names(&mut self, sweep: &str) -> Result<Vec<String>, StoreError> {
        self.names_in("metric_values", sweep).await
    }

    /// The traces that any trial of the sweep has, sorted.
    pub async fn trace_names(&mut self, sweep: &str) -> Result<Vec<String>, StoreError> {
        self.names_in("trace_values", sweep).await
    }

    async fn names_in(&mut self, table: &str, sweep: &str) -> Result<Vec<String>, StoreError> {
        let sql = format!(
            "SELECT DISTINCT m.name FROM plan_cells c CROSS JOIN metric_series m
             WHERE c.sweep = {} AND m.point_id = c.point_id AND m.algorithm_id = c.algorithm_id AND EXISTS (
                 SELECT 1 FROM {table} WHERE series_id = m.id AND seed >= c.first_seed AND seed < c.end_seed)
             ORDER BY 1",
            literal(sweep)
        );
        Ok(self.fetch(&sql).await?.into_iter().map(|mut row| row.text()).collect())
    }

    /// Each public view, with its columns.
    pub async fn schema(&mut self) -> Result<Vec<(&'static str, Vec<String>)>, StoreError> {
        let mut schema = Vec::new();
        for name in ["sweeps"].into_iter().chain(View::ALL.map(View::name)) {
            schema.push((name, self.columns_of(name).await?));
        }
        Ok(schema)
    }

    async fn columns_of(&mut self, view: &str) -> Result<Vec<String>, StoreError> {
        Ok(self.query(&format!("SELECT * FROM {view} LIMIT 0")).await?.columns().to_vec())
    }
}
