//! How loaded code describes an algorithm, and the algorithm that results.

use std::sync::Arc;

use broadfarm_sim::{Algorithm, OptionKind, OptionSpec, OptionValue, Plan, Problem};
use serde_json::{Map, Value};

use super::forms::{Whole, object};
use super::messages::Introduced;

const KINDS: [(&str, OptionKind); 4] = [
    ("whole", OptionKind::Whole),
    ("number", OptionKind::Number),
    ("text", OptionKind::Text),
    ("flag", OptionKind::Flag),
];

pub struct Declaration {
    pub name: String,
    pub version: u32,
    pub options: Vec<OptionSpec>,
    pub timings: Vec<String>,
    /// The same for one definition, however it is reached.
    pub origin: Option<String>,
    /// Stands for its code, once that is known.
    pub digest: String,
}

impl Declaration {
    pub fn parse_all(algorithms: &[Value]) -> Result<Vec<Self>, String> {
        match algorithms {
            [] => {
                Err(r#"it introduces no algorithm; expected {"algorithms": [{"name": …, "version": …}]}"#
                    .into())
            }
            algorithms => algorithms.iter().map(Self::parse).collect(),
        }
    }

    pub fn parse(algorithm: &Value) -> Result<Self, String> {
        let Introduced { name, version, options, timings, origin } =
            object(algorithm, "an algorithm").unwrap_or_default();
        let name = name.required().map_err(|_| "an algorithm has no `name`")?;
        let Whole(version) = version.required().map_err(|_| {
            format!("the `version` of `{name}` must be a whole number, from 0 to {}", u32::MAX)
        })?;
        let options: Map<_, _> = object(&options, "options")?;
        let options = options.iter().map(|(option, described)| {
            option_spec(option, described).ok_or_else(|| {
                format!(
                    "`{name}`: the option `{option}` needs a default that is a number, text or a boolean, \
                     or a `type` of whole, number, text or flag"
                )
            })
        });
        let options = options.collect::<Result<_, _>>()?;
        let timings =
            timings.optional().map_err(|_| format!("the `timings` of `{name}` must be a list of names"))?;
        let timings = timings.unwrap_or_default().0;
        Ok(Self { name, version, options, timings, origin: origin.required().ok(), digest: String::new() })
    }
}

/// From a default alone, or from `{"type": …, "default": …, "optional": …, "choices": […]}`.
fn option_spec(name: &str, described: &Value) -> Option<OptionSpec> {
    let (kind, default) = match described {
        Value::Number(_) => (OptionKind::Number, described),
        Value::String(_) => (OptionKind::Text, described),
        Value::Bool(_) => (OptionKind::Flag, described),
        _ => (KINDS.iter().find(|(word, _)| described["type"] == *word)?.1, &described["default"]),
    };
    let default = if default.is_null() { None } else { Some(OptionValue::from_json(default)?) };
    let mut spec = OptionSpec::new(name, kind, default);
    spec.is_optional = described["optional"] == true;
    let choices = described["choices"].as_array().into_iter().flatten();
    spec.choices = choices.map(OptionValue::from_json).collect::<Option<_>>()?;
    Some(spec)
}

/// Runs the algorithms of one file.
pub trait Backend: Send + Sync {
    /// The error becomes the cause of the trial's failure.
    fn solve(&self, algorithm: &str, problem: &Problem) -> Result<Plan, String>;
}

pub struct Loaded {
    pub declaration: Declaration,
    pub backend: Arc<dyn Backend>,
}

impl Algorithm for Loaded {
    fn name(&self) -> &str {
        &self.declaration.name
    }

    fn version(&self) -> u32 {
        self.declaration.version
    }

    fn source(&self) -> Option<&str> {
        Some(self.declaration.digest.as_str()).filter(|digest| !digest.is_empty())
    }

    fn options(&self) -> Vec<OptionSpec> {
        self.declaration.options.clone()
    }

    fn timings(&self) -> Vec<String> {
        self.declaration.timings.clone()
    }

    fn solve(&self, problem: &Problem) -> Plan {
        self.backend.solve(self.name(), problem).unwrap_or_else(|cause| {
            problem.fail(cause);
            Plan::default()
        })
    }
}
