//! Any result of any sweeps, over their axes.

mod captions;
mod convergence;
mod layout;
mod means;
mod request;
mod ruler;
mod series;
mod spread;

use broadfarm_store::Reader;

use crate::figure::Plotted;
use crate::quantity::{Quantity, SATISFIED, Source, with_unit};
use crate::study::{Estimates, Study, Summary, read_styles, with_values};
use crate::{Figure, ReportError};
use convergence::Convergence;
use layout::Layout;
use means::Means;
pub(crate) use means::altitude_limits;
pub use request::{PlotKind, PlotRequest, SecondAxis};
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
    check_source(request, quantity)?;
    let (study, summary) = Study::load(reader, sweeps, &[quantity]).await?;
    request.wording.check(&study)?;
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
        return request.framing.check();
    };
    Err(ReportError::Request(cause))
}

fn check_source(request: &PlotRequest, Quantity { name, source, .. }: Quantity) -> Result<(), ReportError> {
    let takes_x = request.x.is_some() || matches!(request.second, Some(SecondAxis::HeatMap(_)));
    Err(ReportError::Request(match source {
        Source::Gap if request.kind != PlotKind::Mean => {
            format!("`{name}` is a mean over seeds, so it goes only with --kind mean")
        }
        Source::Trace if request.kind != PlotKind::Mean => {
            format!("`{name}` is a trace, so it goes only with --kind mean")
        }
        Source::Trace if takes_x => {
            format!("`{name}` is a trace, and has its steps along x; draw the axis with --curves or --panels")
        }
        _ => return Ok(()),
    }))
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
    let convergence = match quantity.source {
        Source::Trace => {
            Some(Convergence::read(reader, study, (quantity, summary.of(quantity)), request).await?)
        }
        _ => None,
    };
    let ends = convergence.as_ref().map(Convergence::ends);
    let estimates =
        if kind == PlotKind::Gain { &gains } else { ends.as_ref().unwrap_or(summary.of(quantity)) };
    let (algorithms, mut lacking) = with_values(estimates, study.choose_algorithms(&request.algorithms)?);
    let (all, _) = with_values(estimates, study.choose_algorithms(&[])?);
    lacking.retain(|algorithm| !baselines.contains(algorithm));
    lacking.retain(|&algorithm| convergence.as_ref().is_none_or(|traces| traces.has_read(algorithm)));
    let baseline = baselines.first().map(|&baseline| study.algorithms[baseline].label.as_str());
    if algorithms.is_empty() {
        let paired = baseline.map(|label| format!(" against `{label}`")).unwrap_or_default();
        let needs = if quantity.source == Source::Gap { ", which needs results of `optimal`" } else { "" };
        return Err(study.lacks(format!("`{}` to plot{paired}{needs}", quantity.name)));
    }
    let layout = Layout::choose(study, request, &algorithms, kind.is_cumulative() || convergence.is_some())?;
    let arrangement = &Arrangement::new(&layout, request, &read_styles(reader).await?);
    let mut plotted = if convergence.is_some() {
        Plotted::new(study, convergence::COLUMNS)
    } else if kind.shows_means() {
        Plotted::of_means(study)
    } else {
        Plotted::new(study, spread::columns(kind))
    };
    let (content, method) = if let Some(convergence) = &convergence {
        convergence.draw(arrangement, &mut plotted)?
    } else if kind.shows_means() {
        let baseline =
            baselines.first().map(|&baseline| request.wording.algorithm(study, baseline, |_| true));
        let gain =
            |over| with_unit(&format!("Gain in {} over {over}", quantity.in_sentence()), quantity.unit);
        let title = baseline.as_ref().map_or_else(|| quantity.title(), gain);
        Means { arrangement, baseline, quantity, estimates, title }.draw(&mut plotted)?
    } else {
        let samples = study.samples(reader, quantity, &layout.cells().collect()).await?;
        Spread { arrangement, kind, quantity, samples }.draw(&mut plotted)?
    };
    plotted.baselines = baselines;
    let name = layout.file_name(
        request,
        quantity,
        baseline,
        if algorithms == all && convergence.is_none() { &[] } else { &request.algorithms },
    );
    remarks.extend(layout.remarks());
    remarks.extend(request.wording.left_out(study, &lacking, quantity.name));
    remarks.extend(content.off_the_scale());
    let mut figure =
        plotted.into_figure(name, content, (!request.wording.omits_note).then_some(method), remarks)?;
    figure.drawing.size_in = request.framing.size_in;
    if request.wording.x_label.is_some() && arrangement.x_label().is_none() {
        let advice =
            "--x-label is not used, since each panel has its own axis; name one with --label AXIS=TEXT.";
        figure.remarks.push(advice.to_owned());
    }
    Ok(figure)
}
