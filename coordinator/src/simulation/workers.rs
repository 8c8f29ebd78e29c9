//! Workers that join, compute, freeze and go at random.

use std::time::Duration;

use broadfarm_proto::v1::work_server::Work as _;
use broadfarm_proto::v1::{self, Fault, FaultKind, Job, ReportRequest, ResultRange};
use rand::RngExt;
use rand::seq::IteratorRandom;
use tonic::Request;

use super::model::{self, BUILT_IN, CODES, Code, Effect};
use super::world::{Done, World, answered, pick};

const MAX_WORKERS: usize = 4;

pub struct Worker {
    id: u64,
    code: Code,
    process: u32,
    /// Each with the process that has it, and that process's code.
    jobs: Vec<(Job, u32, Code)>,
    pub is_frozen: bool,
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

impl World {
    pub(super) fn add_worker(&mut self, code: Code) {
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

    pub(super) async fn disturb(&mut self, index: usize) {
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

    pub(super) async fn heartbeat(&mut self, index: usize, leaving: bool) {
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

    pub(super) async fn pass(&mut self, time: Duration) {
        self.farm().pass(time);
        for index in 0..self.workers.len() {
            if !self.workers[index].is_frozen {
                self.heartbeat(index, false).await;
            }
        }
        self.farm().tick();
    }

    pub(super) fn lease(&mut self, index: usize) {
        let (service, worker) = (self.farm().service.clone(), &mut self.workers[index]);
        let introduction = service.note_contact(worker.introduction()).unwrap();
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
    pub(super) fn report(&mut self, index: usize, mut most: usize) {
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
}
