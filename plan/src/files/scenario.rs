//! From `key=value` settings to what one trial needs, for the command line and for Python alike.

use std::path::{Path, PathBuf};

use broadfarm_sim::{
    Algorithm, OptionError, OptionValue, Options, ParameterError, Parameters, Registry, Settings, UserList,
    Weather,
};

use super::{Reading, read_users_file_with, read_weather_file};
use crate::error::suggestion;
use crate::{Input, InputError, WeatherInput};

/// The settings of one trial: parameters, the keys of a [`Reading`], and files.
#[derive(Clone, Debug, Default)]
pub struct Scenario {
    named: Vec<String>,
    settings: Settings,
    reading: Reading,
    users: Option<Content<UserList>>,
    weather: Option<Content<Weather>>,
}

#[derive(Clone, Debug)]
enum Content<T> {
    File(PathBuf),
    Given(T),
}

impl Scenario {
    /// Names a key of `[scenario]` or `[solver]`, once. `users_file` and `weather_file` take a path.
    pub fn set(&mut self, key: &str, text: &str) -> Result<(), ParameterError> {
        self.name(key)?;
        match key {
            "users_file" => self.users = Some(Content::File(text.into())),
            "weather_file" => self.weather = Some(Content::File(text.into())),
            _ if Reading::KEYS.contains(&key) => self.reading.set(key, text).map_err(refusal)?,
            _ => self.settings.set_text(key, text)?,
        }
        Ok(())
    }

    /// Names `users_file` by a path that need not be UTF-8.
    pub fn set_users_file(&mut self, path: &Path) -> Result<(), ParameterError> {
        self.name("users_file")?;
        self.users = Some(Content::File(path.to_owned()));
        Ok(())
    }

    /// Names `users_file` by its content.
    pub fn set_users(&mut self, list: UserList) -> Result<(), ParameterError> {
        self.name("users_file")?;
        self.users = Some(Content::Given(list));
        Ok(())
    }

    /// Names `weather_file` by its content.
    pub fn set_weather(&mut self, weather: Weather) -> Result<(), ParameterError> {
        self.name("weather_file")?;
        self.weather = Some(Content::Given(weather));
        Ok(())
    }

    /// Reads the files, and gives the parameters with the warnings that the user should hear.
    pub fn resolve(self) -> Result<(Parameters, Vec<String>), ParameterError> {
        let Scenario { mut settings, reading, users, weather, .. } = self;
        reading
            .check_used(matches!(users, Some(Content::File(_))), matches!(weather, Some(Content::File(_))))
            .map_err(|(_, cause)| refusal(cause))?;
        let mut warnings = Vec::new();
        let users = Content::load(users, "users_file", |path| {
            let file = read_users_file_with(path, &reading)?;
            warnings.extend(file.warnings);
            Ok(file.list)
        })?;
        let weather = Content::load(weather, "weather_file", |path| {
            let file = read_weather_file(path, &reading)?;
            warnings.extend(file.warnings);
            Ok(file.weather)
        })?;
        let users = users.map(|list| Input::new(String::new(), String::new(), list));
        if let Some(input) = &users {
            settings.set_text("users_file", &input.id)?;
        }
        let weather = weather.map(|record| WeatherInput::new(String::new(), String::new(), record));
        if let Some(input) = &weather {
            settings.set_text("weather_file", &input.id)?;
        }
        let (users, weather) = (users.map(|input| input.users), weather.map(|input| input.weather));
        Ok((Parameters::resolve_with(&settings, users, weather)?, warnings))
    }

    fn name(&mut self, key: &str) -> Result<(), ParameterError> {
        if self.named.iter().any(|named| named == key) {
            return Err(given_twice(key));
        }
        self.named.push(key.to_owned());
        Ok(())
    }
}

impl<T> Content<T> {
    fn load(
        content: Option<Self>,
        key: &'static str,
        read: impl FnOnce(&Path) -> Result<T, InputError>,
    ) -> Result<Option<T>, ParameterError> {
        let loaded = content.map(|content| match content {
            Content::File(path) => read(&path),
            Content::Given(given) => Ok(given),
        });
        loaded.transpose().map_err(|error| ParameterError::refused(&[key], error.to_string()))
    }
}

/// The algorithm that `label` names, such as `scatter(tries=50)`, and its checked options: those of the label,
/// and those of `settings`, whose keys are like `scatter.tries`.
pub fn choose_algorithm<'a, 's>(
    registry: &'a Registry,
    label: &str,
    settings: impl IntoIterator<Item = (&'s str, &'s str)>,
) -> Result<(&'a dyn Algorithm, Options), ParameterError> {
    let bad_option = |error: OptionError| refusal(error.message);
    let (name, mut options) = Options::from_label(label).map_err(bad_option)?;
    let algorithm = registry.get(name).ok_or_else(|| {
        let names: Vec<&str> = registry.iter().map(Algorithm::name).collect();
        let advice = suggestion(name, &names);
        let own = if advice.ends_with('?') { "" } else { "; an algorithm of your own needs --load FILE" };
        refusal(format!("unknown algorithm `{name}`; {advice}{own}"))
    })?;
    for (key, text) in settings {
        match key.split_once('.') {
            Some((owner, option)) if owner == name && options.get(option).is_some() => {
                return Err(given_twice(key));
            }
            Some((owner, option)) if owner == name => {
                options.set(option, OptionValue::parse(text)).map_err(bad_option)?;
            }
            _ => return Err(refusal(format!("`{key}` is no option of `{name}`, the algorithm that runs"))),
        }
    }
    options.complete(name, &algorithm.options()).map_err(bad_option)?;
    Ok((algorithm, options))
}

fn given_twice(key: &str) -> ParameterError {
    refusal(format!("`{key}` is given twice"))
}

fn refusal(message: String) -> ParameterError {
    ParameterError::refused(&[], message)
}
