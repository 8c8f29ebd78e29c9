//! A sweep file's text: typed access to its TOML, and errors that give the line.

use std::fmt::Display;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::syntax_hints;
use crate::error::{InputError, suggestion};

pub(super) type Item<'a> = Spanned<DeValue<'a>>;

pub(super) struct Source<'a> {
    pub file: &'a str,
    text: &'a str,
    line_ends: Vec<usize>,
}

impl<'a> Source<'a> {
    pub fn new(file: &'a str, text: &'a str) -> Self {
        Self { file, text, line_ends: text.match_indices('\n').map(|(offset, _)| offset).collect() }
    }

    pub fn parse(&self) -> Result<DeTable<'a>, InputError> {
        DeTable::parse(self.text).map(Spanned::into_inner).map_err(|error| {
            let line = error.span().map(|span| self.line_at(span.start));
            let text = line.and_then(|line| self.text.lines().nth(line - 1)).unwrap_or_default();
            let cause = syntax_hints::in_line(text).unwrap_or_else(|| error.message().to_owned());
            InputError::new(self.file, line, format!("not valid TOML: {cause}"))
        })
    }

    pub fn line_at(&self, offset: usize) -> usize {
        1 + self.line_ends.partition_point(|&end| end < offset)
    }

    pub fn line<T>(&self, at: &Spanned<T>) -> usize {
        self.line_at(at.span().start)
    }

    pub fn error<T>(&self, at: &Spanned<T>, cause: impl Display) -> InputError {
        InputError::new(self.file, Some(self.line(at)), cause)
    }

    pub fn wrong_type(&self, item: &Item, key: &str, wanted: &str) -> InputError {
        // TOML takes MATLAB's `10:10:50` for a time of day.
        let written = item.get_ref().as_str().or(self.text.get(item.span()));
        let advice =
            written.and_then(|text| syntax_hints::range(key, text)).map(|advice| format!("; {advice}"));
        let found = item.get_ref().type_str();
        self.error(item, format!("`{key}` must be {wanted}, not this {found}{}", advice.unwrap_or_default()))
    }

    pub fn only_keys(&self, table: &DeTable, allowed: &[&str]) -> Result<(), InputError> {
        match table.keys().find(|key| !allowed.contains(&key.get_ref().as_ref())) {
            Some(key) => {
                Err(self.error(key, format!("unknown key `{key}`; {}", suggestion(key.get_ref(), allowed))))
            }
            None => Ok(()),
        }
    }

    pub fn table<'t, 'i>(&self, item: &'t Item<'i>, key: &str) -> Result<&'t DeTable<'i>, InputError> {
        item.get_ref().as_table().ok_or_else(|| self.wrong_type(item, key, "a table"))
    }

    pub fn text<'t>(&self, item: &'t Item, key: &str) -> Result<&'t str, InputError> {
        item.get_ref().as_str().ok_or_else(|| self.wrong_type(item, key, "text"))
    }

    pub fn number(&self, item: &Item, key: &str) -> Result<f64, InputError> {
        let number = match item.get_ref() {
            DeValue::Integer(integer) => {
                i64::from_str_radix(integer.as_str(), integer.radix()).ok().map(|i| i as f64)
            }
            DeValue::Float(float) => float.as_str().parse().ok(),
            _ => return Err(self.wrong_type(item, key, "a number")),
        };
        number.ok_or_else(|| self.error(item, format!("`{key}` is out of range")))
    }

    pub fn whole_number(&self, item: &Item, key: &str, least: u32) -> Result<u32, InputError> {
        let number = self.number(item, key)?;
        if number.fract() != 0.0 || number < least.into() || number > u32::MAX.into() {
            let cause =
                format!("`{key}` is {number}; it must be a whole number from {least} to {}", u32::MAX);
            return Err(self.error(item, cause));
        }
        Ok(number as u32)
    }

    /// Like [`items`], but there must be one.
    pub fn listed<'t, 'i>(&self, item: &'t Item<'i>, key: &str) -> Result<&'t [Item<'i>], InputError> {
        match items(item) {
            [] => Err(self.error(item, format!("`{key}` is an empty list"))),
            items => Ok(items),
        }
    }
}

/// The items of a list, or the item alone.
pub(super) fn items<'t, 'i>(item: &'t Item<'i>) -> &'t [Item<'i>] {
    match item.get_ref().as_array() {
        Some(items) => items,
        None => std::slice::from_ref(item),
    }
}
