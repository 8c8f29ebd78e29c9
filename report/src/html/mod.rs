//! One self-contained page with everything about some sweeps.

mod page;
mod provenance;
mod results;

use broadfarm_store::{Reader, View};

use crate::quantity::Quantity;
use crate::study::{Study, Sweep};
use crate::{ReportError, rows};
use page::{Content, Entry, MOST_ROWS, Page};

/// For each sweep: figures, tables, paired comparisons, failures, and what it takes to repeat it.
pub async fn html_report(reader: &mut Reader, sweeps: &[String]) -> Result<String, ReportError> {
    let mut page = Page::default();
    page.element("h1", "broadfarm report");
    page.contents(sweeps);
    for name in sweeps {
        let names = reader.metric_names(name).await?;
        let traces = reader.trace_names(name).await?;
        let mut metrics: Vec<Quantity> = names.iter().map(|name| Quantity::metric(name)).collect();
        metrics.extend(traces.iter().map(|name| Quantity::trace(name)));
        let quantities = [&results::FIGURES[..], &metrics].concat();
        let (study, summary) = Study::load(reader, std::slice::from_ref(name), &quantities).await?;
        page.section(name);
        overview(&mut page, &study);
        results::Results { page: &mut page, reader, study: &study, summary: &summary }
            .write(&metrics)
            .await?;
        troubles(&mut page, reader, &study.sweeps[0]).await?;
        provenance::write(&mut page, &study.sweeps[0]);
    }
    Ok(page.finish(&format!("broadfarm report: {}", sweeps.join(", "))))
}

fn overview(page: &mut Page, study: &Study) {
    let (sweep, progress) = (&study.sweeps[0], &study.sweeps[0].progress);
    let constants = study.axes.iter().filter(|axis| axis.levels.len() == 1);
    let constants: String =
        constants.map(|axis| format!(" {}: {}.", axis.label(), axis.with_unit(0))).collect();
    page.element(
        "p",
        &format!("State: {}. Trials: {} of {}.{constants}", progress.state, progress.done, progress.total),
    );
    sweep.caveat().iter().chain(&sweep.plan().warnings).for_each(|warning| page.warning(warning));
    for note in progress.dispute.iter().chain(&progress.notes) {
        page.warning(&format!("Note: {note}."));
    }
    if progress.conflicts > 0 {
        page.warning(&format!(
            "Repeated trials that disagreed with their stored result: {}.",
            progress.conflicts
        ));
    }
}

async fn troubles(page: &mut Page, reader: &mut Reader, sweep: &Sweep) -> Result<(), ReportError> {
    page.element("h3", "Failures");
    if sweep.progress.failed == 0 {
        page.element("p", "No trial failed.");
    } else {
        list(page, reader, sweep, View::Failures, &["kind", "cause", "attempts", "worker", "command"])
            .await?;
        page.note_cut(sweep.progress.failed);
    }
    if sweep.progress.conflicts > 0 {
        page.element("h3", "Conflicting repeats");
        list(
            page,
            reader,
            sweep,
            View::Conflicts,
            &["algorithm", "seed", "parameters", "difference", "worker"],
        )
        .await?;
        page.note_cut(sweep.progress.conflicts);
    }
    Ok(())
}

async fn list(
    page: &mut Page,
    reader: &mut Reader,
    sweep: &Sweep,
    view: View,
    wanted: &[&str],
) -> Result<(), ReportError> {
    let mut source = reader.view(view, Some(sweep.name()), None).await?;
    let columns = source.columns().iter().cloned().enumerate();
    let (places, titles): (Vec<usize>, Vec<String>) =
        columns.filter(|(_, name)| wanted.contains(&name.as_str())).unzip();
    let mut table: Vec<Vec<Entry>> = Vec::new();
    while table.len() < MOST_ROWS
        && let Some(row) = source.next().await?
    {
        table.push(places.iter().map(|&place| (rows::plain(&row[place]).into_owned(), false)).collect());
    }
    page.table(Content::Words, &titles, &table);
    Ok(())
}
