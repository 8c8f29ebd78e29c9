//! The columns that make up a record's time.

use std::borrow::Cow;

use super::header::Header;
use crate::files::table::{Record, folded, is_among};

const DATES_WITH_TIMES: &str = "valid validtime datetime timestamp timehour obstime observationtime";
const ROLES: [&str; 7] = ["time", "date", "year", "month", "day", "hour", "minute"];
const INCOMPLETE: &str = "`weather_columns` gives only a part of the time; it needs a date and an hour";

pub(super) struct TimeColumns {
    /// One cell, which may hold the time of day too, or year, month and day.
    date: Vec<usize>,
    time: Option<usize>,
    minute: Option<usize>,
    /// A bare 12 in a column of times may be the 0012 that a spreadsheet has shortened.
    takes_bare_hours: bool,
    time_is_named: bool,
    /// Whether the date's name, as in `Date (MM/DD/YYYY)`, puts the month before the day.
    pub is_month_first: Option<bool>,
}

/// Without a format in brackets and a zone: `Time (HH:MM)` and `time_utc` are `time`.
fn bare(name: &str) -> String {
    let word = folded(name.split(['(', '[']).next().unwrap_or(name));
    ["utc", "gmt", "lst", "local"].iter().find_map(|zone| word.strip_suffix(zone)).unwrap_or(&word).to_owned()
}

pub(super) fn names_time(name: &str) -> bool {
    ROLES.contains(&&*bare(name)) || is_among(&bare(name), DATES_WITH_TIMES)
}

impl TimeColumns {
    pub fn of(header: &Header) -> Result<TimeColumns, String> {
        let words: Vec<String> = header.names.iter().map(|name| bare(name)).collect();
        let called = |word: &str| words.iter().position(|name| name == word);
        let is_named = |roles: &str| header.named.place(roles).is_some();
        let [time, date, year, month, day, hour, minute] =
            ROLES.map(|role| header.named_index(role).map(|index| index.or(called(role))));
        let time = time?.filter(|_| is_named("time") || !is_named("hour"));
        let date = date?.filter(|_| is_named("date") || !is_named("year month day"));
        let parts: Option<Vec<usize>> = [year?, month?, day?].into_iter().collect();
        let whole = DATES_WITH_TIMES.split(' ').find_map(called).filter(|_| !is_named(&ROLES.join(" ")));
        let hinted = header.names.iter().map(|name| folded(name)).position(|word| {
            ["time", "date", "datum", "zeit"].iter().any(|hint| word.contains(hint)) && !word.contains("zone")
        });
        // pandas writes an index of times without a name.
        let alone = whole.or(date).or(time).or(hinted).or((header.names.first() == Some(&"")).then_some(0));
        let takes_bare_hours = time.is_none() || date.is_none();
        let (date, time) = match (date.map(|date| vec![date]).or(parts), time.or(hour?), alone) {
            (Some(date), Some(time), _) if whole.is_none() => (date, Some(time)),
            _ if is_named("year month day hour minute") => return Err(INCOMPLETE.to_owned()),
            (_, _, Some(index)) => (vec![index], None),
            _ => {
                return Err(
                    "no column gives the time; name it, as in weather_columns=\"time=COLUMN\"".to_owned()
                );
            }
        };
        let format = folded(header.names[date[0]]);
        let is_month_first =
            format.contains("mmddyy").then_some(true).or(format.contains("ddmmyy").then_some(false));
        let (minute, time_is_named) = (minute?, is_named("time hour"));
        Ok(TimeColumns { date, time, minute, takes_bare_hours, time_is_named, is_month_first })
    }

    pub fn indices(&self) -> impl Iterator<Item = usize> {
        self.date.iter().copied().chain(self.time)
    }

    /// The date and the time of day, as one text.
    pub fn text<'a>(&self, row: &'a Record) -> Cow<'a, str> {
        let first = row.cell(self.date[0]);
        let Some(time) = self.time.map(|index| row.cell(index)) else { return first.into() };
        let holds_date = time.len() >= "2024030100".len() && !time.bytes().take(3).any(|byte| byte == b':');
        if holds_date || (self.date.len() == 1 && time.starts_with(first)) {
            return time.into();
        }
        let date = match first.contains(':') {
            true if self.time_is_named => first.split([' ', 'T']).next().unwrap_or(first).to_owned(),
            true => return first.into(),
            false => self.date.iter().map(|&index| row.cell(index)).collect::<Vec<_>>().join("-"),
        };
        match self.takes_bare_hours && (1..=2).contains(&time.len()) {
            true => format!("{date} {time}:{}", self.minute.map_or("00", |index| row.cell(index))).into(),
            false => format!("{date} {time}").into(),
        }
    }

    /// Whether the row has a date, if perhaps a wrong one. No name and no unit has so many digits.
    pub fn is_dated(&self, row: &Record) -> bool {
        self.indices().flat_map(|index| row.cell(index).bytes()).filter(u8::is_ascii_digit).nth(3).is_some()
    }
}
