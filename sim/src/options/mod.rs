//! An algorithm's own options. They belong to the algorithm, not to the point.

mod json;
mod value;

use std::collections::BTreeMap;

pub use self::value::{OptionKind, OptionValue};
use crate::nearest_name;

/// The most options that an algorithm may have.
pub const MAX_OPTIONS: usize = 32;
/// The longest text that an option may hold.
pub const MAX_OPTION_TEXT_BYTES: usize = 200;

pub(crate) const NAME_RULE: &str = "a letter, then up to 39 letters, digits or `_`";

/// Whether `name` can name an option or a metric: `[A-Za-z][A-Za-z0-9_]{0,39}`.
pub fn is_option_name(name: &str) -> bool {
    name.len() <= 40
        && name.starts_with(|first: char| first.is_ascii_alphabetic())
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
}

/// Why an option was refused. The message names it.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
#[non_exhaustive]
pub struct OptionError {
    /// Empty where no single option is at fault.
    pub option: String,
    pub message: String,
}

fn refusal(option: &str, message: String) -> OptionError {
    OptionError { option: option.to_owned(), message }
}

/// The declaration of one option, for [`Algorithm::options`](crate::Algorithm::options).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct OptionSpec {
    pub name: String,
    pub kind: OptionKind,
    /// `None` for an option that every sweep must name, unless it `is_optional`.
    pub default: Option<OptionValue>,
    /// Whether it may stay without a value.
    pub is_optional: bool,
    /// The only values that it takes. Empty for any of its kind.
    pub choices: Vec<OptionValue>,
}

impl OptionSpec {
    pub fn new(name: &str, kind: OptionKind, default: Option<OptionValue>) -> OptionSpec {
        OptionSpec { name: name.to_owned(), kind, default, is_optional: false, choices: Vec::new() }
    }

    pub fn whole(name: &str, default: i32) -> OptionSpec {
        Self::new(name, OptionKind::Whole, Some(OptionValue::Number(default.into())))
    }

    pub fn number(name: &str, default: f64) -> OptionSpec {
        Self::new(name, OptionKind::Number, Some(OptionValue::Number(default)))
    }

    pub fn text(name: &str, default: &str) -> OptionSpec {
        Self::new(name, OptionKind::Text, Some(OptionValue::Text(default.to_owned())))
    }

    pub fn flag(name: &str, default: bool) -> OptionSpec {
        Self::new(name, OptionKind::Flag, Some(OptionValue::Flag(default)))
    }

    /// Refuses declarations that break a limit, repeat a name or have a default of another kind.
    pub fn check_all(specs: &[OptionSpec]) -> Result<(), OptionError> {
        let mut seen = Options::default();
        for OptionSpec { name, kind, default, .. } in specs {
            if seen.get(name).is_some() {
                return Err(refusal(name, format!("the option `{name}` is declared twice")));
            }
            seen.set(name, default.clone().unwrap_or(OptionValue::Flag(false)))?;
            if let Some(default) = default.as_ref().filter(|default| !kind.admits(default)) {
                return Err(refusal(
                    name,
                    format!("the option `{name}` is {kind}, but its default is {default}"),
                ));
            }
        }
        Ok(())
    }
}

/// Values of options, sorted by name. Numbers are finite.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Options(BTreeMap<String, OptionValue>);

impl Eq for Options {}

impl Options {
    pub const NONE: &Options = &Options(BTreeMap::new());

    /// Names an option, replacing any earlier value.
    pub fn set(&mut self, name: &str, value: OptionValue) -> Result<(), OptionError> {
        let message = match &value {
            _ if !is_option_name(name) => format!("{name:?} is not an option's name: use {NAME_RULE}"),
            _ if self.0.len() >= MAX_OPTIONS && !self.0.contains_key(name) => {
                format!("the option `{name}` is over the limit of {MAX_OPTIONS} options")
            }
            OptionValue::Number(number) if !number.is_finite() => {
                format!("the option `{name}` is {number}; it must be finite")
            }
            OptionValue::Text(text)
                if text.len() > MAX_OPTION_TEXT_BYTES || text.contains(char::is_control) =>
            {
                format!("the option `{name}` must be one line of at most {MAX_OPTION_TEXT_BYTES} bytes")
            }
            _ => {
                // Adding zero turns -0 into 0.
                let value =
                    if let OptionValue::Number(n) = value { OptionValue::Number(n + 0.0) } else { value };
                self.0.insert(name.to_owned(), value);
                return Ok(());
            }
        };
        Err(refusal(name, message))
    }

    pub fn get(&self, name: &str) -> Option<&OptionValue> {
        self.0.get(name)
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &OptionValue)> {
        self.0.iter().map(|(name, value)| (name.as_str(), value))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// # Panics
    /// If the algorithm declares no number of this name. So do [`text`](Self::text) and [`flag`](Self::flag).
    pub fn number(&self, name: &str) -> f64 {
        let Some(OptionValue::Number(number)) = self.get(name) else {
            panic!("no option `{name}` is a number")
        };
        *number
    }

    pub fn text(&self, name: &str) -> &str {
        let Some(OptionValue::Text(text)) = self.get(name) else { panic!("no option `{name}` is text") };
        text
    }

    pub fn flag(&self, name: &str) -> bool {
        let Some(OptionValue::Flag(flag)) = self.get(name) else { panic!("no option `{name}` is a flag") };
        *flag
    }

    /// Checks these values against what `algorithm` declares, and adds the defaults of the others.
    pub fn complete(&self, algorithm: &str, specs: &[OptionSpec]) -> Result<Options, OptionError> {
        let names = || specs.iter().map(|spec| spec.name.as_str());
        if let Some(name) = self.0.keys().find(|name| !names().any(|known| known == *name)) {
            let advice = match nearest_name(name, names()) {
                Some(near) => format!("did you mean `{near}`?"),
                None if specs.is_empty() => "it has none".to_owned(),
                None => format!("it has {}", names().collect::<Vec<_>>().join(", ")),
            };
            return Err(refusal(name, format!("`{algorithm}` has no option `{name}`; {advice}")));
        }
        let mut complete = Options::default();
        for OptionSpec { name, kind, default, is_optional, choices } in specs {
            match self.get(name).or(default.as_ref()) {
                Some(value) if !choices.is_empty() && !choices.contains(value) => {
                    let listed = choices.iter().map(OptionValue::to_string).collect::<Vec<_>>().join(", ");
                    return Err(refusal(
                        name,
                        format!("`{algorithm}.{name}` = {value}: expected one of {listed}"),
                    ));
                }
                None if *is_optional => {}
                Some(value) if kind.admits(value) => complete.set(name, value.clone())?,
                Some(value) => {
                    return Err(refusal(name, format!("`{algorithm}.{name}` = {value}: expected {kind}")));
                }
                None => {
                    return Err(refusal(name, format!("`{algorithm}` needs its option `{name}`: {kind}")));
                }
            }
        }
        Ok(complete)
    }

    /// The one spelling that keys use, as in `{"tries":50}`.
    pub fn to_json(&self) -> String {
        let members: Vec<String> =
            self.iter().map(|(name, value)| format!("\"{name}\":{}", value.to_json())).collect();
        format!("{{{}}}", members.join(","))
    }

    /// The inverse of [`to_json`](Self::to_json). Empty text stands for no options.
    pub fn from_json(text: &str) -> Result<Options, OptionError> {
        let malformed = || refusal("", "options are a JSON object of numbers, text and booleans".to_owned());
        let mut options = Options::default();
        if !text.is_empty() {
            for (name, value) in json::object(text).ok_or_else(malformed)? {
                options.set(&name, value)?;
            }
        }
        Ok(options)
    }

    /// As in `scatter(size=2.5,tries=50)`; without options, the name alone.
    pub fn label(&self, algorithm: &str) -> String {
        let pairs: Vec<String> = self.iter().map(|(name, value)| format!("{name}={value}")).collect();
        if pairs.is_empty() { algorithm.to_owned() } else { format!("{algorithm}({})", pairs.join(",")) }
    }

    /// The inverse of [`label`](Self::label): the algorithm's name, and its options.
    pub fn from_label(label: &str) -> Result<(&str, Options), OptionError> {
        let mut options = Options::default();
        let Some((algorithm, rest)) = label.split_once('(') else { return Ok((label.trim(), options)) };
        let malformed = || refusal("", format!("{label:?} is not of the form name(option=value,…)"));
        let mut rest = rest.trim_end().strip_suffix(')').ok_or_else(malformed)?.trim();
        while !rest.is_empty() {
            let (name, after) = rest.split_once('=').ok_or_else(malformed)?;
            let after = after.trim_start();
            let skipped = json::string(after).map_or(0, |(_, rest)| after.len() - rest.len());
            let end = after[skipped..].find(',').map_or(after.len(), |comma| skipped + comma);
            let name = name.trim();
            if options.get(name).is_some() {
                return Err(refusal(name, format!("{label:?} names the option `{name}` twice")));
            }
            options.set(name, OptionValue::parse(after[..end].trim()))?;
            rest = after.get(end + 1..).unwrap_or_default().trim();
        }
        Ok((algorithm.trim(), options))
    }
}
