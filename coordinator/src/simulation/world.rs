//! One run: its random steps, the checks after each turn of the engine, and its end.

use std::collections::BTreeSet;
use std::path::PathBuf;

use broadfarm_proto::v1;
use broadfarm_proto::v1::control_server::Control as _;
use broadfarm_store::{Check, StoredPlan};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;
use tempfile::TempDir;
use tonic::{Request, Status};

use super::Tally;
use super::farm::{Farm, LEASE_TIMEOUT};
use super::invariants::{Key, Observer, Sweeps};
use super::model::{CODES, Code, Effect, Flaw, OWN};
use super::workers::Worker;

const MAX_TURNS_TO_END: usize = 3000;

/// What a call has done, as far as the invariants must know.
pub enum Done {
    Nothing,
    /// Built-in trials that a worker was told are stored.
    Stored(Vec<Key>),
    Deleted(String),
    Renamed,
    /// The point and the algorithm whose trials were removed.
    Discarded(String, String),
    /// Results of other code may have joined ours, as the merge said.
    MergedUntested,
}

pub struct World {
    pub rng: Pcg64Mcg,
    pub farm: Option<Farm<Done>>,
    pub observer: Observer,
    /// As they were after the last turn.
    pub sweeps: Sweeps,
    pub gone_ids: BTreeSet<i64>,
    pub workers: Vec<Worker>,
    pub next_worker: u64,
    /// The user's present code, which most new workers have.
    pub code: Code,
    /// Every database there has been. The last is the coordinator's.
    pub databases: Vec<PathBuf>,
    has_merged_untested: bool,
    /// In calm runs sweeps get far, and in busy ones commands meet.
    commands_percent: u32,
    pub history: Vec<String>,
    tally: Tally,
    pub folder: TempDir,
}

pub fn pick<T: Clone>(choices: &[T], rng: &mut Pcg64Mcg) -> T {
    choices.choose(rng).unwrap().clone()
}

fn waits_for_named_code(stored: &StoredPlan) -> bool {
    stored.algorithm(OWN).is_some_and(|own| own.check == Some(Check::Replace) && !own.named_code.is_empty())
}

/// A refusal of bad input is an answer like any other. Nothing else may go wrong.
pub fn answered<T>(answer: Result<T, Status>) -> Option<T> {
    answer.inspect_err(|refusal| assert_eq!(refusal.code(), tonic::Code::InvalidArgument, "{refusal}")).ok()
}

impl World {
    pub async fn new(seed: u64) -> Self {
        // In memory, a commit does not wait for a disk.
        let folder = tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir()).unwrap();
        let (mut rng, database) = (Pcg64Mcg::seed_from_u64(seed), folder.path().join("0.db"));
        Self {
            farm: Some(Farm::start(&database, &mut rng).await),
            observer: Observer::open(&database),
            databases: vec![database],
            commands_percent: pick(&[2, 3, 6], &mut rng),
            code: pick(&CODES, &mut rng),
            rng,
            sweeps: Sweeps::new(),
            gone_ids: BTreeSet::new(),
            workers: Vec::new(),
            next_worker: 0,
            has_merged_untested: false,
            history: Vec::new(),
            tally: Tally::new(),
            folder,
        }
    }

    pub async fn end(mut self) -> Tally {
        drop(self.observer);
        self.farm.take().unwrap().stop().await;
        self.tally
    }

    pub fn farm(&mut self) -> &mut Farm<Done> {
        self.farm.as_mut().unwrap()
    }

    pub fn note(&mut self, event: &'static str, details: impl std::fmt::Debug) {
        *self.tally.entry(event).or_default() += 1;
        self.history.push(format!("{event} {details:?}"));
    }

    pub async fn random_step(&mut self) {
        if self.workers.is_empty() {
            self.add_worker(self.code);
        }
        let worker = self.rng.random_range(0..self.workers.len());
        let is_awake = !self.workers[worker].is_frozen;
        match self.rng.random_range(0..100) {
            // Commands come in bursts, so that they meet in the queue, and reports meet them there.
            chance if chance < self.commands_percent => {
                for _ in 0..pick(&[1, 1, 2, 3], &mut self.rng) {
                    self.command().await;
                }
            }
            chance if chance < 2 * self.commands_percent => self.disturb(worker).await,
            _ if self.sweeps.values().all(|sweep| sweep.state != "running")
                && self.rng.random_ratio(1, 5) =>
            {
                self.command().await;
                self.turn().await;
            }
            0..16 => {
                let time = LEASE_TIMEOUT / 8 * self.rng.random_range(0..4);
                self.pass(time).await
            }
            16..26 if is_awake => self.lease(worker),
            26..38 if is_awake => self.report(worker, usize::MAX),
            38..40 if is_awake => self.report(worker, 1),
            40..70 if is_awake => {
                self.lease(worker);
                self.report(worker, usize::MAX);
            }
            _ => self.turn().await,
        }
    }

    pub async fn turn(&mut self) {
        let done = self.farm().turn().await;
        self.history.push("turn".to_owned());
        self.has_merged_untested |= done.iter().any(|done| matches!(done, Done::MergedUntested));
        let changed = self.observer.read();
        if changed.is_some() || !done.is_empty() {
            let [held, rebuilt] = self.farm().both_memories().await;
            assert_eq!(held, rebuilt, "memory is not that of a restart");
        }
        if let Some(sweeps) = changed {
            let before = std::mem::replace(&mut self.sweeps, sweeps);
            self.observer.check_points();
            self.observer.check_runs();
            self.check_nothing_is_lost(&before, &done);
            self.check_sweeps(&before).await;
        }
        self.check_order(&done);
    }

    fn check_nothing_is_lost(&mut self, before: &Sweeps, done: &[Done]) {
        assert!(
            self.sweeps.keys().all(|id| !self.gone_ids.contains(id)),
            "a sweep has the id of a deleted one"
        );
        for (id, old) in before {
            let Some(new) = self.sweeps.get(id) else {
                // A rename or a replacement in the same turn may have given it the name that was deleted.
                let is_named = |done: &Done| {
                    matches!(done, Done::Deleted(name) if name.starts_with(&old.name))
                        || matches!(done, Done::Renamed)
                };
                assert!(done.iter().any(is_named), "`{}` is gone", old.name);
                self.gone_ids.insert(*id);
                continue;
            };
            for (key, row) in &old.rows {
                let is_named = |done: &Done| matches!(done, Done::Discarded(point, algorithm) if (algorithm, point) == (&key.0, &key.2));
                assert!(
                    new.rows.get(key) == Some(row) || done.iter().any(is_named),
                    "`{}` has lost {key:?}",
                    new.name
                );
            }
        }
    }

    /// An acknowledged result is stored, unless a command that came later removed it.
    fn check_order(&self, done: &[Done]) {
        let since_removal =
            done.iter().rev().take_while(|done| !matches!(done, Done::Deleted(_) | Done::Discarded(..)));
        let mut stored = self.observer.connection.prepare_cached(
            "SELECT 1 FROM points p, algorithms a, results WHERE a.name = ? AND p.key = ? AND (point_id, algorithm_id, seed) = (p.id, a.id, ?)",
        ).unwrap();
        for done in since_removal {
            let Done::Stored(keys) = done else { continue };
            keys.iter().for_each(|key| {
                assert!(stored.exists((&key.0, &key.2, key.3)).unwrap(), "{key:?} was acknowledged")
            });
        }
    }

    async fn check_sweeps(&mut self, before: &Sweeps) {
        let (mut met, mut of_several_hashes) = (Vec::new(), Vec::new());
        for (id, sweep) in &self.sweeps {
            let old = before.get(id);
            sweep.check_rows();
            // A sample cannot miss a difference in every trial.
            let is_pure = Effect::ALL.iter().any(|&effect| sweep.is_all_of(&[effect]));
            let is_slightly_mixed =
                sweep.is_all_of(&[Effect::Original, Effect::Slight]) && sweep.hash_count() > 1;
            assert!(
                is_pure || is_slightly_mixed || self.has_merged_untested,
                "`{}` mixes different code",
                sweep.name
            );
            if ["finished", "failed"].contains(&&*sweep.state) {
                let (has_later_round, is_new) =
                    (sweep.check_finished(), old.is_none_or(|old| old.state != sweep.state));
                met.extend((is_new && has_later_round).then_some("later round"));
                met.extend(is_new.then_some(if sweep.state == "failed" {
                    "failed sweep"
                } else {
                    "finished sweep"
                }));
            }
            met.extend(
                (sweep.name.contains('.') && old.is_some_and(|old| old.name != sweep.name))
                    .then_some("set aside"),
            );
            if sweep.hash_count() > 1 && old.is_none_or(|old| old.hash_count() < 2) {
                of_several_hashes.push(sweep.name.clone());
            }
        }
        met.into_iter().for_each(|event| self.note(event, ()));
        for name in of_several_hashes {
            let notes = self.status(&name).await.notes;
            assert!(
                notes.iter().any(|note| note.contains("different code hashes")),
                "`{name}` has only {notes:?}"
            );
            self.note("two hashes", name);
        }
    }

    async fn status(&mut self, name: &str) -> v1::SweepStatus {
        let request = Request::new(v1::StatusRequest { sweeps: vec![name.to_owned()], wait_ms: 0 });
        self.farm().service.status(request).await.unwrap().into_inner().sweeps.remove(0)
    }

    /// Given a worker with the code of its results, every running sweep ends. One of mixed code ends by `--replace`.
    pub async fn run_to_the_end(&mut self) {
        self.turn().await;
        for (is_mixed,) in self.observer.rows("SELECT is_mixed FROM mismatches") {
            self.note(if is_mixed { "dispute" } else { "refused worker" }, ());
        }
        loop {
            // A sweep that waits for other code holds up those that share its trials, so it goes first.
            let served: Vec<_> =
                self.farm().service.0.live().sweeps.values().map(|sweep| sweep.stored.clone()).collect();
            let served = served.into_iter().min_by_key(|stored| !waits_for_named_code(stored));
            let Some(stored) = served else { break };
            let (name, own) = (&stored.plan.name, stored.algorithm(OWN));
            let results: Vec<(String, f64)> = self.observer.rows(&format!(
                "SELECT DISTINCT p.key, y_m FROM results JOIN points p ON p.id = point_id JOIN algorithms a ON a.id = algorithm_id
                 WHERE a.revision = {}",
                own.and_then(|own| own.revision).unwrap_or(0)
            ));
            let sound = CODES.iter().filter(|code| {
                code.flaw == Flaw::None
                    && own.and_then(|own| own.version).is_none_or(|version| version == code.offer().version)
            });
            let capable =
                sound.clone().find(|code| results.iter().all(|(point, y_m)| code.effect.y_m(point) == *y_m));
            let is_disputed = own
                .and_then(|own| own.revision)
                .is_some_and(|id| self.farm().service.0.live().vetting.revision(id).dispute.is_some());
            self.workers.clear();
            self.code = *capable.or(sound.clone().next()).unwrap();
            self.add_worker(self.code);
            // A user who has asked for code that never comes can still take that back.
            let wants_other_code = waits_for_named_code(&stored);
            let mut may_replace = capable.is_none() || is_disputed || wants_other_code;
            for turn in 0.. {
                assert!(turn < MAX_TURNS_TO_END, "`{name}` never ends: {:?}", self.status(name).await);
                self.pass(LEASE_TIMEOUT / 8).await;
                self.lease(0);
                self.report(0, usize::MAX);
                self.turn().await;
                if !self.farm().service.0.live().sweeps.contains_key(&stored.id) {
                    break;
                }
                if may_replace && (wants_other_code || self.status(name).await.is_stuck) {
                    // The file of a sweep that was renamed has its old name.
                    let rest = stored.plan.source.split_once('\n').unwrap().1;
                    self.submit(format!("name = '{name}'\n{rest}"), true, true);
                    may_replace = false;
                }
            }
        }
        assert!(self.sweeps.values().all(|sweep| sweep.state != "running"), "a running sweep is not served");
    }
}
