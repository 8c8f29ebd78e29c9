//! Clients and workers that act at random.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::time::Duration;

use broadfarm_proto::v1::control_server::Control as _;
use broadfarm_proto::v1::work_server::Work as _;
use broadfarm_proto::v1::{self, Fault, FaultKind, Job, ReportRequest, ResultRange};
use broadfarm_store::{Check, MergeSource, copy_database};
use rand::seq::{IndexedRandom, IteratorRandom};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;
use tempfile::TempDir;
use tonic::{Request, Status};

use super::Tally;
use super::farm::{Farm, LEASE_TIMEOUT};
use super::invariants::{Key, Observer, Sweeps};
use super::model::{self, BUILT_IN, CODES, Code, Effect, Flaw, NAMES, OWN};
use crate::command::{Command, Control};

const MAX_WORKERS: usize = 4;
const MAX_TURNS_TO_END: usize = 3000;

/// What a call has done, as far as the invariants must know.
enum Done {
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

struct Worker {
    id: u64,
    code: Code,
    process: u32,
    /// Each with the process that has it, and that process's code.
    jobs: Vec<(Job, u32, Code)>,
    is_frozen: bool,
}

impl Worker {
    fn introduction(&self) -> Option<v1::Worker> {
        let built_in = v1::Algorithm { name: BUILT_IN.into(), version: 1, ..Default::default() };
        Some(v1::Worker {
            id: self.id,
            name: format!("w{}", self.id),
            protocol_version: 1,
            model_version: 1,
            threads: 2,
            algorithms: vec![built_in, self.code.offer()],
            parameters: v1::Worker::later_parameters(),
        })
    }
}

pub struct World {
    rng: Pcg64Mcg,
    farm: Option<Farm<Done>>,
    observer: Observer,
    /// As they were after the last turn.
    sweeps: Sweeps,
    gone_ids: BTreeSet<i64>,
    workers: Vec<Worker>,
    next_worker: u64,
    /// The user's present code, which most new workers have.
    code: Code,
    /// Every database there has been. The last is the coordinator's.
    databases: Vec<PathBuf>,
    has_merged_untested: bool,
    /// In calm runs sweeps get far, and in busy ones commands meet.
    commands_percent: u32,
    pub history: Vec<String>,
    tally: Tally,
    folder: TempDir,
}

fn pick<T: Clone>(choices: &[T], rng: &mut Pcg64Mcg) -> T {
    choices.choose(rng).unwrap().clone()
}

/// A refusal of bad input is an answer like any other. Nothing else may go wrong.
fn answered<T>(answer: Result<T, Status>) -> Option<T> {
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

    fn farm(&mut self) -> &mut Farm<Done> {
        self.farm.as_mut().unwrap()
    }

    fn note(&mut self, event: &'static str, details: impl std::fmt::Debug) {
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

    fn add_worker(&mut self, code: Code) {
        self.next_worker += 1;
        self.note("worker", (self.next_worker, code));
        self.workers.push(Worker {
            id: self.next_worker,
            code,
            process: 0,
            jobs: Vec::new(),
            is_frozen: false,
        });
    }

    async fn disturb(&mut self, index: usize) {
        let (id, code) = (self.workers[index].id, pick(&CODES, &mut self.rng));
        match self.rng.random_range(0..12) {
            0..3 if self.workers.len() < MAX_WORKERS => self.add_worker(code),
            3 if self.workers.len() < MAX_WORKERS => self.add_worker(self.code),
            4 => {
                self.note("edit", code);
                self.code = code;
                while !self.workers.is_empty() {
                    self.heartbeat(0, true).await;
                }
            }
            5 | 6 => self.heartbeat(index, true).await,
            7 => {
                self.note("kill", id);
                self.workers.remove(index);
            }
            8 | 9 => {
                self.note("freeze or thaw", id);
                self.workers[index].is_frozen ^= true;
            }
            10 if self.workers[index].code.hash == "original" => {
                let effect = pick(&[Effect::Original, Effect::OtherData], &mut self.rng);
                self.note("new process", (id, effect));
                let worker = &mut self.workers[index];
                (worker.process, worker.code.effect) = (worker.process + 1, effect);
            }
            // The answer that held a job never arrived.
            _ => drop(self.workers[index].jobs.pop()),
        }
    }

    async fn heartbeat(&mut self, index: usize, leaving: bool) {
        let (service, worker) = (self.farm().service.clone(), &self.workers[index]);
        let lease_ids = worker.jobs.iter().map(|(job, ..)| job.lease_id).collect();
        service
            .heartbeat(Request::new(v1::HeartbeatRequest {
                worker: worker.introduction(),
                lease_ids,
                leaving,
            }))
            .await
            .unwrap();
        if leaving {
            let id = self.workers.remove(index).id;
            self.note("leave", id);
        }
    }

    async fn pass(&mut self, time: Duration) {
        self.farm().pass(time);
        for index in 0..self.workers.len() {
            if !self.workers[index].is_frozen {
                self.heartbeat(index, false).await;
            }
        }
        self.farm().tick();
    }

    fn lease(&mut self, index: usize) {
        let (service, worker) = (self.farm().service.clone(), &mut self.workers[index]);
        let introduction = service.hear(worker.introduction()).unwrap();
        if worker.jobs.len() < 3
            && let Some(job) = service.next_job(&introduction, worker.process).unwrap()
        {
            let details =
                (worker.id, job.lease_id % 1000, job.algorithm.clone().unwrap().name, job.ranges.clone());
            worker.jobs.push((job, worker.process, worker.code));
            self.note("lease", details);
        }
    }

    /// Computes up to `most` trials of one job.
    fn report(&mut self, index: usize, mut most: usize) {
        let worker = &mut self.workers[index];
        let Some(chosen) = (0..worker.jobs.len()).choose(&mut self.rng) else { return };
        let (job, process, code) = worker.jobs.swap_remove(chosen);
        let (algorithm, mut ranges, mut fault, mut keys) =
            (job.algorithm.unwrap(), Vec::new(), None, Vec::new());
        for v1::TrialRange { parameters, first_seed, count } in job.ranges {
            let mut results = Vec::new();
            for seed in (first_seed..first_seed + count).take(most) {
                if code.fails(&algorithm.name, seed) {
                    (fault, most) = (Some(Fault::new(FaultKind::Error, "it fails")), 0);
                    break;
                }
                results.push(model::result(
                    &algorithm.name,
                    &algorithm.options,
                    &parameters,
                    seed,
                    code.effect,
                ));
                keys.extend(
                    (algorithm.name == BUILT_IN)
                        .then(|| (BUILT_IN.into(), "{}".into(), parameters.clone(), seed)),
                );
                most -= 1;
            }
            ranges.push(ResultRange { parameters, first_seed, results });
        }
        let details = (worker.id, job.lease_id % 1000, fault.is_some());
        let request = ReportRequest {
            worker: worker.introduction(),
            lease_id: job.lease_id,
            algorithm: Some(algorithm),
            ranges,
            fault,
            process,
        };
        self.note("report", details);
        // A worker that hears no answer sends its report again.
        for _ in 0..pick(&[1, 1, 1, 1, 1, 1, 1, 2], &mut self.rng) {
            let (service, request, keys) = (self.farm().service.clone(), request.clone(), keys.clone());
            self.farm().call(async move {
                answered(service.report(Request::new(request)).await)
                    .map_or(Done::Nothing, |_| Done::Stored(keys))
            });
        }
    }

    async fn command(&mut self) {
        let stored = self
            .sweeps
            .values()
            .choose(&mut self.rng)
            .map(|sweep| (sweep.name.clone(), sweep.source.clone()));
        let new_name = pick(&NAMES, &mut self.rng).to_owned();
        let (name, source) =
            stored.unwrap_or_else(|| (new_name.clone(), model::sweep_file(&new_name, &mut self.rng)));
        let (service, flag) = (self.farm().service.clone(), self.rng.random_bool(0.5));
        let steering = v1::SteerRequest {
            sweep: if self.rng.random_bool(0.8) { name.clone() } else { String::new() },
            retry_failed: flag,
        };
        let has_code = self.rng.random_bool(0.5);
        match self.rng.random_range(0..40) {
            0..11 => {
                let source = model::sweep_file(&new_name, &mut self.rng);
                self.submit(source, flag, has_code);
            }
            11..17 => self.submit(source, flag, has_code),
            action @ 17..26 => {
                self.note(["pause", "cancel", "resume"][(action as usize - 17).min(2)], &steering);
                self.farm().call(async move {
                    let request = Request::new(steering);
                    answered(match action {
                        17 => service.pause(request).await,
                        18 => service.cancel(request).await,
                        _ => service.resume(request).await,
                    });
                    Done::Nothing
                });
            }
            26..32 => {
                self.note("delete", &name);
                let request = v1::DeleteRequest { sweeps: vec![name.clone()], dry_run: false };
                self.farm().call(async move {
                    answered(service.delete(Request::new(request)).await)
                        .map_or(Done::Nothing, |_| Done::Deleted(name))
                });
            }
            32 | 33 => {
                self.note("rename", (&name, &new_name));
                let request = v1::RenameRequest { sweep: name, new_name };
                self.farm().call(async move {
                    answered(service.rename(Request::new(request)).await)
                        .map_or(Done::Nothing, |_| Done::Renamed)
                });
            }
            34 => self.recompute(),
            35..38 => self.merge().await,
            _ => self.restart(flag).await,
        }
    }

    fn submit(&mut self, source: String, replace: bool, has_code: bool) {
        let algorithms = Vec::from_iter(has_code.then(|| self.code.offer()));
        let (service, retry_failed) = (self.farm().service.clone(), self.rng.random_bool(0.2));
        self.note("submit", (&source, replace, retry_failed, algorithms.first().map(|own| &own.code)));
        let request = v1::SubmitRequest {
            sweeps: vec![v1::SweepFile { source, ..Default::default() }],
            replace,
            retry_failed,
            algorithms,
        };
        self.farm().call(async move {
            answered(service.submit(Request::new(request)).await);
            Done::Nothing
        });
    }

    /// As `verify --recompute` does, with a cell that it takes for wrong.
    fn recompute(&mut self) {
        let cells: Vec<(String, i64, i64, String, String)> = self.observer.rows(
            "SELECT DISTINCT sweep, p.id, a.id, p.key, a.name
             FROM cell_runs JOIN points p ON p.id = point_id JOIN algorithms a ON a.id = algorithm_id",
        );
        let Some((sweep, point_id, algorithm_id, point, algorithm)) = cells.choose(&mut self.rng).cloned()
        else {
            return;
        };
        let (first_seed, end_seed) = pick(&[(0, u32::MAX), (1, 2)], &mut self.rng);
        self.note("recompute", (&point, &algorithm, first_seed));
        let discarded = vec![v1::StoredRange { point_id, algorithm_id, first_seed, end_seed }];
        let request = v1::RecomputeRequest {
            sweeps: vec![v1::WrongTrials { sweep, discarded, unrepeated: Vec::new() }],
        };
        let service = self.farm().service.clone();
        self.farm().call(async move {
            answered(service.recompute(Request::new(request)).await)
                .map_or(Done::Nothing, |_| Done::Discarded(point, algorithm))
        });
    }

    /// Merges an earlier database, or a copy of the present one that was made before the commands in the queue.
    async fn merge(&mut self) {
        let (source, copy) = (
            pick(&self.databases, &mut self.rng),
            self.folder.path().join(format!("copy-{}.db", self.history.len())),
        );
        self.note("merge", source.file_name());
        copy_database(&source, &copy).await.unwrap();
        let shared = self.farm().service.0.clone();
        self.farm().call(async move {
            let (reply, answer) = tokio::sync::oneshot::channel();
            let merge = Control::Merge(MergeSource { name: "other".into(), copy }, reply);
            assert!(shared.engine.try_send(Command::Control(merge)).is_ok());
            match answer.await.unwrap() {
                Ok(merged) if merged.notes.iter().any(|note| note.contains("share no trial")) => {
                    Done::MergedUntested
                }
                Ok(_) => Done::Nothing,
                Err(refusal) => {
                    assert!(refusal.message().contains("has another sweep named"), "{refusal}");
                    Done::Nothing
                }
            }
        });
    }

    /// With `is_elsewhere` it starts on a new database, so that there is another to merge.
    async fn restart(&mut self, is_elsewhere: bool) {
        self.note("restart", is_elsewhere);
        self.observer.connection = rusqlite::Connection::open_in_memory().unwrap();
        self.farm.take().unwrap().stop().await;
        if is_elsewhere {
            self.databases.push(self.folder.path().join(format!("{}.db", self.databases.len())));
            (self.sweeps, self.gone_ids) = Default::default();
        }
        let database = self.databases.last().unwrap();
        self.farm = Some(Farm::start(database, &mut self.rng).await);
        self.observer = Observer::open(database);
    }

    async fn turn(&mut self) {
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
            let served =
                self.farm().service.0.live().sweeps.values().next().map(|sweep| sweep.stored.clone());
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
            // A user who has asked for other code than the results' can still take that back.
            let wants_other_code =
                own.is_some_and(|own| own.check == Some(Check::Replace) && !own.named_code.is_empty());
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
