//! The curves of one sweep, from `summary` or `metric_summary`.

mod slice;

use std::collections::{HashMap, HashSet};

use broadfarm_plan::Plan;
use broadfarm_report::{live, result_titles};
use broadfarm_sim::Value;
use broadfarm_store::{Datum, Reader, literal};
use serde::Serialize;

use crate::failure::Failure;
use slice::{Cell, Choices, Held, Key, Slice, spelled};

/// More would stall the browser.
const MOST_DOTS: usize = 20_000;

/// A cell as the views show it: its algorithm, and then the value in force of each varying parameter.
type Place = Vec<String>;

#[derive(Clone, Serialize)]
pub(crate) struct Curves {
    sweep: String,
    result: String,
    results: Vec<Titled>,
    x: Option<String>,
    axes: Vec<Titled>,
    held: Vec<Held>,
    levels: Vec<String>,
    is_numeric: bool,
    /// `None` unless x has numbers.
    x_scale: Option<serde_json::Value>,
    /// For the curves that are not hidden.
    y_scale: serde_json::Value,
    series: Vec<Series>,
    note: Option<String>,
}

#[derive(Clone, Serialize)]
struct Titled {
    name: String,
    title: String,
}

#[derive(Clone, Serialize)]
struct Series {
    name: String,
    style: serde_json::Value,
    is_joined: bool,
    dots: Vec<Dot>,
}

#[derive(Clone, Serialize)]
struct Dot {
    x: Option<String>,
    along: String,
    n: Option<f64>,
    mean: f64,
    ci95: Option<f64>,
}

pub(crate) async fn read(reader: &mut Reader, choices: &Choices) -> Result<Curves, Failure> {
    let sweep = choices.get("sweep").ok_or_else(|| Failure::Request("name a `sweep`".to_owned()))?;
    reader.hold_still().await?;
    let plan = reader.plan(sweep).await?.plan;
    let mut results: Vec<(String, String)> =
        result_titles().into_iter().map(|(name, title)| (name.to_owned(), title)).collect();
    let first_metric = results.len();
    results.extend(reader.metric_names(sweep).await?.into_iter().map(|name| (name.clone(), name)));
    let chosen = results.iter().position(|(name, _)| Some(name) == choices.get("result")).unwrap_or(0);
    let result = &results[chosen].0;
    let slice = Slice::new(&plan, choices);
    let mut curves = slice.curves();
    let dot_count: usize = curves.iter().map(|(_, cells)| cells.len()).sum();
    let note = (dot_count > MOST_DOTS).then(|| {
        curves.clear();
        format!("These curves have {dot_count} dots, over the limit of {MOST_DOTS}. Choose another axis, or use `broadfarm plot`.")
    });
    let cells = || curves.iter().flat_map(|(_, cells)| cells);
    let mut estimates = estimates(reader, &plan, cells().collect(), result, chosen >= first_metric).await?;
    let mut seen = HashSet::new();
    let mut levels: Vec<&str> =
        cells().filter_map(|cell| cell.x.as_deref()).filter(|&x| seen.insert(x)).collect();
    let has_numbers = slice.x.is_some_and(Key::has_numbers);
    if has_numbers {
        levels.sort_by(|one, other| number(one).total_cmp(&number(other)));
    }
    let mut dot = |cell: &Cell| {
        let [n, mean, ci95] = estimates.remove(&(cell.point, cell.algorithm))?;
        Some(Dot { x: cell.x.clone(), along: cell.along.clone(), n, mean: mean?, ci95 })
    };
    let names: Vec<&str> =
        curves.iter().map(|(_, cells)| plan.algorithms[cells[0].algorithm].name.as_str()).collect();
    let styles = live::styles(reader, &names).await?;
    let series = curves.iter().zip(styles).map(|((name, cells), style)| {
        let repeats_a_value = cells.iter().map(|cell| &cell.x).collect::<HashSet<_>>().len() < cells.len();
        let dots: Vec<_> = cells.iter().filter_map(&mut dot).collect();
        Series { name: name.clone(), style, is_joined: !(slice.is_sample() || repeats_a_value), dots }
    });
    let series: Vec<Series> = series.collect();
    let hidden: Vec<String> =
        choices.get("hidden").and_then(|names| serde_json::from_str(names).ok()).unwrap_or_default();
    let shown = series.iter().filter(|series| !hidden.contains(&series.name)).flat_map(|series| &series.dots);
    let shown: Vec<_> = shown.map(|dot| (dot.n.unwrap_or(0.0) as u64, dot.mean, dot.ci95)).collect();
    let numbers: Vec<f64> = levels.iter().map(|level| number(level)).collect();
    let is_numeric = has_numbers && numbers.iter().all(|number| number.is_finite());
    Ok(Curves {
        x_scale: (is_numeric && !numbers.is_empty()).then(|| live::x_scale(&numbers)),
        y_scale: live::y_scale(result, &shown)?,
        sweep: sweep.clone(),
        result: result.clone(),
        results: results.into_iter().map(|(name, title)| Titled { name, title }).collect(),
        x: slice.x.map(Key::name),
        axes: Key::all(&plan).iter().map(|key| Titled { name: key.name(), title: key.title() }).collect(),
        is_numeric,
        levels: levels.into_iter().map(str::to_owned).collect(),
        series,
        held: slice.held,
        note,
    })
}

/// A level that is no number, since the key is unset, sorts last.
fn number(level: &str) -> f64 {
    level.parse().unwrap_or(f64::INFINITY)
}

/// The count, the mean and the interval of each of `cells` that has results, by its point and algorithm.
async fn estimates(
    reader: &mut Reader,
    plan: &Plan,
    cells: Vec<&Cell>,
    result: &str,
    is_metric: bool,
) -> Result<HashMap<(u64, usize), [Option<f64>; 3]>, Failure> {
    let is_parameter = |key: &Key| matches!(key, Key::Parameter(_));
    let varying: Vec<String> = Key::all(plan).into_iter().filter(is_parameter).map(Key::name).collect();
    let mut wanted: HashMap<Place, (u64, usize)> = HashMap::new();
    for cell in cells {
        let point = plan.point(cell.point).map_err(|error| Failure::Request(error.to_string()))?;
        let values = varying.iter().map(|name| spelled(plan, point.value(name).as_ref()));
        let place = [plan.algorithms[cell.algorithm].label()].into_iter().chain(values).collect();
        wanted.insert(place, (cell.point, cell.algorithm));
    }
    let mut estimates = HashMap::new();
    if wanted.is_empty() {
        return Ok(estimates);
    }
    let (place, sweep) = ([&["algorithm".to_owned()], &varying[..]].concat().join(", "), literal(&plan.name));
    let sql = if is_metric {
        format!(
            "SELECT n, mean, ci95, {place} FROM metric_summary WHERE sweep = {sweep} AND metric = {}",
            literal(result)
        )
    } else {
        format!("SELECT n, {result}_mean, {result}_ci95, {place} FROM summary WHERE sweep = {sweep}")
    };
    let text = |datum: &Datum| match datum {
        Datum::Text(text) => text.clone(),
        _ => spelled(plan, datum.as_number().map(Value::Real).as_ref()),
    };
    let mut rows = reader.query(&sql).await?;
    while let Some(row) = rows.next().await? {
        if let Some(&cell) = wanted.get(&row[3..].iter().map(text).collect::<Place>()) {
            estimates.insert(cell, [0, 1, 2].map(|column| row[column].as_number()));
        }
    }
    Ok(estimates)
}
