//! One self-contained page with everything about some sweeps.

mod page;

use broadfarm_sim::Spec;
use broadfarm_store::{Reader, View};

use crate::quantity::{ACCESS, ALTITUDE, BACKHAUL, OFFSET, Quantity, SATISFIED, THROUGHPUT, algorithm_label};
use crate::sweep_data::{Estimate, Estimates, SweepData, seed_counts};
use crate::{PlotRequest, ReportError, plot, rows};
use page::{Cell, Content, Page};

const FIGURES: [&Quantity; 6] = [SATISFIED, THROUGHPUT, OFFSET, ALTITUDE, BACKHAUL, ACCESS];
/// A longer table is cut, and says so.
const MOST_ROWS: usize = 500;

/// For each sweep: figures, tables, paired comparisons, failures, and what it takes to repeat it.
pub async fn html_report(reader: &mut Reader, sweeps: &[String]) -> Result<String, ReportError> {
    let mut page = Page::default();
    page.element("h1", "broadfarm report");
    page.contents(sweeps);
    for name in sweeps {
        let data = SweepData::load(reader, name, &FIGURES).await?;
        page.section(name);
        overview(&mut page, &data);
        if !data.estimates(SATISFIED).is_empty() {
            results(&mut page, &data)?;
            comparisons(&mut page, reader, &data).await?;
            gaps(&mut page, reader, &data).await?;
        }
        troubles(&mut page, reader, &data).await?;
        provenance(&mut page, &data);
    }
    Ok(page.finish(&format!("broadfarm report: {}", sweeps.join(", "))))
}

fn overview(page: &mut Page, data: &SweepData) {
    let progress = &data.progress;
    let constants: String = data.constants.iter().map(|axis| format!(" {}.", axis.describe(0))).collect();
    page.element(
        "p",
        &format!("State: {}. Trials: {} of {}.{constants}", progress.state, progress.done, progress.total),
    );
    if let Some(caveat) = data.caveat() {
        page.warning(&caveat);
    }
    if progress.conflicts > 0 {
        page.warning(&format!(
            "Repeated trials that disagreed with their stored result: {}.",
            progress.conflicts
        ));
    }
}

fn results(page: &mut Page, data: &SweepData) -> Result<(), ReportError> {
    let figure =
        |quantity: &Quantity| Ok((quantity.title(), plot::draw(data, quantity, &PlotRequest::default())?));
    match FIGURES.into_iter().map(figure).collect::<Result<Vec<_>, ReportError>>() {
        Ok(figures) => page.figures(&figures),
        Err(ReportError::Incomplete { .. }) => {
            page.element("p", "The points of the figures have no results yet.")
        }
        Err(error) => return Err(error),
    }
    page.element("h3", "Satisfied users");
    page.element("p", "Mean ± half-width of the 95% confidence interval, by Student's t.");
    estimate_table(page, data, data.estimates(SATISFIED), |_| false);
    Ok(())
}

async fn comparisons(page: &mut Page, reader: &mut Reader, data: &SweepData) -> Result<(), ReportError> {
    let first = &data.algorithms[0];
    let rows = reader.view(View::Comparisons, Some(data.name()), Some(first)).await?;
    let differences = data.arrange(rows, "baseline", &["difference"]).await?.remove(0);
    if !differences.is_empty() {
        page.element("h3", "Paired comparisons");
        let explanation = format!(
            "How many more users {} serves than each other algorithm, on the same seeds. Bold marks a 95% \
             interval that leaves out zero, with no correction for the number of comparisons.",
            algorithm_label(first)
        );
        page.element("p", &explanation);
        estimate_table(page, data, &differences, |found| {
            found.ci95.is_some_and(|ci95| found.mean.abs() > ci95)
        });
    }
    Ok(())
}

async fn gaps(page: &mut Page, reader: &mut Reader, data: &SweepData) -> Result<(), ReportError> {
    if data.algorithm("optimal").is_ok() {
        let rows = reader.view(View::Gaps, Some(data.name()), None).await?;
        let gaps = data.arrange(rows, "algorithm", &["gap"]).await?.remove(0);
        page.element("h3", "Gaps to the upper bound");
        page.element(
            "p",
            "How many users each algorithm falls short of the proven bound, on the same seeds.",
        );
        estimate_table(page, data, &gaps, |_| false);
    }
    Ok(())
}

/// A row for each point, and a column for each algorithm that has any estimate.
fn estimate_table(
    page: &mut Page,
    data: &SweepData,
    estimates: &Estimates,
    stands_out: fn(Estimate) -> bool,
) {
    let has_values = |&algorithm: &usize| estimates.values().any(|at_point| at_point[algorithm].is_some());
    let algorithms: Vec<usize> = (0..data.algorithms.len()).filter(has_values).collect();
    let mut titles: Vec<String> = data.axes.iter().map(|axis| axis.title()).collect();
    titles.extend(algorithms.iter().map(|&algorithm| algorithm_label(&data.algorithms[algorithm])));
    titles.push("Sample".to_owned());
    let cell = |estimate: Option<Estimate>| {
        let text = match estimate {
            Some(Estimate { mean, ci95: Some(ci95), .. }) => format!("{mean:.2} ± {ci95:.2}"),
            Some(Estimate { mean, .. }) => format!("{mean:.2}"),
            None => "–".to_owned(),
        };
        (text.replace('-', "−"), estimate.is_some_and(stands_out))
    };
    let mut rows = Vec::new();
    for (point, at_point) in estimates.iter().take(MOST_ROWS) {
        let levels = data.axes.iter().zip(point).map(|(axis, &level)| (axis.levels[level].clone(), false));
        let cells = algorithms.iter().map(|&algorithm| cell(at_point[algorithm]));
        let sample = seed_counts(at_point.iter().flatten().map(|estimate| estimate.n));
        rows.push(levels.chain(cells).chain([(sample, false)]).collect());
    }
    page.table(Content::Numbers, &titles, &rows);
    note_cut(page, estimates.len() as u64);
}

fn note_cut(page: &mut Page, rows: u64) {
    if rows > MOST_ROWS as u64 {
        page.warning(&format!(
            "These are the first {MOST_ROWS} of {rows} rows; broadfarm export gives them all."
        ));
    }
}

async fn troubles(page: &mut Page, reader: &mut Reader, data: &SweepData) -> Result<(), ReportError> {
    page.element("h3", "Failures");
    if data.progress.failed == 0 {
        page.element("p", "No trial failed.");
    } else {
        list(page, reader, data, View::Failures, &["kind", "cause", "attempts", "worker", "command"]).await?;
        note_cut(page, data.progress.failed);
    }
    if data.progress.conflicts > 0 {
        page.element("h3", "Conflicting repeats");
        list(
            page,
            reader,
            data,
            View::Conflicts,
            &["algorithm", "seed", "parameters", "difference", "worker"],
        )
        .await?;
        note_cut(page, data.progress.conflicts);
    }
    Ok(())
}

async fn list(
    page: &mut Page,
    reader: &mut Reader,
    data: &SweepData,
    view: View,
    wanted: &[&str],
) -> Result<(), ReportError> {
    let mut source = reader.view(view, Some(data.name()), None).await?;
    let columns = source.columns().iter().cloned().enumerate();
    let (places, titles): (Vec<usize>, Vec<String>) =
        columns.filter(|(_, name)| wanted.contains(&name.as_str())).unzip();
    let mut table: Vec<Vec<Cell>> = Vec::new();
    while table.len() < MOST_ROWS
        && let Some(row) = source.next().await?
    {
        table.push(places.iter().map(|&place| (rows::plain(&row[place]).into_owned(), false)).collect());
    }
    page.table(Content::Words, &titles, &table);
    Ok(())
}

fn provenance(page: &mut Page, data: &SweepData) {
    let (stored, progress, seeds) = (&data.stored, &data.progress, data.stored.plan.seeds);
    let versions = stored.algorithms.iter().map(|algorithm| match algorithm.fixed {
        Some((_, version)) => format!("{}@{version}", algorithm.name),
        None => format!("{} (no worker has offered it yet)", algorithm.name),
    });
    let rule = seeds.ci95.map_or(String::new(), |target| {
        format!(
            "; a point stops once its interval is within ±{target}, after {} to {} seeds",
            seeds.min, seeds.max
        )
    });
    let mut facts = vec![
        ("Submitted with".to_owned(), format!("broadfarm {}", progress.product_version)),
        ("Model version".to_owned(), stored.model_version.to_string()),
        ("Algorithms".to_owned(), versions.collect::<Vec<_>>().join(", ")),
        (
            "Seeds".to_owned(),
            format!("{} to {}{rule}", stored.seeds.start, stored.seeds.end.saturating_sub(1)),
        ),
        ("Submitted".to_owned(), progress.submitted_at.clone()),
    ];
    facts.extend(progress.finished_at.clone().map(|time| ("Finished".to_owned(), time)));
    for input in &stored.plan.inputs {
        let (path, users) = (&input.path, input.users.len());
        let details = format!(
            "{path}, with {users} users\nSHA-256 of the file: {}\nId: {}",
            input.file_sha256, input.id
        );
        facts.push(("Users file".to_owned(), details));
    }
    facts.push(("Defaults".to_owned(), defaults(data)));
    page.element("h3", "To repeat it");
    let rows: Vec<Vec<Cell>> =
        facts.into_iter().map(|(name, value)| vec![(name, true), (value, false)]).collect();
    page.table(Content::Words, &[], &rows);
    page.element("p", "Save this sweep file, with any users files at the paths that it names, and give it to broadfarm run.");
    page.element("pre", &stored.plan.source);
}

/// The parameters that the sweep file leaves alone, and that follow from none that it names.
fn defaults(data: &SweepData) -> String {
    let plan = &data.stored.plan;
    let ends: Vec<_> =
        [0, plan.point_count() - 1].into_iter().filter_map(|index| plan.point(index).ok()).collect();
    let in_force = |spec: &Spec| {
        let default =
            spec.default_value().filter(|_| plan.axes.iter().all(|axis| axis.spec.name != spec.name))?;
        let is_in_force = ends.iter().all(|point| point.value(spec.name).as_ref() == Some(&default));
        is_in_force.then(|| format!("{}={default}", spec.name))
    };
    broadfarm_sim::specs().iter().filter_map(in_force).collect::<Vec<_>>().join(", ")
}
