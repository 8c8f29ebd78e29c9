//! What a user should know of the code behind a sweep's results.

use std::collections::BTreeMap;

use crate::fetch::{Fetch, literal};
use crate::{Reader, StoreError, SweepProgress};

/// How many results a sweep has of each hash, for each algorithm that is not built in.
type Codes = BTreeMap<String, Vec<(String, u64)>>;

fn quoted<'a>(names: impl IntoIterator<Item = &'a String>) -> String {
    names.into_iter().map(|name| format!("`{name}`")).collect::<Vec<_>>().join(", ")
}

impl Reader {
    /// Fills in the `notes` and the `dispute` of each sweep.
    pub(crate) async fn add_code_notes(&mut self, sweeps: &mut [SweepProgress]) -> Result<(), StoreError> {
        let names: Vec<String> = sweeps.iter().map(|sweep| literal(&sweep.name)).collect();
        let named = format!("p.name IN ({})", names.join(", "));
        let mut notes = BTreeMap::<String, Vec<String>>::new();
        let stored =
            format!("SELECT p.name, note FROM plans p JOIN plan_notes ON plan_id = p.id WHERE {named}");
        for mut row in self.fetch(&stored).await? {
            notes.entry(row.text()).or_default().push(row.text());
        }
        let (codes, rivals) = (self.codes(&named).await?, self.rival_revisions().await?);
        // While `--replace` is pending, the sweep is about to leave its revision.
        let disputes = format!(
            "SELECT DISTINCT p.name, pa.name, m.code, m.stored_code, m.cause
             FROM mismatches m CROSS JOIN plan_algorithms pa CROSS JOIN plans p
             WHERE m.is_mixed AND pa.revision = m.revision AND pa.checking IS NOT 'replace' AND p.id = pa.plan_id AND {named}"
        );
        let disputes: Vec<[String; 5]> =
            self.fetch(&disputes).await?.into_iter().map(|mut row| [(); 5].map(|()| row.text())).collect();
        for sweep in sweeps {
            let name = &sweep.name;
            sweep.notes = notes.remove(name).unwrap_or_default();
            let closing = disputes
                .iter()
                .find(|[of, ..]| of == name)
                .filter(|_| sweep.done + sweep.failed < sweep.total);
            for (algorithm, counts) in codes.get(name).into_iter().flatten() {
                let has = |code: &String| counts.iter().any(|(known, _)| known == code);
                let dispute = disputes.iter().find(|[of, about, code, stored_code, _]| {
                    (of, about) == (name, algorithm) && has(code) && has(stored_code)
                });
                sweep.dispute = sweep.dispute.take().or(dispute.map(|[.., cause]| cause.clone()));
                sweep
                    .notes
                    .extend((counts.len() > 1).then(|| mixture(name, algorithm, counts, dispute.is_some())));
            }
            sweep
                .notes
                .extend(rivals.iter().filter(|(of, _)| of.contains(name)).map(|(_, note)| note.clone()));
            if let Some([.., cause]) = closing.filter(|_| sweep.dispute.is_none() && !sweep.is_set_aside) {
                sweep
                    .notes
                    .push(format!("`{name}` can go on only with --replace, since in another sweep {cause}"));
            }
        }
        Ok(())
    }

    async fn codes(&mut self, named: &str) -> Result<BTreeMap<String, Codes>, StoreError> {
        let sql = format!(
            "SELECT p.name, pa.name, r.code, sum(min(r.end_seed, c.end_seed) - max(r.first_seed, c.first_seed))
             FROM plans p CROSS JOIN plan_algorithms pa CROSS JOIN plan_cells c CROSS JOIN code_runs r
             WHERE {named} AND pa.plan_id = p.id AND EXISTS (SELECT 1 FROM code_runs WHERE algorithm_id = pa.algorithm_id)
                 AND c.plan_id = p.id AND c.position = pa.position AND r.algorithm_id = pa.algorithm_id
                 AND r.point_id = c.point_id AND r.first_seed < c.end_seed AND r.end_seed > c.first_seed
             GROUP BY 1, 2, 3"
        );
        let mut codes = BTreeMap::<String, Codes>::new();
        for mut row in self.fetch(&sql).await? {
            codes
                .entry(row.text())
                .or_default()
                .entry(row.text())
                .or_default()
                .push((row.text(), row.whole()));
        }
        Ok(codes)
    }

    /// A note for each version whose sweeps have different revisions, with the sweeps that it concerns.
    async fn rival_revisions(&mut self) -> Result<Vec<(Vec<String>, String)>, StoreError> {
        let sql = "SELECT DISTINCT v.name, v.version, v.model_version, v.rank, p.name,
                          EXISTS (SELECT 1 FROM mismatches WHERE revision = v.id)
                   FROM plans p CROSS JOIN plan_algorithms pa CROSS JOIN revisions v
                   WHERE NOT p.set_aside AND pa.plan_id = p.id AND v.id = pa.revision
                       AND EXISTS (SELECT 1 FROM code_runs WHERE algorithm_id = pa.algorithm_id)
                   ORDER BY p.id";
        let mut versions = BTreeMap::<(String, u32, u32), (BTreeMap<i64, Vec<String>>, bool)>::new();
        for mut row in self.fetch(sql).await? {
            let (by_rank, has_differed) = versions.entry((row.text(), row.whole(), row.whole())).or_default();
            by_rank.entry(row.whole()).or_default().push(row.text());
            *has_differed |= row.flag();
        }
        let note = |((algorithm, version, _), (mut by_rank, has_differed)): (
            _,
            (BTreeMap<i64, Vec<String>>, bool),
        )| {
            let (_, current) = by_rank.pop_last()?;
            let others: Vec<String> = by_rank.into_values().flatten().collect();
            let (these, those) = (quoted(&others), quoted(&current));
            let note = match has_differed {
                true => format!(
                    "version {version} of `{algorithm}` is not the same code in every sweep: the results in {these} are \
                     of other code than those in {those}. Run or submit a sweep with --replace to give it your present code"
                ),
                false => format!(
                    "the results of `{algorithm}` in {these} are kept apart from those in {those}, and may be of other \
                     code; `broadfarm verify`, with your code, checks them all, and --replace gives a sweep that code"
                ),
            };
            (!others.is_empty()).then(|| ([current, others].concat(), note))
        };
        Ok(versions.into_iter().filter_map(note).collect())
    }
}

fn mixture(sweep: &str, algorithm: &str, counts: &[(String, u64)], do_differ: bool) -> String {
    let part = |(code, trials): &(String, u64)| match code.as_str() {
        "" => format!("{trials} without a hash"),
        code => format!("{trials} of {code}"),
    };
    let parts: Vec<String> = counts.iter().map(part).collect();
    let finding = match do_differ {
        true => "They are known to differ".to_owned(),
        false => format!("No difference is known; `broadfarm verify {sweep}`, with your code, looks for one"),
    };
    format!(
        "`{sweep}` holds trials of `{algorithm}` from {} different code hashes: {}. {finding}",
        counts.len(),
        parts.join(", ")
    )
}
