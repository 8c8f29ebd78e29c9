//! A checked sweep: its points are computed from their index, never listed.

use std::collections::HashSet;
use std::fmt;
use std::sync::Arc;

use broadfarm_sim::{
    ParameterError, Parameters, Registry, Settings, Spec, UserList, Value, nearest_name, specs,
};
use sha2::{Digest, Sha256};

use crate::{InputError, Seeds};

/// A key that the sweep file names, with its values in the file's order. One value makes it a constant.
#[derive(Clone)]
#[non_exhaustive]
pub struct Axis {
    pub spec: &'static Spec,
    /// For `users_file`, the ids of the plan's inputs.
    pub values: Vec<Value>,
    pub(crate) line: usize,
}

/// An entry of `algorithms`: `name` or `name@version`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct AlgorithmChoice {
    pub name: String,
    pub version: Option<u32>,
}

impl fmt::Display for AlgorithmChoice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.version {
            Some(version) => write!(f, "{}@{version}", self.name),
            None => f.write_str(&self.name),
        }
    }
}

/// A users file, frozen.
#[derive(Clone)]
#[non_exhaustive]
pub struct Input {
    /// As the sweep file spells it.
    pub path: String,
    /// Of the file's bytes.
    pub file_sha256: String,
    /// `sha256:` and the hash of the users themselves, the same however the file was saved.
    pub id: String,
    pub users: Arc<UserList>,
}

impl Input {
    pub fn new(path: String, file_sha256: String, users: UserList) -> Self {
        let id = format!("sha256:{}", hex::encode(Sha256::digest(users.to_bytes())));
        Self { path, file_sha256, id, users: Arc::new(users) }
    }
}

/// Every trial of one sweep.
#[derive(Clone)]
#[non_exhaustive]
pub struct Plan {
    pub name: String,
    /// The sweep file's text.
    pub source: String,
    pub seeds: Seeds,
    pub algorithms: Vec<AlgorithmChoice>,
    pub axes: Vec<Axis>,
    pub inputs: Vec<Input>,
    /// What the user should hear although the sweep can run.
    pub warnings: Vec<String>,
    pub(crate) file: String,
    pub(crate) algorithms_line: Option<usize>,
}

impl Plan {
    /// What errors call the sweep file.
    pub fn file(&self) -> &str {
        &self.file
    }

    pub fn point_count(&self) -> u64 {
        self.axes.iter().fold(1, |count, axis| count.saturating_mul(axis.values.len() as u64))
    }

    /// With a `ci95` target, the most that the sweep can come to.
    pub fn trial_count(&self) -> u64 {
        self.point_count().saturating_mul(self.algorithms.len() as u64).saturating_mul(self.seeds.max.into())
    }

    /// The point at `index`, below [`Self::point_count`]. The last axis varies fastest.
    pub fn point(&self, index: u64) -> Result<Parameters, ParameterError> {
        self.point_of(&self.axes, index)
    }

    fn point_of(&self, axes: &[Axis], mut index: u64) -> Result<Parameters, ParameterError> {
        let mut settings = Settings::default();
        let mut users = None;
        for axis in axes.iter().rev() {
            let value = &axis.values[(index % axis.values.len() as u64) as usize];
            index /= axis.values.len() as u64;
            if let Value::Text(text) = value
                && let Some(input) = self.inputs.iter().find(|input| input.id == *text)
            {
                users = Some(input.users.clone());
            }
            settings.set(axis.spec.name, value.clone())?;
        }
        Parameters::resolve(&settings, users)
    }

    /// Rules across keys are monotone in each number, so the corners of the grid stand for all of it.
    pub(crate) fn check_corners(
        &self,
        check: impl Fn(&Parameters) -> Result<(), ParameterError>,
    ) -> Result<(), InputError> {
        let corners: Vec<Axis> = self.axes.iter().map(Axis::extremes).collect();
        let count: u64 = corners.iter().map(|axis| axis.values.len() as u64).product();
        (0..count).try_for_each(|index| check(&self.point_of(&corners, index)?)).map_err(|error| {
            let at_fault = self.axes.iter().filter(|axis| error.keys().contains(&axis.spec.name));
            InputError::new(&self.file, at_fault.map(|axis| axis.line).max().or(self.algorithms_line), error)
        })
    }

    /// Refuses parameters that one of the sweep's algorithms refuses, as far as `registry` has them.
    pub fn check_parameters(&self, registry: &Registry) -> Result<(), InputError> {
        let known: Vec<_> = self.algorithms.iter().filter_map(|choice| registry.get(&choice.name)).collect();
        self.check_corners(|point| known.iter().try_for_each(|algorithm| algorithm.check(point)))
    }

    /// Gives each algorithm named without a version the one in `registry`, if it is there.
    pub fn fix_versions(&mut self, registry: &Registry) {
        for choice in &mut self.algorithms {
            choice.version =
                choice.version.or(registry.get(&choice.name).map(|algorithm| algorithm.version()));
        }
    }

    /// Refuses an algorithm that `registry` lacks: a run on this machine would wait for it forever.
    pub fn check_offered(&self, registry: &Registry) -> Result<(), InputError> {
        for choice in &self.algorithms {
            let cause = match registry.get(&choice.name).map(|algorithm| algorithm.version()) {
                Some(version) if choice.version.is_none_or(|wanted| wanted == version) => continue,
                Some(version) => {
                    format!("the sweep needs `{choice}`, but this program has version {version}")
                }
                None => {
                    let names: Vec<&str> = registry.iter().map(|algorithm| algorithm.name()).collect();
                    format!("unknown algorithm `{}`; {}", choice.name, suggestion(&choice.name, &names))
                }
            };
            return Err(InputError::new(&self.file, self.algorithms_line, cause));
        }
        Ok(())
    }

    /// What `older` has and this plan lacks, in words. Empty when this plan only adds trials.
    pub fn dropped_from(&self, older: &Plan) -> Vec<String> {
        let mut dropped = Vec::new();
        if !self.seeds.cover(&older.seeds) {
            let Seeds { first, max, .. } = older.seeds;
            dropped.push(format!("some of its seeds {first} to {}", first + max - 1));
        }
        for old in &older.algorithms {
            if !self.algorithms.iter().any(|new| new.name == old.name) {
                dropped.push(format!("the algorithm {}", old.name));
            }
        }
        for spec in specs() {
            let kept: HashSet<String> = self.values_of(spec).collect();
            if let Some(value) = older.values_of(spec).find(|value| !kept.contains(value)) {
                dropped.push(match older.inputs.iter().find(|input| input.id == value) {
                    Some(input) => format!("the users that `{}` held", input.path),
                    None => format!("{} = {value}", spec.name),
                });
            }
        }
        dropped
    }

    fn values_of(&self, spec: &Spec) -> impl Iterator<Item = String> {
        let named = self.axes.iter().find(|axis| axis.spec.name == spec.name);
        let default =
            named.is_none().then(|| spec.default_value().map_or("(unset)".into(), |v| v.to_string()));
        named.into_iter().flat_map(|axis| &axis.values).map(Value::to_string).chain(default)
    }
}

impl Axis {
    fn extremes(&self) -> Self {
        let number = |value: &Value| match *value {
            Value::Real(real) => Some(real),
            Value::Count(count) => Some(count as f64),
            Value::Text(_) => None,
        };
        let numbers = || self.values.iter().filter_map(number);
        let (least, most) =
            (numbers().fold(f64::INFINITY, f64::min), numbers().fold(f64::NEG_INFINITY, f64::max));
        let values = self.values.iter().filter(|value| number(value).is_none_or(|n| n == least || n == most));
        Self { values: values.cloned().collect(), ..*self }
    }
}

pub(crate) fn suggestion(word: &str, names: &[&str]) -> String {
    match nearest_name(word, names.iter().copied()) {
        Some(near) => format!("did you mean `{near}`?"),
        None => format!("expected one of {}", names.join(", ")),
    }
}
