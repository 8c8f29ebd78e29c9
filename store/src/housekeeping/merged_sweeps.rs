//! Merging another database's sweep: it is added, or united with our sweep of the same name.

use broadfarm_plan::Plan;
use broadfarm_sim::MODEL_VERSION;
use sqlx::SqliteConnection;

use super::merged_revisions::RevisionMap;
use crate::fetch::{Fetch, literal};
use crate::plans::{find, names, require, set_state};
use crate::revisions::has_results;
use crate::submission::{extend, free_numbered_name, insert};
use crate::{StoreError, StoredAlgorithm, StoredPlan, SweepState};

#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Merged {
    /// The sources' sweeps, by the names that they have here.
    pub sweeps: Vec<String>,
    pub new_trials: u64,
    pub conflicts: u64,
    /// Messages for the user.
    pub notes: Vec<String>,
}

pub(super) fn check_model(theirs: StoredPlan, source_name: &str) -> Result<StoredPlan, StoreError> {
    if theirs.model_version == MODEL_VERSION {
        return Ok(theirs);
    }
    Err(StoreError::Refused(format!(
        "{source_name}: `{}` has model version {}, and this program has {MODEL_VERSION}; nothing was merged",
        theirs.plan.name, theirs.model_version
    )))
}

/// The algorithms of both sweeps, with the ones that the united sweep follows first. The error says how they differ.
async fn united_algorithms(
    connection: &mut SqliteConnection,
    ours: &StoredPlan,
    theirs: &StoredPlan,
) -> Result<Result<Vec<StoredAlgorithm>, String>, StoreError> {
    let mut all = Vec::<(bool, StoredAlgorithm)>::new();
    for algorithm in ours.distinct_algorithms().chain(theirs.distinct_algorithms()) {
        let shows_results = match algorithm.revision.filter(|_| algorithm.fixed.is_some()) {
            Some(revision) => has_results(connection, revision).await?,
            None => false,
        };
        let mut algorithm = algorithm.clone();
        if let Some((twin_shows_results, twin)) = all.iter().find(|(_, twin)| twin.name == algorithm.name) {
            if twin.version.zip(algorithm.version).is_some_and(|(one, other)| one != other)
                || shows_results && *twin_shows_results && twin.revision != algorithm.revision
            {
                return Ok(Err(format!("they ran different code of `{}`", algorithm.name)));
            }
            (algorithm.check, algorithm.named_code) = (twin.check, twin.named_code.clone());
        }
        all.push((shows_results, algorithm));
    }
    // Ours stays as it is unless theirs has results to show, or a version where ours has none.
    all.sort_by_key(|(shows_results, algorithm)| (!shows_results, algorithm.version.is_none()));
    Ok(Ok(all.into_iter().map(|(_, algorithm)| algorithm).collect()))
}

/// One plan that covers both. The error says how they differ.
fn united_plan(ours: &StoredPlan, theirs: &StoredPlan) -> Result<Plan, String> {
    let covering = |one: &Plan, other: &Plan| {
        [(one, other), (other, one)]
            .into_iter()
            .find(|(wide, narrow)| wide.dropped_from(narrow).is_empty())
            .map(|(wide, _)| wide.clone())
    };
    if let Some(plan) = covering(&ours.plan, &theirs.plan) {
        return Ok(plan);
    }
    let (one, other) = (ours.plan.seeds, theirs.plan.seeds);
    if one.ci95.is_none() && other.ci95.is_none() {
        let first = one.first.min(other.first);
        let count = (one.first + one.max).max(other.first + other.max) - first;
        let widened = |plan: &Plan| plan.with_seeds(first, count).map_err(|error| error.cause);
        if let Some(plan) = covering(&widened(&ours.plan)?, &widened(&theirs.plan)?) {
            return Ok(plan);
        }
    }
    Err(format!(
        "only this one has {}, and only that one {}",
        theirs.plan.dropped_from(&ours.plan).join(", "),
        ours.plan.dropped_from(&theirs.plan).join(", ")
    ))
}

/// Stores `theirs`, of the database `source`, here. It is left unfinished, and never starts to run.
pub(super) async fn adopt(
    connection: &mut SqliteConnection,
    source: &mut SqliteConnection,
    mut theirs: StoredPlan,
    revisions: &RevisionMap,
    source_name: &str,
    merged: &mut Merged,
) -> Result<(), StoreError> {
    let mut name = theirs.plan.name.clone();
    for algorithm in &mut theirs.algorithms {
        algorithm.revision = algorithm.revision.and_then(|id| revisions.ours.get(&id).copied());
        (algorithm.check, algorithm.named_code) = (None, String::new());
    }
    let sql = format!("SELECT product_version, submitted_at FROM plans WHERE id = {}", theirs.id);
    let mut row = source.fetch(&sql).await?.remove(0);
    let (is_set_aside, product_version, submitted_at) = (theirs.is_set_aside, row.text(), row.text());
    if is_set_aside && find(connection, &name).await?.is_some() {
        // The number in a set-aside sweep's name differs between databases, so it is matched by its text and its time.
        let same = format!(
            "source = {} AND submitted_at = {}",
            literal(&theirs.plan.source),
            literal(&submitted_at)
        );
        let mut twin = None;
        for candidate in names(connection, &same).await? {
            let ours = require(connection, &candidate).await?;
            let is_twin =
                united_algorithms(connection, &ours, &theirs).await?.and(united_plan(&ours, &theirs)).is_ok();
            twin = twin.or(is_twin.then_some(candidate));
        }
        let stem = name.rsplit_once('.').map_or(name.as_str(), |(stem, _)| stem);
        name = match twin {
            Some(twin) => twin,
            None => free_numbered_name(connection, stem).await?,
        };
        theirs.plan.name.clone_from(&name);
    }
    match find(connection, &name).await? {
        None => {
            let id = insert(connection, &theirs.plan, &theirs.algorithms).await?;
            let state = if theirs.state == SweepState::Cancelled { theirs.state } else { SweepState::Paused };
            let update = sqlx::query(
                "UPDATE plans SET set_aside = ?, product_version = ?, submitted_at = ?, state = ? WHERE id = ?",
            );
            update
                .bind(is_set_aside)
                .bind(product_version)
                .bind(submitted_at)
                .bind(state.name())
                .bind(id)
                .execute(&mut *connection)
                .await?;
        }
        Some(ours) => {
            let algorithms = united_algorithms(connection, &ours, &theirs).await?;
            let (algorithms, plan) = algorithms.and_then(|algorithms| Ok((algorithms, united_plan(&ours, &theirs)?))).map_err(|difference| {
                StoreError::Refused(format!(
                    "{source_name} has another sweep named `{name}`: {difference}. Nothing was merged; give one of them \
                     another name with `broadfarm rename {name} NEW_NAME --db FILE`, and merge again"
                ))
            })?;
            if extend(connection, &ours, &plan, &algorithms).await? && ours.state == SweepState::Finished {
                set_state(connection, ours.id, SweepState::Paused).await?;
            }
        }
    }
    for algorithm in
        theirs.own_algorithms().filter(|own| own.revision.is_some_and(|id| revisions.untested.contains(&id)))
    {
        merged.notes.push(format!(
            "the results of `{}` in `{name}` join others with which they share no trial; \
             `broadfarm verify`, with your code, checks that both ran the same",
            algorithm.name
        ));
    }
    if !merged.sweeps.contains(&name) {
        merged.sweeps.push(name);
    }
    Ok(())
}
