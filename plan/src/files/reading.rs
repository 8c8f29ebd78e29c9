//! Reads a users file or a weather file, with the keys that say how. They shape the content, and are no parameters.

use std::io;
use std::path::Path;

use broadfarm_sim::{UserList, Weather};

use super::remark::Remark;
use super::text::TextFile;
use super::users_file::{self, NamedColumns, UsersKeys};
use super::weather_file::{self, Length, WeatherColumns, WeatherKeys, WeatherSummary};
use crate::InputError;

const MAX_USERS_BYTES: u64 = 64 << 20;
const MAX_WEATHER_BYTES: u64 = 4 << 30;

/// How to read users files and weather files where they do not settle it themselves.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Reading {
    users: UsersKeys,
    weather: WeatherKeys,
    given: Vec<&'static str>,
}

impl Reading {
    pub const KEYS: [&str; 6] = broadfarm_sim::READING_KEYS;

    /// Sets one of [`Self::KEYS`]. The error names the key.
    pub fn set(&mut self, key: &str, text: &str) -> Result<(), String> {
        let text = text.trim();
        let text = text.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(text);
        let refuse = |cause: &str| format!("`{key}` = {text:?}: {cause}");
        let Reading { users, weather, given } = self;
        match key {
            "users_columns" => users.columns = NamedColumns::parse(text).map_err(|cause| refuse(&cause))?,
            "users_origin" if matches!(text, "file" | "middle") => users.is_centred = text == "middle",
            "users_origin" => return Err(refuse("expected \"file\" or \"middle\"")),
            "users_within_km" => {
                let within_km = text.parse().ok().filter(|km: &f64| km.is_finite() && *km > 0.0);
                users.within_km = Some(within_km.ok_or_else(|| refuse("expected a number above zero"))?);
            }
            "weather_columns" => {
                weather.columns = WeatherColumns::parse(text).map_err(|cause| refuse(&cause))?
            }
            "weather_station" if text.is_empty() => return Err(refuse("expected a station's id")),
            "weather_station" => weather.station = Some(text.to_owned()),
            "weather_unit" => {
                let expected = r#"expected "m", "km", "mi", "nmi" or "ft", or a multiple such as "10m""#;
                weather.unit = Some(Length::with_factor(text).ok_or_else(|| refuse(expected))?);
            }
            _ => return Err(format!("unknown key `{key}`; expected one of {}", Self::KEYS.join(", "))),
        }
        given.extend(Self::KEYS.into_iter().find(|known| *known == key));
        Ok(())
    }

    /// With several weather files, `weather_unit` is for those whose layout has no unit of its own.
    pub(crate) fn set_weather_file_count(&mut self, count: usize) {
        self.weather.are_shared = count > 1;
    }

    /// Refuses a key that would do nothing, since no file of its kind is read. The error is the key and a message.
    pub fn check_used(&self, reads_users: bool, reads_weather: bool) -> Result<(), (&'static str, String)> {
        let is_read = |key: &str| if key.starts_with("users") { reads_users } else { reads_weather };
        let Some(&key) = self.given.iter().find(|key| !is_read(key)) else { return Ok(()) };
        let kind = key.split('_').next().unwrap_or(key);
        Err((key, format!("`{key}` needs the path of a `{kind}_file` to read")))
    }
}

/// A users file, read and checked.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct UsersFile {
    pub list: UserList,
    /// Of the file's bytes, in hexadecimal.
    pub file_sha256: String,
    /// What the user should hear although the file is usable. Each starts with the file's name.
    pub warnings: Vec<String>,
}

/// A weather file, read and checked. The fields that it shares with a [`UsersFile`] mean the same.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct WeatherFile {
    pub weather: Weather,
    pub file_sha256: String,
    pub warnings: Vec<String>,
    pub summary: WeatherSummary,
}

/// Reads positions in metres or as latitude and longitude, with or without rates.
pub fn read_users_file(path: &Path) -> Result<UsersFile, InputError> {
    read_users_file_with(path, &Reading::default())
}

/// Like [`read_users_file`], with the keys that say how.
pub fn read_users_file_with(path: &Path, reading: &Reading) -> Result<UsersFile, InputError> {
    let (list, file_sha256, warnings) = read(path, MAX_USERS_BYTES, |text, warnings| {
        users_file::parse(&io::read_to_string(text)?, &reading.users, warnings)
    })?;
    Ok(UsersFile { list, file_sha256, warnings })
}

/// Reads a record in a weather service's layout, or any table of times and visibilities.
pub fn read_weather_file(path: &Path, reading: &Reading) -> Result<WeatherFile, InputError> {
    let ((weather, summary), file_sha256, warnings) = read(path, MAX_WEATHER_BYTES, |text, warnings| {
        weather_file::parse(text, &reading.weather, warnings)
    })?;
    Ok(WeatherFile { weather, file_sha256, warnings, summary })
}

/// Gives what `parse` makes of the file, the file's hash, and the warnings.
fn read<T>(
    path: &Path,
    max_bytes: u64,
    parse: impl FnOnce(&mut TextFile, &mut Vec<Remark>) -> Result<T, Remark>,
) -> Result<(T, String, Vec<String>), InputError> {
    let mut text = TextFile::open(path, max_bytes).map_err(|error| Remark::from(error).in_file(path))?;
    let mut warnings = Vec::new();
    let content = parse(&mut text, &mut warnings).map_err(|fault| fault.in_file(path))?;
    Ok((
        content,
        text.sha256(),
        warnings.into_iter().map(|warning| warning.in_file(path).to_string()).collect(),
    ))
}
