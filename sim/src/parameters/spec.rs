use std::fmt;

use super::{ParameterError, Value};

/// The table of a sweep file that a parameter belongs in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Section {
    Scenario,
    Solver,
}

impl fmt::Display for Section {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Section::Scenario => "scenario",
            Section::Solver => "solver",
        })
    }
}

/// The values that a parameter takes. Both ends of a range are included. `Display` says it in words.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Real {
        min: f64,
        max: f64,
    },
    Count {
        min: u64,
        max: u64,
    },
    Choice(&'static [&'static str]),
    /// The content id of a frozen file, of users or of weather: `sha256:` and hexadecimal digits.
    UsersFile,
}

impl fmt::Display for Kind {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Kind::Real { min, max } => {
                write!(formatter, "a number from {} to {}", Value::Real(*min), Value::Real(*max))
            }
            Kind::Count { min, max } => write!(formatter, "a whole number from {min} to {max}"),
            Kind::Choice(names) => write!(formatter, "one of \"{}\"", names.join("\", \"")),
            Kind::UsersFile => formatter.write_str("the content id of a file, sha256:<hex>"),
        }
    }
}

/// The declaration of one parameter.
#[derive(Debug, PartialEq)]
pub struct Spec {
    pub name: &'static str,
    pub section: Section,
    pub kind: Kind,
    /// An axis label, without the unit.
    pub label: &'static str,
    /// Empty for a pure number or a choice.
    pub unit: &'static str,
    pub description: &'static str,
    pub(super) default: Preset,
    /// The place in [`specs`](super::specs).
    pub(super) index: usize,
}

/// A default, in a form that a static can hold.
#[derive(Debug, PartialEq)]
pub(super) enum Preset {
    Unset,
    Number(f64),
    Name(&'static str),
}

impl Spec {
    /// `None` for a parameter that is unset by default.
    pub fn default_value(&self) -> Option<Value> {
        match (&self.default, self.kind) {
            (Preset::Unset, _) => None,
            (Preset::Number(number), Kind::Count { .. }) => Some(Value::Count(*number as u64)),
            (Preset::Number(number), _) => Some(Value::Real(*number)),
            (Preset::Name(name), _) => Some(Value::Text((*name).to_owned())),
        }
    }

    /// Checks the type and the range, and returns the canonical form: `5` and `5.0` become one value.
    pub fn check(&self, value: Value) -> Result<Value, ParameterError> {
        let number = match value {
            Value::Real(real) => real + 0.0,
            Value::Count(count) => count as f64,
            Value::Text(_) => f64::NAN,
        };
        match (self.kind, &value) {
            (Kind::Real { min, max }, _) if (min..=max).contains(&number) => Ok(Value::Real(number)),
            (Kind::Count { min, max }, _)
                if (min as f64..=max as f64).contains(&number) && number as u64 as f64 == number =>
            {
                Ok(Value::Count(number as u64))
            }
            (Kind::Choice(names), Value::Text(text)) if names.contains(&text.as_str()) => Ok(value),
            (Kind::UsersFile, Value::Text(text)) if is_content_id(text) => Ok(value),
            (_, Value::Text(text)) => Err(self.invalid(format!("{text:?}"))),
            _ => Err(self.invalid(value.to_string())),
        }
    }

    /// Reads a value as it is typed on a command line, and checks it.
    pub fn parse(&self, text: &str) -> Result<Value, ParameterError> {
        let text = text.trim();
        let unquoted = text.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(text);
        self.check(match (self.kind, text.parse()) {
            (Kind::Real { .. } | Kind::Count { .. }, Ok(number)) => Value::Real(number),
            _ => Value::Text(unquoted.to_owned()),
        })
    }

    fn invalid(&self, value: String) -> ParameterError {
        ParameterError::Invalid { key: self.name, value, expected: self.kind.to_string() }
    }
}

fn is_content_id(text: &str) -> bool {
    text.strip_prefix("sha256:").is_some_and(|digits| {
        (1..=64).contains(&digits.len())
            && digits.bytes().all(|digit| matches!(digit, b'0'..=b'9' | b'a'..=b'f'))
    })
}
