//! A sweep's means, comparisons or gaps as LaTeX tables.

mod escape;
mod floats;

use broadfarm_store::{Reader, View};

use crate::estimate::Estimate;
use crate::file_name::safe_name;
use crate::numbers::seed_counts;
use crate::quantity::{GAP, GAP_PERCENT, Quantity, RUNTIME, SATISFIED, Source, THROUGHPUT};
use crate::study::{Study, with_values};
use crate::table::{Best, Keys, Table};
use crate::{PlotRequest, ReportError};

const MOST_LABEL_BYTES: usize = 120;

/// One result or metric of [`View::Summary`], [`View::MetricSummary`] or [`View::Comparisons`], or the
/// [`View::Gaps`]. Of `request` it takes the result, the baseline, the held axes, the algorithms and the labels.
/// Without `best`, only a result that is plainly better in one direction has bold means.
pub async fn latex_table(
    reader: &mut Reader,
    sweep: &str,
    (view, best): (View, Option<Best>),
    request: &PlotRequest,
) -> Result<String, ReportError> {
    let (names, wording) = ([sweep.to_owned()], &request.wording);
    let quantity = quantity(reader, &names, view, request).await?;
    let (study, summary) = Study::load(reader, &names, &[quantity]).await?;
    wording.check(&study)?;
    let held: Vec<(usize, usize)> =
        request.held.iter().map(|held| study.find_held(held)).collect::<Result<_, _>>()?;
    let keys = Keys::new(&study, wording, &held.iter().map(|&(axis, _)| axis).collect::<Vec<_>>());
    let baseline = (view == View::Comparisons)
        .then(|| study.find_one_algorithm(0, request.baseline.as_deref()))
        .transpose()?;
    let (mut estimates, subject, statistic) = match baseline {
        Some(baseline) => (
            study.gains(reader, quantity, baseline).await?,
            format!("{} of each algorithm minus {}", quantity.title(), keys.of_algorithm(baseline)),
            "mean paired differences",
        ),
        None if quantity == GAP => (
            summary.of(GAP).clone(),
            "Users short of the proven upper bound".to_owned(),
            "mean paired differences",
        ),
        None if quantity == GAP_PERCENT => {
            (summary.of(quantity).clone(), quantity.title(), "the mean gap in percent of the mean bound")
        }
        None => (summary.of(quantity).clone(), quantity.title(), "means"),
    };
    if estimates.is_empty() {
        return Err(study.lacks(match quantity.source {
            _ if baseline.is_some() => format!("two algorithms with `{}` on the same seeds", quantity.name),
            Source::Gap => "gaps, which need results of `optimal`".to_owned(),
            _ => format!("`{}` to tabulate", quantity.name),
        }));
    }
    let chosen = study.choose_algorithms(&request.algorithms)?;
    let (mut algorithms, mut lacking) = with_values(&estimates, chosen);
    lacking.retain(|&algorithm| Some(algorithm) != baseline);
    estimates.retain(|&cell, _| {
        algorithms.contains(&cell.algorithm)
            && held.iter().all(|(axis, level)| study.levels(cell, *axis).contains(level))
    });
    algorithms = with_values(&estimates, algorithms).0;
    if algorithms.is_empty() {
        let cause =
            format!("the sweep `{sweep}` has no `{}` for this --where and --algorithm", quantity.name);
        return Err(ReportError::Request(cause));
    }
    let table = Table::new(&keys, quantity, &estimates, &algorithms);
    let best = best.unwrap_or(usual_best(quantity));
    // The baseline's own difference is zero, and may be the best.
    let bold = table.best_means(best, baseline.map(|_| Estimate::exactly(0.0)));

    let has_intervals = estimates.values().any(|estimate| estimate.ci95.is_some());
    let mut sentences = vec![format!(
        "{subject} in the sweep {}: {statistic} of {}{}.",
        wording.name(sweep).as_deref().unwrap_or(sweep),
        seed_counts(estimates.values().map(|estimate| estimate.n)),
        if has_intervals { ", with the half-width of the 95% confidence interval" } else { "" },
    )];
    sentences.extend(held.iter().map(|&(place, level)| {
        let axis = &study.axes[place];
        let value = wording.value(&study, place, level).unwrap_or_else(|| axis.with_unit(level));
        format!("{}: {value}.", wording.name(&axis.name).unwrap_or_else(|| axis.label()))
    }));
    if !bold.is_empty() {
        let (end, side) = if best == Best::Highest { ("highest", "below") } else { ("lowest", "above") };
        let unless = baseline.map_or(String::new(), |_| format!(", unless it is {side} zero"));
        sentences.push(format!("Bold marks the {end} mean at each point{unless}."));
    }
    sentences.extend(
        wording.left_out(&study, &lacking, quantity.name).into_iter().chain(study.sweeps[0].caveat()),
    );

    let mut label = vec![sweep.to_owned(), quantity.name.to_owned()];
    label.extend(baseline.map(|baseline| format!("over-{}", study.algorithms[baseline].label)));
    label.extend(request.held.iter().map(|(axis, value)| format!("{axis}-{value}")));
    label.extend((!request.algorithms.is_empty()).then(|| format!("only-{}", request.algorithms.join("-"))));
    Ok(floats::floats(&table, &bold, &sentences.join(" "), &safe_name(&label.join("-"), MOST_LABEL_BYTES)))
}

async fn quantity<'a>(
    reader: &mut Reader,
    sweeps: &[String],
    view: View,
    request: &'a PlotRequest,
) -> Result<Quantity<'a>, ReportError> {
    let refuse = |cause: &str| Err(ReportError::Request(cause.to_owned()));
    match (view, request.result.as_deref()) {
        _ if request.baseline.is_some() && view != View::Comparisons => {
            refuse("--baseline goes with --view comparisons")
        }
        (View::Gaps, None | Some("satisfied" | "gap")) => Ok(GAP),
        (View::Gaps, Some("gap_percent")) => Ok(GAP_PERCENT),
        (View::Gaps, _) => refuse("gaps are in satisfied users only; leave --result out"),
        (View::MetricSummary, None) => refuse("name the table's metric with --result"),
        (View::Summary | View::Comparisons | View::MetricSummary, result) => {
            let quantity = Quantity::find(reader, sweeps, result.unwrap_or(SATISFIED.name)).await?;
            match quantity.source {
                Source::Gap if view == View::Comparisons => {
                    refuse("compare `satisfied`: two gaps differ as the counts do")
                }
                Source::Trace => {
                    refuse("a trace has no LaTeX table; draw it with `plot`, or export --view traces as CSV")
                }
                _ => Ok(quantity),
            }
        }
        _ => refuse("only the views `summary`, `metric_summary`, `comparisons` and `gaps` have a LaTeX form"),
    }
}

fn usual_best(quantity: Quantity) -> Best {
    if [SATISFIED, THROUGHPUT].contains(&quantity) {
        Best::Highest
    } else if [RUNTIME, GAP, GAP_PERCENT].contains(&quantity) {
        Best::Lowest
    } else {
        Best::None
    }
}
