//! Which of another database's revisions are the same code as ours. Only their content decides.

use std::collections::hash_map::Entry;
use std::collections::{BTreeSet, HashMap};

use broadfarm_sim::is_built_in;
use rusqlite::Connection;

use crate::revisions::runs_of;
use crate::{CellId, RevisionId, outcomes};

/// This many equal trials show that two revisions are the same code. A worker repeats as many.
const DECISIVE_TRIALS: u64 = 8;

/// Our revision for each of theirs.
#[derive(Default)]
pub(super) struct RevisionMap {
    pub ours: HashMap<RevisionId, RevisionId>,
    /// Our revisions that get results with which they have no trial in common.
    pub untested: BTreeSet<RevisionId>,
}

struct Evidence {
    id: RevisionId,
    /// The algorithm, its version and the model's.
    version: (String, u32, u32),
    rank: i64,
    codes: BTreeSet<String>,
    /// The hashes that have no results here, and have failed to repeat one.
    refused_codes: BTreeSet<String>,
    is_disputed: bool,
    /// The sweeps that show its results, less those set aside, whose numbers mean nothing across databases.
    sweeps: BTreeSet<String>,
}

/// By rising rank.
fn evidence(database: &Connection) -> rusqlite::Result<Vec<Evidence>> {
    let texts = |sql: &str, id: RevisionId| -> rusqlite::Result<BTreeSet<String>> {
        database.prepare_cached(sql)?.query_map([id], |row| row.get(0))?.collect()
    };
    let codes = format!("SELECT DISTINCT r.code FROM {}", runs_of("?1"));
    let refused = format!("SELECT code FROM mismatches WHERE revision = ?1 AND code <> '' EXCEPT {codes}");
    let sweeps = "SELECT p.name FROM plans p JOIN plan_algorithms ON plan_id = p.id
                  WHERE revision = ? AND algorithm_id NOT NULL AND NOT set_aside";
    let mut select = database.prepare(
        "SELECT id, name, version, model_version, rank, id IN (SELECT revision FROM mismatches WHERE is_mixed)
         FROM revisions ORDER BY rank",
    )?;
    let rows = select.query_map([], |row| {
        let (id, name, version, model, rank, is_disputed) = row.try_into()?;
        let (codes, refused_codes, sweeps) = (texts(&codes, id)?, texts(&refused, id)?, texts(sweeps, id)?);
        Ok(Evidence { id, version: (name, version, model), rank, codes, refused_codes, is_disputed, sweeps })
    })?;
    rows.collect()
}

/// How many trials both revisions have, or `None` if one of those differs.
fn agreeing_trials(
    (theirs, their_id): (&Connection, RevisionId),
    (ours, our_id): (&Connection, RevisionId),
) -> rusqlite::Result<Option<u64>> {
    let mut their_runs = theirs.prepare(&format!(
        "SELECT r.point_id, a.id, (SELECT key FROM points WHERE id = r.point_id), a.options, r.first_seed, r.end_seed FROM {}",
        runs_of(their_id)
    ))?;
    let mut overlaps = ours.prepare(
        "SELECT t.id, a.id, max(first_seed, ?4), min(end_seed, ?5) FROM points t CROSS JOIN algorithms a CROSS JOIN stored_seeds
         WHERE t.key = ?1 AND a.revision = ?2 AND a.options = ?3 AND point_id = t.id AND algorithm_id = a.id
             AND first_seed < ?5 AND end_seed > ?4",
    )?;
    let (mut runs, mut agreeing) = (their_runs.query([])?, 0);
    while let Some(run) = runs.next()? {
        let (point, algorithm, key, options, first, end): (_, _, String, String, u32, u32) =
            run.try_into()?;
        let (their_cell, mut shared) =
            (CellId { point, algorithm }, overlaps.query((key, our_id, options, first, end))?);
        while let Some(overlap) = shared.next()? {
            let (point, algorithm, first, end) = overlap.try_into()?;
            let our_cell = CellId { point, algorithm };
            let size =
                outcomes::portion_size(ours, our_cell)?.min(outcomes::portion_size(theirs, their_cell)?);
            for seeds in outcomes::in_portions(first..end, size) {
                let our_results = outcomes::read(ours, our_cell, seeds.clone())?;
                let mut pairs = our_results.iter().zip(outcomes::read(theirs, their_cell, seeds)?);
                // Both ways, so that a timing must be one to both, whichever is merged into the other.
                if pairs
                    .any(|((one, _), (other, _))| one.difference(&other).or(other.difference(one)).is_some())
                {
                    return Ok(None);
                }
                agreeing += our_results.len() as u64;
            }
        }
    }
    Ok(Some(agreeing))
}

/// Whether they have a hash in common that tells them from the other revisions of either database.
fn share_a_hash(one: &Evidence, other: &Evidence, all: [&[Evidence]; 2]) -> bool {
    let is_telling = |code: &String| {
        let has_it = |revision: &&Evidence| {
            revision.version == one.version
                && revision.is_disputed == one.is_disputed
                && revision.codes.contains(code)
        };
        !code.is_empty() && all.iter().all(|revisions| revisions.iter().filter(has_it).count() == 1)
    };
    one.codes.intersection(&other.codes).any(is_telling)
}

/// Two revisions are one if nothing is known against it, and they share a hash, a sweep's name or enough trials.
/// Each of theirs that is like none of ours is added.
pub(super) fn map_revisions(theirs: &Connection, ours: &Connection) -> rusqlite::Result<RevisionMap> {
    let (their_revisions, our_revisions, mut pairs) = (evidence(theirs)?, evidence(ours)?, Vec::new());
    for their in &their_revisions {
        for our in our_revisions
            .iter()
            .filter(|our| (&our.version, our.is_disputed) == (&their.version, their.is_disputed))
        {
            let has_hash =
                is_built_in(&our.version.0) || share_a_hash(their, our, [&their_revisions, &our_revisions]);
            // Their sweeps without results must not come to show ours.
            let has_name =
                !our.sweeps.is_disjoint(&their.sweeps) && (!their.codes.is_empty() || our.codes.is_empty());
            let least_agreeing = if our.codes.is_disjoint(&their.codes) { DECISIVE_TRIALS } else { 1 };
            if our.refused_codes.is_disjoint(&their.codes)
                && their.refused_codes.is_disjoint(&our.codes)
                && let Some(agreeing) = agreeing_trials((theirs, their.id), (ours, our.id))?
                && (has_hash || has_name || agreeing >= least_agreeing)
            {
                pairs.push(((has_hash, has_name, agreeing, our.rank), their, our));
            }
        }
    }
    pairs.sort_by_key(|&(strength, ..)| std::cmp::Reverse(strength));
    let mut map = RevisionMap::default();
    for ((.., agreeing, _), their, our) in pairs {
        if map.ours.contains_key(&their.id) || map.ours.values().any(|&taken| taken == our.id) {
            continue;
        }
        map.ours.insert(their.id, our.id);
        match (their.codes.is_empty(), our.codes.is_empty()) {
            (false, false) if agreeing == 0 => drop(map.untested.insert(our.id)),
            // Our sweeps that wait for their first results show these only once a worker has repeated some.
            (false, true) => drop(
                ours.execute("UPDATE plan_algorithms SET algorithm_id = NULL WHERE revision = ?", [our.id])?,
            ),
            _ => {}
        }
    }
    add_the_rest(ours, &their_revisions, &our_revisions, &mut map)?;
    Ok(map)
}

/// They keep their order. Where we have a revision of that version, it stays the current one.
fn add_the_rest(
    ours: &Connection,
    their_revisions: &[Evidence],
    our_revisions: &[Evidence],
    map: &mut RevisionMap,
) -> rusqlite::Result<()> {
    let below = our_revisions.first().map_or(0, |lowest| lowest.rank) - their_revisions.len() as i64;
    let above = our_revisions.last().map_or(0, |highest| highest.rank) + 1;
    for (place, their) in (0..).zip(their_revisions) {
        if let Entry::Vacant(unmapped) = map.ours.entry(their.id) {
            let is_known = our_revisions.iter().any(|our| our.version == their.version);
            let ((name, version, model), rank) =
                (&their.version, place + if is_known { below } else { above });
            ours.execute("INSERT INTO revisions VALUES (NULL, ?, ?, ?, ?)", (name, version, model, rank))?;
            unmapped.insert(ours.last_insert_rowid());
        }
    }
    Ok(())
}
