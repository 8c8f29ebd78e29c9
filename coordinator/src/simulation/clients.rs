//! Users who give commands at random.

use broadfarm_proto::v1;
use broadfarm_proto::v1::control_server::Control as _;
use broadfarm_store::{MergeSource, copy_database};
use rand::RngExt;
use rand::seq::{IndexedRandom, IteratorRandom};
use tonic::Request;

use super::farm::Farm;
use super::invariants::Observer;
use super::model::{self, NAMES};
use super::world::{Done, World, answered, pick};
use crate::command::{Command, Control};

impl World {
    pub(super) async fn command(&mut self) {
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

    pub(super) fn submit(&mut self, source: String, replace: bool, has_code: bool) {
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
    pub(super) fn recompute(&mut self) {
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
    pub(super) async fn merge(&mut self) {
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
    pub(super) async fn restart(&mut self, is_elsewhere: bool) {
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
}
