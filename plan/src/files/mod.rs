//! Files of users and of weather, and the `key=value` settings that name them.

mod reading;
mod remark;
mod scenario;
mod table;
mod text;
mod users_file;
mod weather_file;

pub use reading::{
    Reading, UsersFile, WeatherFile, read_users_file, read_users_file_with, read_weather_file,
};
pub use scenario::{Scenario, choose_algorithm};
pub use text::read_text_file;
pub use weather_file::WeatherSummary;
