//! Any result of any sweeps, over their axes.

mod captions;
mod layout;
mod means;
mod request;
mod ruler;
mod series;
mod spread;

use broadfarm_store::Reader;

use crate::figure::Plotted;
use crate::quantity::{Quantity, SATISFIED, with_unit};
use crate::study::{Estimates, Study, Summary};
use crate::{Figure, ReportError};
use layout::Layout;
use means::Means;
pub(crate) use means::altitude_limits;
pub use request::{PlotKind, PlotRequest, SecondAxis, Wording, split_after_label};
use series::Arrangement;
use spread::Spread;

/// Draws the results that one or more sweeps have so far, on one figure. An axis that is not drawn is held
/// at one value, and the figure says so: nothing is averaged but seeds.
pub async fn plot(
    reader: &mut Reader,
    sweeps: &[String],
    request: &PlotRequest,
) -> Result<Figure, ReportError> {
    check(request, sweeps)?;
    let quantity =
        Quantity::find(reader, sweeps, request.result.as_deref().unwrap_or(SATISFIED.name)).await?;
    let (study, summary) = Study::load(reader, sweeps, &[quantity]).await?;
    check_labels(&study, &request.wording)?;
    draw(reader, (&study, &summary), quantity, request, Vec::new()).await
}

fn check(request: &PlotRequest, sweeps: &[String]) -> Result<(), ReportError> {
    let (kind, is_heat_map) = (request.kind.name(), matches!(request.second, Some(SecondAxis::HeatMap(_))));
    let cause = if sweeps.is_empty() {
        "there is no sweep to draw".to_owned()
    } else if request.kind.is_cumulative() && request.x.is_some() {
        format!("--kind {kind} has the result along x; draw the axis with --curves or --panels")
    } else if is_heat_map && !request.kind.shows_means() {
        format!("a heat map shows a mean or a gain, so it does not go with --kind {kind}")
    } else if request.baseline.is_some() && request.kind != PlotKind::Gain {
        format!("--baseline goes with --kind gain, not with --kind {kind}")
    } else {
        return Ok(());
    };
    Err(ReportError::Request(cause))
}

fn check_labels(study: &Study, wording: &Wording) -> Result<(), ReportError> {
    for (name, _) in &wording.labels {
        let is_value = study.varied_axes().any(|axis| study.axes[axis].level(name).is_some());
        let sweeps = || study.sweeps.iter().map(|sweep| sweep.name());
        if !is_value && !sweeps().any(|sweep| sweep == name) && study.find_algorithms(name).is_err() {
            let known: Vec<&str> =
                study.algorithms.iter().map(|one| one.label.as_str()).chain(sweeps()).collect();
            return Err(ReportError::unknown(
                name,
                "an algorithm, a sweep or a value that --label can name",
                &known,
            ));
        }
    }
    Ok(())
}

/// `remarks` open the footnote's own.
pub(crate) async fn draw(
    reader: &mut Reader,
    (study, summary): (&Study, &Summary),
    quantity: Quantity<'_>,
    request: &PlotRequest,
    mut remarks: Vec<String>,
) -> Result<Figure, ReportError> {
    let (mut baselines, mut gains, kind) = (Vec::new(), Estimates::new(), request.kind);
    if kind == PlotKind::Gain {
        let name = request.baseline.as_deref().unwrap_or(&study.algorithms[0].label);
        for sweep in 0..study.sweeps.len() {
            baselines.push(study.find_one_algorithm(sweep, Some(name))?);
            gains.extend(study.gains(reader, quantity, baselines[sweep]).await?);
        }
    }
    let estimates = if kind == PlotKind::Gain { &gains } else { summary.of(quantity) };
    let (algorithms, all) =
        (with_values(study, estimates, &request.algorithms)?, with_values(study, estimates, &[])?);
    let baseline = baselines.first().map(|&baseline| study.algorithms[baseline].label.as_str());
    if algorithms.is_empty() {
        let paired = baseline.map(|label| format!(" against `{label}`")).unwrap_or_default();
        return Err(study.lacks(format!("`{}` to plot{paired}", quantity.name)));
    }
    let layout = Layout::choose(study, request, &algorithms)?;
    let arrangement = &Arrangement::new(&layout, request);
    let mut plotted = if kind.shows_means() {
        Plotted::of_means(study)
    } else {
        Plotted::new(study, spread::columns(kind))
    };
    let (canvas, method) = if kind.shows_means() {
        let gain = |&baseline: &usize| {
            let over = arrangement.caption(baseline, |_| true);
            with_unit(&format!("Gain in {} over {over}", quantity.in_sentence()), quantity.unit)
        };
        let title = baselines.first().map_or_else(|| quantity.title(), gain);
        Means { arrangement, kind, quantity, estimates, title }.draw(&mut plotted)?
    } else {
        let samples = study.samples(reader, quantity, &layout.cells().collect()).await?;
        Spread { arrangement, kind, quantity, samples }.draw(&mut plotted)?
    };
    plotted.baselines = baselines;
    let name = layout.file_name(
        request,
        quantity,
        baseline,
        if algorithms == all { &[] } else { &request.algorithms },
    );
    remarks.extend(layout.remarks());
    plotted.into_figure(name, canvas, (!request.wording.omits_note).then_some(method), remarks)
}

/// The named algorithms, or all. Only some have an upper bound or a metric.
fn with_values(study: &Study, estimates: &Estimates, names: &[String]) -> Result<Vec<usize>, ReportError> {
    let mut is_left = vec![false; study.algorithms.len()];
    estimates.keys().for_each(|cell| is_left[cell.algorithm] = true);
    let mut algorithms: Vec<usize> = (0..study.algorithms.len()).filter(|_| names.is_empty()).collect();
    for name in names {
        algorithms.extend(study.find_algorithms(name)?);
    }
    algorithms.retain(|&algorithm| std::mem::take(&mut is_left[algorithm]));
    Ok(algorithms)
}
