//! Weather records as services deliver them, as spreadsheets save them again, and as they go wrong.

mod clouds;
mod faults;
mod keys;
mod layouts;
mod names;
mod text;

use broadfarm_plan::{InputError, Reading, WeatherFile, read_weather_file};

/// Both are made up.
const MESONET: &str = include_str!("files/weather-iem.csv");
const FORECAST: &str = include_str!("files/weather-forecast.csv");

fn read(content: impl AsRef<[u8]>) -> Result<WeatherFile, InputError> {
    read_with(content, &[])
}

fn read_with(content: impl AsRef<[u8]>, keys: &[(&str, &str)]) -> Result<WeatherFile, InputError> {
    let mut reading = Reading::default();
    keys.iter().for_each(|(key, text)| reading.set(key, text).unwrap());
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, content).unwrap();
    read_weather_file(file.path(), &reading)
}

/// One of the made-up files beside these tests.
fn kept(name: &str) -> String {
    std::fs::read_to_string(format!("{}/tests/weather/files/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

/// The records, and the percentages of time under 1 km, under 5 km and under a ceiling of 1000 m.
fn shares(file: &WeatherFile) -> (usize, [u64; 3]) {
    let minutes = |holds: fn(u32, Option<u32>) -> bool| -> u64 {
        spells(file).iter().filter(|spell| holds(spell.0, spell.1)).map(|spell| spell.2).sum()
    };
    let low = minutes(|_, ceiling| ceiling.is_some_and(|metres| metres < 1000));
    let parts = [minutes(|metres, _| metres < 1000), minutes(|metres, _| metres < 5000), low];
    (file.summary.records, parts.map(|part| 100 * part / minutes(|_, _| true)))
}

fn only_warning(file: &WeatherFile) -> &str {
    let [warning] = &file.warnings[..] else { panic!("expected one warning: {:?}", file.warnings) };
    warning
}

/// Each condition as the visibility and the ceiling in whole metres, with its minutes.
fn spells(file: &WeatherFile) -> Vec<(u32, Option<u32>, u64)> {
    let whole = |metres: f64| metres.round() as u32;
    let spells = file.weather.spells();
    spells
        .map(|(air, seconds)| (whole(1e3 * air.visibility_km), air.ceiling_m.map(whole), seconds / 60))
        .collect()
}
