//! JSON as pandas, MATLAB and a GIS write it, flattened into a grid.

use std::collections::HashMap;

use broadfarm_sim::MAX_USERS;
use serde_json::{Map, Value, json};

use super::grid::{Counting, Form, Grid};
use super::header::Names;
use super::named::NamedColumns;
use crate::files::remark::Remark;
use crate::files::table::{Record, is_number};

/// Bounds the memory that parsing takes.
const MAX_VALUES: usize = 5_000_000;

pub(super) fn is_json(content: &str) -> bool {
    content.trim_start().starts_with(['[', '{'])
}

pub(super) fn read(content: &str, named: &NamedColumns) -> Result<Grid, Remark> {
    if content.bytes().filter(|byte| b",[{\n".contains(byte)).count() > 2 * MAX_VALUES {
        return Err(too_many_values());
    }
    // Several values are JSON lines.
    let values: Result<Vec<Value>, _> = serde_json::Deserializer::from_str(content).into_iter().collect();
    let mut values = values.map_err(|error| Remark::at(error.line(), format!("not valid JSON: {error}")))?;
    let top = if values.len() == 1 { values.remove(0) } else { Value::Array(values) };
    let system = top["crs"]["properties"]["name"].as_str();
    let has_own_system = system.is_some_and(|name| !name.ends_with("CRS84") && !name.ends_with(":4326"));
    let entries = entries(top, named)?;
    let is_geojson = entries.first().is_some_and(|entry| {
        entry["type"] == "Feature" || is_geometry(entry) || is_geometry(&entry["geometry"])
    });

    let (mut names, mut places) = (Vec::new(), HashMap::new());
    let (mut rows, mut cell_count) = (Vec::new(), 0);
    for (number, entry) in (1..).zip(entries) {
        for user in if is_geojson { users_of_feature(entry) } else { vec![entry] } {
            let mut cells = Vec::new();
            flatten(String::new(), &user, &mut |name, cell| {
                let place = *places.entry(name).or_insert_with_key(|name| {
                    names.push(name.clone());
                    names.len() - 1
                });
                cells.resize(cells.len().max(place + 1), String::new());
                cells[place] = cell;
            });
            cell_count += cells.len();
            if cell_count > MAX_VALUES {
                return Err(too_many_values());
            }
            rows.push(Record::new(number, cells));
        }
        if rows.len() > MAX_USERS {
            break;
        }
    }
    let form = if is_geojson { Form::GeoJson { has_own_system } } else { Form::Values };
    Ok(Grid { form, ..Grid::of_values(names, rows, Counting::Entries) })
}

fn too_many_values() -> Remark {
    Remark::whole_file(format!(
        "the JSON holds over the limit of {MAX_VALUES} values; keep only positions and rates"
    ))
}

/// One value for each row, whichever way the table is laid out.
fn entries(top: Value, named: &NamedColumns) -> Result<Vec<Value>, Remark> {
    let is_header = |members: &Map<String, Value>| {
        let keys: Vec<&str> = members.keys().map(String::as_str).take(1000).collect();
        named.is_header(&keys) || Names::WithOwners.is_header(&keys)
    };
    let is_nested = |value: &Value| value.is_array() || value.is_object();
    let mut members = match top {
        Value::Array(mut rows) => {
            let is_name = |cell: &Value| cell.as_str().is_some_and(|text| !is_number(text));
            let has_header =
                rows.first().and_then(Value::as_array).is_some_and(|row| row.iter().all(is_name));
            return Ok(if has_header { with_names(&rows.remove(0), rows) } else { rows });
        }
        top if top["type"] == "Feature" || is_geometry(&top) => return Ok(vec![top]),
        Value::Object(members) => members,
        _ => Map::new(),
    };
    if is_header(&members) {
        return Ok(if members.values().any(is_nested) { transposed(members) } else { vec![members.into()] });
    }
    let holds_rows = |value: &Value| is_nested(&value[0]) || value.as_object().is_some_and(is_header);
    let mut lists = members.iter().filter(|(_, value)| holds_rows(value)).map(|(key, _)| key.clone());
    let only_list = lists.next().filter(|key| lists.next().is_none() && members[key].as_array().is_some());
    let known = ["features", "geometries", "users", "data"]
        .into_iter()
        .find(|key| members.get(*key).is_some_and(is_nested));
    if let Some(inner) = known.map(str::to_owned).or(only_list).and_then(|key| members.remove(&key)) {
        return match (members.get("columns"), inner) {
            (Some(names), Value::Array(rows)) if names.is_array() => Ok(with_names(names, rows)),
            (_, inner) => entries(inner, named),
        };
    }
    if members.values().all(|row| row.as_object().is_some_and(is_header)) {
        return Ok(members.into_iter().map(|(_, row)| row).collect());
    }
    if members.values().any(holds_rows) || !members.values().any(is_nested) {
        return Err(Remark::whole_file(
            "the JSON is not one table; keep only the users, or put them under \"users\"",
        ));
    }
    Ok(transposed(members))
}

fn with_names(names: &Value, rows: Vec<Value>) -> Vec<Value> {
    let name = |index: usize| names.get(index).map_or_else(|| index.to_string(), text);
    let named = |row: Value| match row {
        Value::Array(cells) => (0..).map(name).zip(cells).collect(),
        other => other,
    };
    rows.into_iter().map(named).collect()
}

/// From columns, which are lists or, as pandas writes them, objects by the row's label.
fn transposed(columns: Map<String, Value>) -> Vec<Value> {
    let mut rows = Map::new();
    for (name, column) in columns {
        let cells: Vec<(String, Value)> = match column {
            Value::Array(cells) => (0..).map(|row: usize| row.to_string()).zip(cells).collect(),
            Value::Object(cells) => cells.into_iter().collect(),
            _ => continue,
        };
        for (label, cell) in cells.into_iter().take(MAX_USERS + 1) {
            rows.entry(label).or_insert_with(|| json!({}))[&name] = cell;
        }
    }
    rows.into_iter().map(|(_, row)| row).collect()
}

fn is_geometry(value: &Value) -> bool {
    value["type"].is_string() && value["coordinates"].is_array()
}

/// The geometry as well-known text, then the properties. Each point of a MultiPoint is a user.
fn users_of_feature(feature: Value) -> Vec<Value> {
    let geometry = if is_geometry(&feature) { &feature } else { &feature["geometry"] };
    let point = |at: &Value| {
        let coordinates: Vec<String> = at.as_array().into_iter().flatten().map(Value::to_string).collect();
        format!("POINT ({})", coordinates.join(" ").replace('"', ""))
    };
    let shapes = match (geometry["type"].as_str(), &geometry["coordinates"]) {
        (Some("Point"), at) => vec![point(at)],
        (Some("MultiPoint"), Value::Array(points)) if !points.is_empty() => {
            points.iter().take(MAX_USERS + 1).map(point).collect()
        }
        (Some(shape), _) => vec![format!("{} (…)", shape.to_uppercase())],
        (None, _) => vec![String::new()],
    };
    let user = |shape: String| {
        let properties =
            feature["properties"].as_object().into_iter().flatten().filter(|(key, _)| *key != "geometry");
        let properties = properties.map(|(key, value)| (key.clone(), value.clone()));
        [("geometry".to_owned(), shape.into())].into_iter().chain(properties).collect()
    };
    shapes.into_iter().map(user).collect()
}

/// Gives each plain value with its path, such as `position.x`. Places in a list count from 0, as in pandas.
fn flatten(path: String, value: &Value, cell: &mut impl FnMut(String, String)) {
    // Esri's JSON has a feature's columns under "attributes".
    let below = |key: &str| {
        if matches!(path.as_str(), "" | "attributes") { key.to_owned() } else { format!("{path}.{key}") }
    };
    match value {
        Value::Object(members) => members.iter().for_each(|(key, value)| flatten(below(key), value, cell)),
        Value::Array(items) => {
            (0..).zip(items).for_each(|(index, item)| flatten(below(&index.to_string()), item, cell))
        }
        plain => cell(path, text(plain)),
    }
}

fn text(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}
