//! Stored sweeps: reading them back, and moving them between states.

use std::collections::HashSet;
use std::fmt::Display;
use std::ops::Range;

use broadfarm_plan::{Input, InputError, Plan, WeatherInput};
use broadfarm_sim::{Options, UserList, Weather, is_built_in};
use sqlx::SqliteConnection;

use crate::fetch::{Fetch, literal};
use crate::{Reader, Store, StoreError};

pub type SweepId = i64;
pub type PointId = i64;
pub type AlgorithmId = i64;
pub type RevisionId = i64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SweepState {
    Running,
    Paused,
    Cancelled,
    Finished,
}

impl SweepState {
    pub fn name(self) -> &'static str {
        match self {
            Self::Running => "running",
            Self::Paused => "paused",
            Self::Cancelled => "cancelled",
            Self::Finished => "finished",
        }
    }

    fn named(name: &str) -> Self {
        let states = [Self::Running, Self::Paused, Self::Cancelled];
        states.into_iter().find(|state| state.name() == name).unwrap_or(Self::Finished)
    }
}

/// What a sweep asks of the workers of an algorithm that is not built in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Check {
    /// One must repeat some stored results.
    Repeat,
    /// The same, and if none does, the sweep goes on with their code.
    Replace,
}

impl Check {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Repeat => "repeat",
            Self::Replace => "replace",
        }
    }
}

/// An algorithm of a sweep, with one set of options.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct StoredAlgorithm {
    pub name: String,
    pub options: Options,
    /// `None` until a worker offers the algorithm.
    pub version: Option<u32>,
    /// The id and the version, once the sweep shows the results of `revision`.
    pub fixed: Option<(AlgorithmId, u32)>,
    /// Set whenever `version` is.
    pub revision: Option<RevisionId>,
    pub check: Option<Check>,
    /// The hash of the code that the user gave with the sweep, for as long as the check lasts. Empty for none.
    pub named_code: String,
}

impl StoredAlgorithm {
    /// As in the views' column `algorithm`.
    pub fn label(&self) -> String {
        self.options.label(&self.name)
    }
}

/// A sweep as it was frozen at submission.
#[derive(Clone)]
#[non_exhaustive]
pub struct StoredPlan {
    pub id: SweepId,
    pub plan: Plan,
    pub state: SweepState,
    /// Kept under a numbered name by `--replace`.
    pub is_set_aside: bool,
    pub model_version: u32,
    /// With a `ci95` target, those of the points that have come furthest.
    pub seeds: Range<u32>,
    /// In the order of the plan's.
    pub algorithms: Vec<StoredAlgorithm>,
}

impl StoredPlan {
    /// The first of each name.
    pub fn distinct_algorithms(&self) -> impl Iterator<Item = &StoredAlgorithm> {
        let mut seen = HashSet::new();
        self.algorithms.iter().filter(move |algorithm| seen.insert(&algorithm.name))
    }

    /// The first of each name that is not built in.
    pub fn own_algorithms(&self) -> impl Iterator<Item = &StoredAlgorithm> {
        self.distinct_algorithms().filter(|algorithm| !is_built_in(&algorithm.name))
    }

    /// The first of that name. All share its version, revision and check.
    pub fn algorithm(&self, name: &str) -> Option<&StoredAlgorithm> {
        self.algorithms.iter().find(|algorithm| algorithm.name == name)
    }
}

pub(crate) fn damaged(name: &str, cause: impl Display) -> StoreError {
    InputError { file: name.to_owned(), line: None, cause: cause.to_string() }.into()
}

pub(crate) async fn find(source: &mut impl Fetch, name: &str) -> Result<Option<StoredPlan>, StoreError> {
    let sql = format!(
        "SELECT id, source, state, set_aside, model_version, first_seed, end_seed FROM plans WHERE name = {}",
        literal(name)
    );
    let Some(mut row) = source.fetch(&sql).await?.pop() else { return Ok(None) };
    let (id, text): (SweepId, _) = (row.whole(), row.text());
    let (mut inputs, mut weather_inputs, mut algorithms) = (Vec::new(), Vec::new(), Vec::new());
    let sql = format!(
        "SELECT 0, path, file_sha256, content FROM plan_inputs JOIN user_lists ON id = user_list_id WHERE plan_id = {id}
         UNION ALL
         SELECT 1, path, file_sha256, content FROM plan_weather JOIN weather_records ON id = weather_id WHERE plan_id = {id}"
    );
    for mut file in source.fetch(&sql).await? {
        let (is_weather, path, file_sha256, content) =
            (file.whole::<u8>() == 1, file.text(), file.text(), file.bytes());
        if is_weather {
            let weather = Weather::from_bytes(&content).map_err(|error| damaged(&path, error))?;
            weather_inputs.push(WeatherInput::new(path, file_sha256, weather));
        } else {
            let users = UserList::from_bytes(&content).map_err(|error| damaged(&path, error))?;
            inputs.push(Input::new(path, file_sha256, users));
        }
    }
    let sql = format!(
        "SELECT name, options, version, algorithm_id, revision, checking, code FROM plan_algorithms
         WHERE plan_id = {id} ORDER BY position"
    );
    for mut row in source.fetch(&sql).await? {
        let (name, options, version) = (row.text(), row.text(), row.maybe_whole());
        let options = Options::from_json(&options).map_err(|error| damaged(&name, error))?;
        let fixed = row.maybe_whole().zip(version);
        let (revision, checking, named_code) = (row.maybe_whole(), row.text(), row.text());
        let check = [Check::Repeat, Check::Replace].into_iter().find(|check| check.name() == checking);
        algorithms.push(StoredAlgorithm { name, options, version, fixed, revision, check, named_code });
    }
    let mut plan = Plan::parse_with(name, &text, &inputs, &weather_inputs)?;
    // A sweep that was replaced or renamed has a name that its source does not know.
    plan.name = name.to_owned();
    let (state, is_set_aside, model_version) = (SweepState::named(&row.text()), row.flag(), row.whole());
    Ok(Some(StoredPlan {
        id,
        plan,
        state,
        is_set_aside,
        model_version,
        seeds: row.whole()..row.whole(),
        algorithms,
    }))
}

pub(crate) async fn require(source: &mut impl Fetch, name: &str) -> Result<StoredPlan, StoreError> {
    match find(source, name).await? {
        Some(stored) => Ok(stored),
        None => Err(StoreError::UnknownSweep { name: name.to_owned(), known: names(source, "true").await? }),
    }
}

/// The sweeps whose row of `plans` meets the condition, oldest first.
pub(crate) async fn names(source: &mut impl Fetch, condition: &str) -> Result<Vec<String>, StoreError> {
    let rows = source.fetch(&format!("SELECT name FROM plans WHERE {condition} ORDER BY id")).await?;
    Ok(rows.into_iter().map(|mut row| row.text()).collect())
}

/// An id that `table` has never had, as an expression of SQL.
pub(crate) fn unused_id(table: &str) -> String {
    format!(
        "(SELECT max(id, coalesce((SELECT max(id) FROM {table}), 0)) + 1 FROM retired_ids WHERE table_name = '{table}')"
    )
}

pub(crate) async fn set_state(
    connection: &mut SqliteConnection,
    sweep: SweepId,
    state: SweepState,
) -> Result<(), StoreError> {
    let update = sqlx::query(
        "UPDATE plans SET state = ?1, finished_at = iif(?1 = 'finished', strftime('%FT%TZ'), NULL)
         WHERE id = ?2 AND state <> ?1",
    );
    update.bind(state.name()).bind(sweep).execute(connection).await?;
    Ok(())
}

impl Reader {
    pub async fn plan(&mut self, name: &str) -> Result<StoredPlan, StoreError> {
        require(self, name).await
    }

    /// The users that `users_file = "sha256:…"` stands for.
    pub async fn user_list(&mut self, id: &str) -> Result<UserList, StoreError> {
        let content = self.content("user_lists", id).await?;
        let content = content.ok_or_else(|| StoreError::UnknownUserList(id.to_owned()))?;
        UserList::from_bytes(&content).map_err(|error| damaged(id, error))
    }

    /// The record that `weather_file = "sha256:…"` stands for.
    pub async fn weather(&mut self, id: &str) -> Result<Weather, StoreError> {
        let unknown =
            || StoreError::Refused(format!("the database holds no weather record with the id {id}"));
        let content = self.content("weather_records", id).await?.ok_or_else(unknown)?;
        Weather::from_bytes(&content).map_err(|error| damaged(id, error))
    }

    /// The parameters of a `point_id` that differ from the defaults.
    pub async fn point_key(&mut self, point: PointId) -> Result<String, StoreError> {
        let row = self.fetch(&format!("SELECT key FROM points WHERE id = {point}")).await?.pop();
        row.map(|mut row| row.text())
            .ok_or_else(|| StoreError::Refused(format!("the database has no point_id {point}")))
    }

    async fn content(&mut self, table: &str, id: &str) -> Result<Option<Vec<u8>>, StoreError> {
        let mut rows = self.fetch(&format!("SELECT content FROM {table} WHERE id = {}", literal(id))).await?;
        Ok(rows.pop().map(|mut row| row.bytes()))
    }
}

impl Store {
    pub async fn plan(&mut self, name: &str) -> Result<StoredPlan, StoreError> {
        require(&mut self.connection, name).await
    }

    pub async fn set_state(&mut self, sweep: SweepId, state: SweepState) -> Result<(), StoreError> {
        set_state(&mut self.connection, sweep, state).await
    }
}
