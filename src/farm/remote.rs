//! A client of a coordinator.

use std::path::{Path, PathBuf};

use anyhow::anyhow;
use broadfarm_plan::Plan;
use broadfarm_proto::v1::{
    Algorithm, RecomputeRequest, StatusRequest, StatusResponse, SteerRequest, SubmitRequest, SweepFile,
    UsersFile, WeatherFile, WrongTrials,
};
use broadfarm_proto::{Access, AccessError, Connection, ControlClient, describe};
use broadfarm_sim::{Registry, is_built_in};
use tonic::{Code, Response, Status};

use crate::exit::{BadInput, say};
use crate::flags::{AccessArgs, Resubmission};

const USERS_ARRAY_FILE: &str = "/broadfarm_users_m.csv";

pub struct Remote {
    pub client: ControlClient,
    address: String,
}

/// Reads and checks sweep files, each under the name that errors should give. `-` is standard input.
pub fn read_sweeps(paths: &[PathBuf], registry: &Registry) -> anyhow::Result<Vec<Plan>> {
    let mut plans: Vec<Plan> = Vec::new();
    for path in paths {
        let plan = match path.to_str() {
            Some("-") => read_standard_input()?,
            _ => Plan::read(path)?,
        };
        plan.check_parameters(registry)?;
        if let Some(twin) = plans.iter().find(|other| other.name == plan.name) {
            return Err(
                BadInput(format!("{} and {} both name `{}`", twin.file(), plan.file(), plan.name)).into()
            );
        }
        plan.warnings.iter().for_each(|warning| say(format_args!("warning: {warning}")));
        plans.push(plan);
    }
    Ok(plans)
}

fn read_standard_input() -> anyhow::Result<Plan> {
    let mut plan = Plan::read_text("<stdin>", &std::io::read_to_string(std::io::stdin())?, Path::new(""))?;
    // The Python package puts an array of users in a temporary file, whose path would mean nothing in the views.
    for input in plan.inputs.iter_mut().filter(|input| input.path.ends_with(USERS_ARRAY_FILE)) {
        plan.source = plan.source.replace(&serde_json::to_string(&input.path)?, "\"users_m\"");
        input.path = "users_m".to_owned();
    }
    Ok(plan)
}

/// This program's copy of the plans' algorithms that are not built in.
pub fn own_algorithms(plans: &[Plan], registry: &Registry) -> Vec<Algorithm> {
    let is_used =
        |name: &str| plans.iter().flat_map(|plan| &plan.algorithms).any(|choice| choice.name == name);
    let own = registry.iter().filter(|algorithm| !is_built_in(algorithm.name()) && is_used(algorithm.name()));
    // The hash of a whole executable differs between builds, so no worker can be held to it.
    let offer = |algorithm: &dyn broadfarm_sim::Algorithm| match algorithm.source() {
        Some(_) => Algorithm::offer(algorithm),
        None => Algorithm {
            name: algorithm.name().to_owned(),
            version: algorithm.version(),
            ..Algorithm::default()
        },
    };
    own.map(offer).collect()
}

fn sweep_file(plan: &Plan) -> SweepFile {
    let users_files = plan.inputs.iter().map(|input| UsersFile {
        path: input.path.clone(),
        file_sha256: input.file_sha256.clone(),
        users: input.users.to_bytes(),
    });
    let weather_files = plan.weather_inputs.iter().map(|input| WeatherFile {
        path: input.path.clone(),
        file_sha256: input.file_sha256.clone(),
        weather: input.weather.to_bytes(),
    });
    SweepFile {
        file_name: plan.file().to_owned(),
        source: plan.source.clone(),
        users_files: users_files.collect(),
        weather_files: weather_files.collect(),
    }
}

impl AccessArgs {
    pub fn connect(&self) -> Result<Remote, AccessError> {
        Remote::new(&self.source().read()?)
    }
}

impl Remote {
    pub fn new(access: &Access) -> Result<Self, AccessError> {
        Ok(Self { client: Connection::new(access)?.control(), address: access.address.clone() })
    }

    pub fn error(&self, status: &Status) -> anyhow::Error {
        let message = describe(status, &self.address);
        match status.code() {
            Code::InvalidArgument | Code::OutOfRange => BadInput(message).into(),
            _ => anyhow!(message),
        }
    }

    pub fn answer<T>(&self, answer: Result<Response<T>, Status>) -> anyhow::Result<T> {
        answer.map(Response::into_inner).map_err(|status| self.error(&status))
    }

    /// Returns the sweeps' names. They are stored all together, unless their files need several messages.
    pub async fn submit(
        &self,
        plans: &[Plan],
        resubmission: Resubmission,
        registry: &Registry,
    ) -> anyhow::Result<Vec<String>> {
        let Resubmission { replace, retry_failed } = resubmission;
        let algorithms = own_algorithms(plans, registry);
        let (mut files, mut names) = (plans.iter().map(sweep_file).peekable(), Vec::new());
        while let Some(first) = files.next() {
            let mut request =
                SubmitRequest { sweeps: vec![first], replace, retry_failed, algorithms: algorithms.clone() };
            while let Some(next) = files.next_if(|next| request.has_room_for(next)) {
                request.sweeps.push(next);
            }
            let response = self.answer(self.client.clone().submit(request).await)?;
            response.notes.iter().for_each(|note| say(format_args!("note: {note}")));
            names.extend(response.sweeps);
        }
        Ok(names)
    }

    /// Returns the sweeps that go on. An empty name stands for all.
    pub async fn resume(&self, sweep: String, retry_failed: bool) -> anyhow::Result<Vec<String>> {
        Ok(self.answer(self.client.clone().resume(SteerRequest { sweep, retry_failed }).await)?.sweeps)
    }

    /// Returns the sweeps that go on.
    pub async fn recompute(&self, sweeps: Vec<WrongTrials>) -> anyhow::Result<Vec<String>> {
        Ok(self.answer(self.client.clone().recompute(RecomputeRequest { sweeps }).await)?.sweeps)
    }

    pub async fn status(&self, sweeps: &[String], wait_ms: u32) -> Result<StatusResponse, Status> {
        let request = StatusRequest { sweeps: sweeps.to_vec(), wait_ms };
        self.client.clone().status(request).await.map(Response::into_inner)
    }
}
