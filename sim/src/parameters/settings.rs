use super::list::COUNT;
use super::{ParameterError, Spec, Value};

/// The parameters that a user named, each checked on its own.
#[derive(Clone, Debug, PartialEq)]
pub struct Settings {
    pub(super) values: [Option<Value>; COUNT],
}

impl Default for Settings {
    fn default() -> Settings {
        Settings { values: [const { None }; COUNT] }
    }
}

impl Settings {
    /// Names a parameter, replacing any earlier value.
    pub fn set(&mut self, name: &str, value: Value) -> Result<(), ParameterError> {
        let spec = Spec::find(name)?;
        self.values[spec.index] = Some(spec.check(value)?);
        Ok(())
    }

    /// Like [`set`](Self::set), from text.
    pub fn set_text(&mut self, name: &str, text: &str) -> Result<(), ParameterError> {
        let spec = Spec::find(name)?;
        self.values[spec.index] = Some(spec.parse(text)?);
        Ok(())
    }

    /// The canonical value, if the parameter was named.
    pub fn get(&self, name: &str) -> Option<&Value> {
        self.values[Spec::find(name).ok()?.index].as_ref()
    }

    /// The inverse of [`Parameters::key`](super::Parameters::key).
    pub fn from_key(key: &str) -> Result<Settings, ParameterError> {
        let mut settings = Settings::default();
        for pair in key.split_ascii_whitespace() {
            let malformed = || ParameterError::MalformedKey { pair: pair.escape_debug().to_string() };
            let (name, text) = pair.split_once('=').ok_or_else(malformed)?;
            settings.set_text(name, text)?;
        }
        Ok(settings)
    }
}
