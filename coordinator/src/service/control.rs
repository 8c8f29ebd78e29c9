//! The service that researchers call.

use std::time::Duration;

use broadfarm_plan::{Input, Plan, WeatherInput};
use broadfarm_proto::v1::control_server::Control;
use broadfarm_proto::v1::{
    self, PullChunk, PullRequest, StatusRequest, StatusResponse, SteerRequest, SteerResponse, SubmitRequest,
    SubmitResponse, SweepFile,
};
use broadfarm_sim::{UserList, Weather, is_built_in, nearest_name};
use broadfarm_store::{CellId, Submission, Terms, Unrepeated, WrongTrials};
use futures_util::stream::BoxStream;
use tonic::{Request, Response, Status};

use super::status::{add_live_figures, read_status};
use super::{Service, intake, stopping, upload};
use crate::command::{self, Action, Command, Reply};
use crate::reading::reading_error;
use crate::scheduler::Offer;

const MAX_STATUS_WAIT_MS: u32 = 10_000;

impl Service {
    /// `offers` are the client's own algorithms.
    fn plan(&self, file: SweepFile, offers: &[Offer]) -> Result<Plan, Box<dyn std::error::Error>> {
        let mut inputs = Vec::new();
        for sent in file.users_files {
            let users =
                UserList::from_bytes(&sent.users).map_err(|error| format!("{}: {error}", sent.path))?;
            inputs.push(Input::new(sent.path, sent.file_sha256, users));
        }
        let mut weather_inputs = Vec::new();
        for sent in file.weather_files {
            let weather =
                Weather::from_bytes(&sent.weather).map_err(|error| format!("{}: {error}", sent.path))?;
            weather_inputs.push(WeatherInput::new(sent.path, sent.file_sha256, weather));
        }
        let file_name = if file.file_name.is_empty() { "sweep" } else { &file.file_name };
        let mut plan = Plan::parse_with(file_name, &file.source, &inputs, &weather_inputs)?;
        plan.check_parameters(&self.0.registry)?;
        for choice in
            plan.algorithms.iter_mut().filter(|choice| choice.version.is_none() && !is_built_in(&choice.name))
        {
            choice.version = offers.iter().find(|offer| offer.name == choice.name).map(|offer| offer.version);
        }
        plan.fix_versions(&self.0.registry);
        Ok(plan)
    }

    async fn notes(&self, name: &str, submission: Submission, terms: &Terms) -> Result<Vec<String>, Status> {
        let mut notes = Vec::new();
        match submission {
            Submission::Extended => notes.push(format!("`{name}` has grown; only its new trials will run")),
            Submission::Replaced { kept_as } => {
                notes.push(format!(
                    "`{name}` has changed; the stored sweep is kept, with its results, as `{kept_as}`"
                ));
            }
            _ => {}
        }
        let mut reader = self.0.reader.lock().await;
        let stored = reader.as_mut().ok_or_else(stopping)?.plan(name).await.map_err(reading_error)?;
        for algorithm in stored.own_algorithms() {
            let (own, code) = (&algorithm.name, terms.code_of(&algorithm.name));
            if !code.is_empty() && !terms.replace && self.has_only_other_code(own, code) {
                notes.push(format!(
                    "no connected worker has your copy of `{own}` (code {code}). If you have edited it, start the workers again and submit with --replace"
                ));
            }
            if self.0.registry.get(own).is_some() {
                continue;
            } else if let Some(version) = algorithm.version {
                let is_pinned = stored
                    .plan
                    .algorithms
                    .iter()
                    .any(|choice| choice.name == *own && choice.version.is_some());
                notes.extend((!terms.replace && !is_pinned && code.is_empty()).then(|| {
                    format!("`{name}` runs version {version} of `{own}`; --replace moves it to a later one that the workers have")
                }));
            } else if self.0.live().offered_versions(own).is_empty() {
                let near = nearest_name(own, self.0.registry.iter().map(|known| known.name()));
                let hint = near.map(|near| format!(" (did you mean `{near}`?)")).unwrap_or_default();
                notes.push(format!(
                    "no worker offers the algorithm `{own}`{hint}; `{name}` waits for one that does"
                ));
            }
        }
        Ok(notes)
    }

    fn has_only_other_code(&self, algorithm: &str, code: &str) -> bool {
        let live = self.0.live();
        let theirs = || live.scheduler.workers().map(|worker| worker.introduction.code_of(algorithm));
        theirs().any(|theirs| !theirs.is_empty()) && theirs().all(|theirs| theirs != code)
    }

    async fn control<T>(&self, control: impl FnOnce(Reply<T>) -> command::Control) -> Result<T, Status> {
        self.ask_engine(|reply| Command::Control(control(reply))).await
    }

    async fn steer(&self, action: Action, sweep: String) -> Result<Response<SteerResponse>, Status> {
        let sweep = Some(sweep).filter(|name| !name.is_empty());
        let sweeps = self.control(|reply| command::Control::Steer { action, sweep, reply }).await?;
        Ok(Response::new(SteerResponse { sweeps }))
    }

    async fn until_stopped(&self, names: &[String]) {
        loop {
            let sweep_stopped = self.0.sweep_stopped.notified();
            let is_named = |name: &String| names.is_empty() || names.contains(name);
            if !self.0.live().sweeps.values().any(|sweep| is_named(&sweep.stored.plan.name)) {
                return;
            }
            sweep_stopped.await;
        }
    }
}

#[tonic::async_trait]
impl Control for Service {
    type QueryStream = BoxStream<'static, Result<v1::QueryChunk, Status>>;
    type PullStream = BoxStream<'static, Result<PullChunk, Status>>;

    async fn submit(&self, request: Request<SubmitRequest>) -> Result<Response<SubmitResponse>, Status> {
        let SubmitRequest { sweeps: files, replace, retry_failed, algorithms } = request.into_inner();
        let codes =
            algorithms.iter().map(|algorithm| (algorithm.name.clone(), algorithm.code.clone())).collect();
        let offers: Vec<Offer> = algorithms.into_iter().map(intake::offer).collect::<Result<_, _>>()?;
        let terms = Terms { replace, retry_failed, codes };
        let (mut plans, mut sweeps, mut notes) = (Vec::new(), Vec::new(), Vec::new());
        for file in files {
            let plan =
                self.plan(file, &offers).map_err(|error| Status::invalid_argument(error.to_string()))?;
            if sweeps.contains(&plan.name) {
                return Err(Status::invalid_argument(format!("two of the sweeps are named `{}`", plan.name)));
            }
            sweeps.push(plan.name.clone());
            plans.push(plan);
        }
        let submissions =
            self.control(|reply| command::Control::Submit { plans, terms: terms.clone(), reply }).await?;
        for (name, submission) in sweeps.iter().zip(submissions) {
            notes.extend(self.notes(name, submission, &terms).await?);
        }
        Ok(Response::new(SubmitResponse { sweeps, notes }))
    }

    async fn status(&self, request: Request<StatusRequest>) -> Result<Response<StatusResponse>, Status> {
        let StatusRequest { sweeps, wait_ms } = request.into_inner();
        if wait_ms > 0 {
            let wait = Duration::from_millis(wait_ms.min(MAX_STATUS_WAIT_MS).into());
            let _ = tokio::time::timeout(wait, self.until_stopped(&sweeps)).await;
        }
        let mut reader = self.0.reader.lock().await;
        let mut status =
            read_status(reader.as_mut().ok_or_else(stopping)?, &sweeps).await.map_err(reading_error)?;
        add_live_figures(&mut status, &mut self.0.live(), self.0.now());
        status.trials_stored = self.0.metrics.trials_stored.get();
        Ok(Response::new(status))
    }

    async fn pause(&self, request: Request<SteerRequest>) -> Result<Response<SteerResponse>, Status> {
        self.steer(Action::Pause, request.into_inner().sweep).await
    }

    async fn resume(&self, request: Request<SteerRequest>) -> Result<Response<SteerResponse>, Status> {
        let SteerRequest { sweep, retry_failed } = request.into_inner();
        self.steer(Action::Resume { retry_failed }, sweep).await
    }

    async fn cancel(&self, request: Request<SteerRequest>) -> Result<Response<SteerResponse>, Status> {
        match request.into_inner().sweep {
            sweep if sweep.is_empty() => Err(Status::invalid_argument("name the sweep to cancel")),
            sweep => self.steer(Action::Cancel, sweep).await,
        }
    }

    async fn pull(&self, _: Request<PullRequest>) -> Result<Response<Self::PullStream>, Status> {
        Ok(Response::new(self.0.readings.pull()))
    }

    async fn query(&self, request: Request<v1::QueryRequest>) -> Result<Response<Self::QueryStream>, Status> {
        Ok(Response::new(self.0.readings.query(request.into_inner()).await?))
    }

    async fn delete(
        &self,
        request: Request<v1::DeleteRequest>,
    ) -> Result<Response<v1::DeleteResponse>, Status> {
        let v1::DeleteRequest { sweeps, dry_run } = request.into_inner();
        let (deletion, note) =
            self.control(|reply| command::Control::Delete { sweeps, dry_run, reply }).await?;
        Ok(Response::new(v1::DeleteResponse {
            trials_deleted: deletion.trials_deleted,
            trials_kept: deletion.trials_kept,
            notes: note.into_iter().collect(),
        }))
    }

    async fn rename(
        &self,
        request: Request<v1::RenameRequest>,
    ) -> Result<Response<v1::RenameResponse>, Status> {
        let v1::RenameRequest { sweep, new_name } = request.into_inner();
        self.control(|reply| command::Control::Rename { sweep, new_name, reply }).await?;
        Ok(Response::new(v1::RenameResponse {}))
    }

    async fn merge(
        &self,
        request: Request<tonic::Streaming<v1::MergeChunk>>,
    ) -> Result<Response<v1::MergeResponse>, Status> {
        let (source, _folder) = upload::receive(request.into_inner(), &self.0.database).await?;
        let merged = self.control(|reply| command::Control::Merge(source, reply)).await?;
        Ok(Response::new(v1::MergeResponse {
            sweeps: merged.sweeps,
            new_trials: merged.new_trials,
            conflicts: merged.conflicts,
            notes: merged.notes,
        }))
    }

    async fn recompute(
        &self,
        request: Request<v1::RecomputeRequest>,
    ) -> Result<Response<SteerResponse>, Status> {
        let wrong = request.into_inner().sweeps.into_iter().map(wrong_trials).collect::<Result<_, _>>()?;
        Ok(Response::new(SteerResponse {
            sweeps: self.control(|reply| command::Control::Recompute(wrong, reply)).await?,
        }))
    }
}

fn wrong_trials(sent: v1::WrongTrials) -> Result<WrongTrials, Status> {
    let discarded = sent.discarded.into_iter().map(|range| {
        (CellId { point: range.point_id, algorithm: range.algorithm_id }, range.first_seed..range.end_seed)
    });
    let unrepeated = sent.unrepeated.into_iter().map(|trial| {
        intake::check_code(&trial.code)?;
        let cell = CellId { point: trial.point_id, algorithm: trial.algorithm_id };
        let difference = v1::Fault::new(v1::FaultKind::Unspecified, &trial.difference).cause;
        Ok(Unrepeated { cell, seed: trial.seed, code: trial.code, difference })
    });
    Ok(WrongTrials {
        sweep: sent.sweep,
        discarded: discarded.collect(),
        unrepeated: unrepeated.collect::<Result<_, Status>>()?,
    })
}
