//! The scales and styles of the dashboard's chart, by the rules of `plot`.

use broadfarm_store::Reader;
use serde_json::Value;

use crate::ReportError;
use crate::draw::{Framing, Scale};
use crate::estimate::Estimate;
use crate::quantity::Quantity;
use crate::study::read_styles;

/// With fewer seeds, an interval can be many times as wide as the means lie apart.
const SEEDS_FOR_A_STEADY_INTERVAL: u64 = 10;

/// For numbers along x, ascending and at least one.
pub fn x_scale(values: &[f64]) -> Value {
    Scale::for_values(String::new(), values).to_json()
}

/// For a result or a metric. Each estimate is a count of seeds, a mean and the half-width of its interval.
pub fn y_scale(result: &str, estimates: &[(u64, f64, Option<f64>)]) -> Result<Value, ReportError> {
    let quantity = Quantity::result(result).unwrap_or(Quantity::metric(result));
    let means: Vec<f64> = estimates.iter().map(|&(_, mean, _)| mean).collect();
    let steady = estimates.iter().filter(|&&(n, ..)| n >= SEEDS_FOR_A_STEADY_INTERVAL);
    let ends: Vec<f64> =
        steady.flat_map(|&(n, mean, ci95)| Estimate { n, mean, ci95 }.interval(quantity.limits)).collect();
    Ok(Framing::default().scale(quantity.title(), (&means, &ends), quantity.suits_log(&means))?.to_json())
}

/// For curves, by the names of their algorithms.
pub async fn styles(reader: &mut Reader, names: &[&str]) -> Result<Vec<Value>, ReportError> {
    Ok(read_styles(reader).await?.of_curves(names).into_iter().map(|style| style.to_json()).collect())
}
