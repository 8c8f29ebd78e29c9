//! The results and metrics of a trial, as figures and tables name them.

use broadfarm_sim::RESULT_NAMES;
use broadfarm_store::Reader;

use crate::ReportError;
use crate::draw::grows_by_factors;

/// The view that has a quantity.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Source {
    Result,
    Metric,
    Trace,
    Gap,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Quantity<'a> {
    pub name: &'a str,
    pub source: Source,
    pub label: &'a str,
    pub unit: &'static str,
    /// For tables. A metric's follow from its values.
    pub decimals: Option<usize>,
    /// The values that it can take. An interval that reaches past them is drawn up to them.
    pub limits: (f64, f64),
}

pub(crate) const ANY: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);
const NOT_NEGATIVE: (f64, f64) = (0.0, f64::INFINITY);

const fn quantity(
    name: &'static str,
    label: &'static str,
    unit: &'static str,
    decimals: usize,
    limits: (f64, f64),
) -> Quantity<'static> {
    Quantity { name, source: Source::Result, label, unit, decimals: Some(decimals), limits }
}

pub(crate) const SATISFIED: Quantity = quantity("satisfied", "Satisfied users", "", 2, NOT_NEGATIVE);
pub(crate) const OFFSET: Quantity = quantity("offset_m", "Distance from the centre", "m", 1, NOT_NEGATIVE);
pub(crate) const ALTITUDE: Quantity = quantity("altitude_m", "Altitude", "m", 1, NOT_NEGATIVE);
pub(crate) const BACKHAUL: Quantity =
    quantity("backhaul_utilization", "Backhaul utilisation", "", 3, (0.0, 1.0));
pub(crate) const ACCESS: Quantity = quantity("access_utilization", "Access utilisation", "", 3, (0.0, 1.0));
pub(crate) const THROUGHPUT: Quantity = quantity("throughput_mbps", "Throughput", "Mbit/s", 1, NOT_NEGATIVE);
pub(crate) const RUNTIME: Quantity = quantity("runtime_s", "Run time", "s", 6, NOT_NEGATIVE);

pub(crate) const GAP: Quantity =
    Quantity { source: Source::Gap, ..quantity("gap", "Gap to the upper bound", "users", 2, NOT_NEGATIVE) };
pub(crate) const GAP_PERCENT: Quantity = Quantity { name: "gap_percent", unit: "%", ..GAP };

const ALL: [Quantity; RESULT_NAMES.len()] = [
    SATISFIED,
    quantity("x_m", "Drone's x", "m", 1, ANY),
    quantity("y_m", "Drone's y", "m", 1, ANY),
    ALTITUDE,
    OFFSET,
    BACKHAUL,
    ACCESS,
    THROUGHPUT,
    quantity("upper_bound", "Upper bound on satisfied users", "", 2, NOT_NEGATIVE),
    quantity("iterations", "Iterations", "", 1, NOT_NEGATIVE),
    RUNTIME,
    quantity("latitude_deg", "Drone's latitude", "°", 6, ANY),
    quantity("longitude_deg", "Drone's longitude", "°", 6, ANY),
];

impl<'a> Quantity<'a> {
    pub fn metric(name: &'a str) -> Self {
        Quantity { name, source: Source::Metric, label: name, unit: "", decimals: None, limits: ANY }
    }

    pub fn trace(name: &'a str) -> Self {
        Quantity { source: Source::Trace, ..Self::metric(name) }
    }

    pub fn result(name: &str) -> Option<Self> {
        ALL.into_iter().find(|quantity| quantity.name == name)
    }

    /// A result, a trace or a metric of one of `sweeps`, or a gap.
    pub async fn find(reader: &mut Reader, sweeps: &[String], name: &'a str) -> Result<Self, ReportError> {
        if let Some(result) = Self::result(name) {
            return Ok(result);
        }
        let mut metrics = Vec::new();
        for sweep in sweeps {
            // A misspelt sweep has no metrics either, and is the fault to name.
            reader.plan(sweep).await?;
            let traces = reader.trace_names(sweep).await?;
            if traces.iter().any(|trace| trace == name) {
                return Ok(Self::trace(name));
            }
            metrics.extend(reader.metric_names(sweep).await?.into_iter().chain(traces));
        }
        if metrics.iter().any(|metric| metric == name) {
            return Ok(Self::metric(name));
        }
        let gaps = [GAP, GAP_PERCENT];
        if let Some(gap) = gaps.into_iter().find(|gap| gap.name == name) {
            return Ok(gap);
        }
        let names: Vec<&str> =
            metrics.iter().map(String::as_str).chain(RESULT_NAMES).chain(gaps.map(|gap| gap.name)).collect();
        Err(ReportError::unknown(
            name,
            &format!("a result or a metric of `{}`", sweeps.join("` or `")),
            &names,
        ))
    }

    /// Whether an algorithm named it.
    pub fn is_metric(&self) -> bool {
        matches!(self.source, Source::Metric | Source::Trace)
    }

    /// Whether these values of it read better on a log scale. Counts, shares and places never do.
    pub fn suits_log(&self, values: &[f64]) -> bool {
        let mut values = values.to_vec();
        values.sort_by(f64::total_cmp);
        match values[..] {
            [least, .., most] if *self == RUNTIME => least > 0.0 && most >= 10.0 * least,
            _ => self.is_metric() && grows_by_factors(&values),
        }
    }

    /// The label, for the middle of a sentence. A metric keeps its spelling.
    pub fn in_sentence(&self) -> String {
        if self.is_metric() { self.label.to_owned() } else { self.label.to_lowercase() }
    }

    pub fn title(&self) -> String {
        with_unit(self.label, self.unit)
    }
}

pub(crate) fn with_unit(label: &str, unit: &str) -> String {
    if unit.is_empty() { label.to_owned() } else { format!("{label} ({unit})") }
}

/// The paper writes its algorithms in capitals.
pub(crate) fn algorithm_label(name: &str) -> String {
    match name {
        "broad" | "star" | "soap" | "stable" | "rescue" => name.to_uppercase(),
        "optimal" => "Optimal".to_owned(),
        _ => name.to_owned(),
    }
}

/// Each result's column and its axis title.
pub fn result_titles() -> Vec<(&'static str, String)> {
    ALL.map(|quantity| (quantity.name, quantity.title())).to_vec()
}
