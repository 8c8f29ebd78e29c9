//! `[scenario]`, `[solver]` and `[algorithm.NAME]`: which key belongs where, and the values written there.

use std::collections::BTreeSet;

use broadfarm_sim::Spec;
use toml::de::{DeTable, DeValue};

use super::draft::Draft;
use super::source::{Item, Source};
use crate::design::{Key, Level};
use crate::{InputError, Reading};

const TOP_KEYS: [&str; 7] = ["name", "seeds", "algorithms", "scenario", "solver", "algorithm", "design"];
pub(super) const DESIGN_KEYS: [&str; 5] = ["together", "exclude", "one_at_a_time", "base", "points"];

/// The values that a section gives one variable.
pub(super) struct Written {
    /// With any repeats, which count where keys advance together.
    pub levels: Vec<Level>,
    /// Whether they are written as a list or a range.
    pub is_axis: bool,
}

/// Where a key stands, or `None` for one that is unknown.
fn home(key: &str) -> Option<String> {
    match Spec::find(key) {
        Ok(spec) => Some(format!("[{}]", spec.section)),
        Err(_) if Reading::KEYS.contains(&key) => Some("[scenario]".to_owned()),
        Err(_) => DESIGN_KEYS.contains(&key).then(|| "[design]".to_owned()),
    }
}

/// Refuses the keys of `table` that belong in another. `heading` is empty for the top.
pub(super) fn check_placed(source: &Source, table: &DeTable, heading: &str) -> Result<(), InputError> {
    for key in table.keys() {
        let name: &str = key.get_ref();
        if !heading.is_empty() && TOP_KEYS[..3].contains(&name) {
            return Err(source.error(key, format!("`{name}` belongs at the top, above {heading}")));
        }
        if let Some(home) = home(name).filter(|home| home != heading) {
            return Err(source.error(key, format!("`{name}` belongs under {home}")));
        }
    }
    Ok(())
}

pub(super) fn check_top(source: &Source, top: &DeTable) -> Result<(), InputError> {
    check_placed(source, top, "")?;
    source.only_keys(top, &TOP_KEYS)
}

fn reading_items<'t, 'i>(top: &'t DeTable<'i>) -> impl Iterator<Item = (&'static str, &'t Item<'i>)> {
    let scenario = top.get("scenario").and_then(|item| item.get_ref().as_table());
    Reading::KEYS.iter().filter_map(move |&key| Some((key, scenario?.get(key)?)))
}

/// How the sweep's files are to be read.
pub(super) fn reading(source: &Source, top: &DeTable) -> Result<Reading, InputError> {
    let mut reading = Reading::default();
    for (key, item) in reading_items(top) {
        let text = match item.get_ref() {
            DeValue::String(text) => text.to_string(),
            DeValue::Integer(_) | DeValue::Float(_) => source.number(item, key)?.to_string(),
            _ => return Err(source.wrong_type(item, key, "one text or number, which holds for every file")),
        };
        reading.set(key, &text).map_err(|cause| source.error(item, cause))?;
    }
    let mut paths = BTreeSet::new();
    top.values().for_each(|item| find_weather_files(item, false, &mut paths));
    reading.set_weather_file_count(paths.len());
    Ok(reading)
}

/// Adds the paths that `item` gives `weather_file`, which a design may do at any depth.
fn find_weather_files<'t>(item: &'t Item, is_its_value: bool, paths: &mut BTreeSet<&'t str>) {
    match item.get_ref() {
        DeValue::String(path) if is_its_value => paths.extend([path.as_ref()]),
        DeValue::Array(items) => items.iter().for_each(|item| find_weather_files(item, is_its_value, paths)),
        DeValue::Table(table) => table
            .iter()
            .for_each(|(key, item)| find_weather_files(item, key.get_ref() == "weather_file", paths)),
        _ => {}
    }
}

pub(super) fn check_reading_has_files(
    draft: &Draft,
    reading: &Reading,
    top: &DeTable,
) -> Result<(), InputError> {
    let used = reading.check_used(!draft.freezer.users.is_empty(), !draft.freezer.weather.is_empty());
    used.map_err(|(idle, cause)| {
        let line = reading_items(top).find(|&(key, _)| key == idle).map(|(_, item)| draft.source.line(item));
        InputError::new(draft.source.file, line, cause)
    })
}

/// Adds the variables of the sections in the file's order, and returns the values of each.
pub(super) fn written_values(draft: &mut Draft, top: &DeTable) -> Result<Vec<Written>, InputError> {
    let source = draft.source;
    let mut entries: Vec<(Key, &Item)> = Vec::new();
    for section in ["scenario", "solver"] {
        let Some(item) = top.get(section) else { continue };
        let table = source.table(item, section)?;
        check_placed(source, table, &format!("[{section}]"))?;
        for (key, item) in table.iter().filter(|(key, _)| !Reading::KEYS.contains(&key.get_ref().as_ref())) {
            entries.push((Key::Parameter(draft.parameter(key, key.get_ref())?), item));
        }
    }
    if let Some(item) = top.get("algorithm") {
        let misplaced = |at: &Item| {
            source
                .error(at, "algorithms are listed in `algorithms`, and their options under [algorithm.NAME]")
        };
        for (algorithm, item) in item.get_ref().as_table().ok_or_else(|| misplaced(item))? {
            let options = item.get_ref().as_table().ok_or_else(|| misplaced(item))?;
            draft.check_listed(algorithm, algorithm.get_ref())?;
            for (option, item) in options {
                entries.push((draft.option(option, algorithm.get_ref(), option.get_ref())?, item));
            }
        }
    }
    entries.sort_by_key(|(_, item)| source.line(item));
    let written = entries.into_iter().map(|(key, item)| {
        let variable = draft.add(item, key)?;
        let is_axis = item.get_ref().is_array() || item.get_ref().is_table();
        Ok(Written { levels: draft.levels(variable, item)?, is_axis })
    });
    written.collect()
}
