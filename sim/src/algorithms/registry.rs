use std::fmt;
use std::sync::{Arc, LazyLock};

use super::{Algorithm, builtin};
use crate::{OptionError, OptionSpec, check_timings};

/// Why an algorithm could not be registered.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum RegistryError {
    #[error(
        "{0:?} is not an algorithm name: use a lower-case letter, then up to 39 lower-case letters, digits, `_` or `-`"
    )]
    BadName(String),
    #[error("an algorithm named `{0}` is already registered")]
    Duplicate(String),
    #[error("`{0}`: {1}")]
    BadOption(String, OptionError),
    #[error("the `timings` of `{0}`: {1}")]
    BadTiming(String, String),
}

/// The algorithms that a program offers, in the order of their registration. The default is empty.
#[derive(Clone, Default)]
pub struct Registry {
    algorithms: Vec<Arc<dyn Algorithm>>,
}

impl Registry {
    /// `broad`, `star`, `soap`, `stable`, `rescue` and `optimal`.
    pub fn builtin() -> Registry {
        Registry { algorithms: builtin() }
    }

    pub fn register(&mut self, algorithm: impl Algorithm + 'static) -> Result<(), RegistryError> {
        let name = algorithm.name();
        if !is_algorithm_name(name) {
            return Err(RegistryError::BadName(name.to_owned()));
        }
        if self.get(name).is_some() {
            return Err(RegistryError::Duplicate(name.to_owned()));
        }
        OptionSpec::check_all(&algorithm.options())
            .map_err(|error| RegistryError::BadOption(name.to_owned(), error))?;
        check_timings(&algorithm.timings())
            .map_err(|error| RegistryError::BadTiming(name.to_owned(), error.to_string()))?;
        self.algorithms.push(Arc::new(algorithm));
        Ok(())
    }

    pub fn get(&self, name: &str) -> Option<&dyn Algorithm> {
        self.iter().find(|algorithm| algorithm.name() == name)
    }

    pub fn iter(&self) -> impl Iterator<Item = &dyn Algorithm> {
        self.algorithms.iter().map(|algorithm| algorithm.as_ref())
    }
}

impl fmt::Debug for Registry {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_map()
            .entries(self.iter().map(|algorithm| (algorithm.name(), algorithm.version())))
            .finish()
    }
}

/// Whether an algorithm of this name comes with broadfarm. Any other is a user's, and may have been edited.
pub fn is_built_in(name: &str) -> bool {
    static BUILT_IN: LazyLock<Registry> = LazyLock::new(Registry::builtin);
    BUILT_IN.get(name).is_some()
}

/// Whether `name` matches `[a-z][a-z0-9_-]{0,39}`.
pub fn is_algorithm_name(name: &str) -> bool {
    name.len() <= 40
        && name.starts_with(|first: char| first.is_ascii_lowercase())
        && name.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'_' | b'-'))
}
