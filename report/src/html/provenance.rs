//! What it takes to repeat a sweep.

use broadfarm_plan::Plan;
use broadfarm_sim::{Spec, is_built_in};

use super::page::{Content, Entry, Page};
use crate::study::Sweep;

pub(super) fn write(page: &mut Page, sweep: &Sweep) {
    let (stored, progress, seeds) = (&sweep.stored, &sweep.progress, sweep.plan().seeds);
    let versions = stored.algorithms.iter().map(|algorithm| match algorithm.fixed {
        Some((_, version)) => format!("{}@{version}", algorithm.name),
        None => format!("{} (no worker has offered it yet)", algorithm.name),
    });
    let mut versions: Vec<String> = versions.collect();
    versions.dedup();
    let rule = seeds.ci95.map_or(String::new(), |target| {
        format!(
            "; a point stops once the interval of `{}` is within ±{target}, after {} to {} seeds",
            stored.plan.ci95_result, seeds.min, seeds.max
        )
    });
    let mut facts = vec![
        ("Submitted with".to_owned(), format!("broadfarm {}", progress.product_version)),
        ("Model version".to_owned(), stored.model_version.to_string()),
        ("Algorithms".to_owned(), versions.join(", ")),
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
    for input in &stored.plan.weather_inputs {
        let details = format!("{}\nSHA-256 of the file: {}\nId: {}", input.path, input.file_sha256, input.id);
        facts.push(("Weather file".to_owned(), details));
    }
    facts.push(("Defaults".to_owned(), defaults(&stored.plan)));
    page.element("h3", "To repeat it");
    let rows: Vec<Vec<Entry>> =
        facts.into_iter().map(|(name, value)| vec![(name, true), (value, false)]).collect();
    page.table(Content::Words, &[], &rows);
    let has_own = stored.algorithms.iter().any(|algorithm| !is_built_in(&algorithm.name));
    let own = if has_own { ", with the code of the algorithms that are not built in" } else { "" };
    let advice =
        "Save this sweep file, with any files at the paths that it names, and give it to broadfarm run";
    page.element("p", &format!("{advice}{own}."));
    page.element("pre", &stored.plan.source);
}

/// The parameters that the sweep file leaves alone, and that follow from none that it names.
fn defaults(plan: &Plan) -> String {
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
