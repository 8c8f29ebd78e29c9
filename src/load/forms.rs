//! The forms in which other languages write JSON, as types for serde.

use serde::de::{DeserializeOwned, Error};
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::Value;

/// A member of a message. A wrong one is kept as it was written, so that its refusal can name and quote it.
#[derive(Default, Deserialize)]
#[serde(untagged)]
pub enum Member<T> {
    Valid(T),
    Invalid(Value),
    #[default]
    #[serde(skip)]
    Absent,
}

impl<T> Member<T> {
    pub fn optional(self) -> Result<Option<T>, Value> {
        match self {
            Self::Valid(valid) => Ok(Some(valid)),
            Self::Invalid(written) => Err(written),
            Self::Absent => Ok(None),
        }
    }

    pub fn required(self) -> Result<T, Value> {
        self.optional()?.ok_or(Value::Null)
    }
}

#[derive(Deserialize, PartialEq, Serialize)]
#[serde(untagged)]
pub enum OneOrMany<T> {
    Many(Vec<T>),
    One(T),
}

/// MATLAB writes a list of one without its brackets. Null is a list of none.
#[derive(Default)]
pub struct List<T>(pub Vec<T>);

impl<'de, T: Deserialize<'de>> Deserialize<'de> for List<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(Self(match Option::deserialize(deserializer)? {
            Some(OneOrMany::Many(items)) => items,
            Some(OneOrMany::One(item)) => vec![item],
            None => Vec::new(),
        }))
    }
}

/// MATLAB writes `[]` where others write null.
pub fn is_nothing(value: &Value) -> bool {
    value.is_null() || value.as_array().is_some_and(Vec::is_empty)
}

/// An object, in which nothing stands for no members. serde alone would also fill a struct from a list.
pub fn object<T: DeserializeOwned + Default>(value: &Value, name: &str) -> Result<T, String> {
    match value {
        Value::Object(_) => T::deserialize(value).map_err(|error| error.to_string()),
        _ if is_nothing(value) => Ok(T::default()),
        _ => Err(format!("`{name}` must be an object of names and values")),
    }
}

/// `3` or `3.0`.
pub struct Whole(pub u32);

impl<'de> Deserialize<'de> for Whole {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let number = f64::deserialize(deserializer)?;
        (f64::from(number as u32) == number)
            .then_some(Self(number as u32))
            .ok_or_else(|| Error::custom("not whole"))
    }
}
