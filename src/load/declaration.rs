//! How loaded code describes an algorithm, and the algorithm that results.

use std::sync::Arc;

use broadfarm_sim::{Algorithm, OptionKind, OptionSpec, OptionValue, Plan, Problem};
use serde_json::{Map, Value};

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
    /// The same for one definition, however it is reached.
    pub origin: Option<String>,
    /// Stands for its code, once that is known.
    pub digest: String,
}

/// The value's items, or the value alone: MATLAB writes a list of one without its brackets.
pub fn items(value: &Value) -> &[Value] {
    match value {
        Value::Array(items) => items,
        Value::Null => &[],
        one => std::slice::from_ref(one),
    }
}

/// An object's members. MATLAB writes `[]` for none.
pub fn members<'a>(
    value: &'a Value,
    what: &str,
) -> Result<impl Iterator<Item = (&'a String, &'a Value)>, String> {
    if value.is_object() || items(value).is_empty() {
        Ok(value.as_object().into_iter().flat_map(Map::iter))
    } else {
        Err(format!("`{what}` must be an object of names and values"))
    }
}

/// `3` or `3.0`.
pub fn whole(value: &Value) -> Option<u32> {
    value.as_f64().filter(|&number| f64::from(number as u32) == number).map(|number| number as u32)
}

impl Declaration {
    pub fn parse_all(algorithms: &Value) -> Result<Vec<Self>, String> {
        match items(algorithms) {
            [] => {
                Err(r#"it introduces no algorithm; expected {"algorithms": [{"name": …, "version": …}]}"#
                    .into())
            }
            algorithms => algorithms.iter().map(Self::parse).collect(),
        }
    }

    pub fn parse(algorithm: &Value) -> Result<Self, String> {
        let name = algorithm["name"].as_str().ok_or("an algorithm has no `name`")?.to_owned();
        let version = whole(&algorithm["version"]).ok_or_else(|| {
            format!("the `version` of `{name}` must be a whole number, from 0 to {}", u32::MAX)
        })?;
        let options = members(&algorithm["options"], "options")?.map(|(option, described)| {
            option_spec(option, described).ok_or_else(|| {
                format!(
                    "`{name}`: the option `{option}` needs a default that is a number, text or a boolean, \
                     or a `type` of whole, number, text or flag"
                )
            })
        });
        let options = options.collect::<Result<_, _>>()?;
        Ok(Self {
            name,
            version,
            options,
            origin: algorithm["origin"].as_str().map(str::to_owned),
            digest: String::new(),
        })
    }
}

/// From a default alone, or from `{"type": …, "default": …}`.
fn option_spec(name: &str, described: &Value) -> Option<OptionSpec> {
    let (kind, default) = match described {
        Value::Number(_) => (OptionKind::Number, described),
        Value::String(_) => (OptionKind::Text, described),
        Value::Bool(_) => (OptionKind::Flag, described),
        _ => (KINDS.iter().find(|(word, _)| described["type"] == *word)?.1, &described["default"]),
    };
    let default = if default.is_null() { None } else { Some(OptionValue::from_json(default)?) };
    Some(OptionSpec::new(name, kind, default))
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

    fn solve(&self, problem: &Problem) -> Plan {
        self.backend.solve(self.name(), problem).unwrap_or_else(|cause| {
            problem.fail(cause);
            Plan::default()
        })
    }
}
