//! Dates and times, as services and spreadsheets write them.

use jiff::civil::{Date, Time};
use jiff::{Timestamp, fmt::strtime::BrokenDownTime, tz::Offset};

use crate::files::remark::{Remark, quoted};

/// No locale that writes dots puts the month first.
const CLEAR_DATES: &str = "%Y-%m-%d|%Y/%m/%d|%Y.%m.%d|%d.%m.%Y|%d.%m.%y|%d %B %Y|%d %b %Y|%d-%B-%Y|%d-%b-%Y|\
                           %d-%B-%y|%d-%b-%y|%B %d, %Y|%b %d, %Y|%B %d %Y|%b %d %Y|%Y%m%d";
/// With the day first, and with the month first.
const ORDERED_DATES: [&str; 2] =
    ["%d/%m/%Y|%d/%m/%y|%d-%m-%Y|%d-%m-%y", "%m/%d/%Y|%m/%d/%y|%m-%d-%Y|%m-%d-%y"];
const TIMES: &str = "%H:%M:%S%.f|%H:%M|%I:%M:%S %p|%I:%M %p|%H.%M|%H%M|%H%M%S";
const YEARS: std::ops::Range<i16> = 1800..2200;
/// A spreadsheet's number for 1 January 1970.
const SERIAL_OF_1970: f64 = 25_569.0;

/// Seconds since 1970, if the day comes first and if the month does. One of them may be impossible.
pub(super) type Moment = [Option<i64>; 2];

/// Reads times, and gathers what they show about the order of day and month.
#[derive(Default)]
pub(super) struct Clock {
    /// For each order, the first date that rules it out, with its line.
    against: [Option<(usize, String)>; 2],
    first_ambiguous: Option<(usize, String)>,
}

impl Clock {
    pub fn read(&mut self, text: &str, line: usize) -> Option<Moment> {
        if let Some(seconds) = of_number(text).or_else(|| seconds(CLEAR_DATES, text)) {
            return Some([Some(seconds); 2]);
        }
        let moment = ORDERED_DATES.map(|formats| seconds(formats, text));
        let evidence = match moment {
            [None, None] => return None,
            [None, _] => &mut self.against[0],
            [_, None] => &mut self.against[1],
            [one, other] if one != other => &mut self.first_ambiguous,
            _ => return Some(moment),
        };
        evidence.get_or_insert_with(|| (line, quoted(text)));
        Some(moment)
    }

    /// The place in a [`Moment`] that holds for the whole file. The header decides where the dates do not.
    pub fn order(&self, is_month_first: Option<bool>) -> Result<usize, Remark> {
        const ADVICE: &str = "save the dates with the year first, as in 2024-03-01 00:50, or use the file as it was downloaded";
        let refuse = |line: &usize, cause: String| Err(Remark::at(*line, format!("{cause}; {ADVICE}")));
        match (&self.against, &self.first_ambiguous, is_month_first) {
            ([Some((line, date)), Some((other_line, other))], ..) => {
                refuse(line, format!("{date} has the month first, but {other} on line {other_line} the day"))
            }
            ([None, None], _, Some(is_month_first)) => Ok(is_month_first.into()),
            ([None, None], Some((line, date)), _) => refuse(
                line,
                format!("{date} may have the day or the month first, and no other date settles the order"),
            ),
            ([against_day_first, _], ..) => Ok(against_day_first.is_some().into()),
        }
    }
}

/// `dates` are formats, set apart by `|`.
fn seconds(dates: &str, text: &str) -> Option<i64> {
    let (date, rest) = dates.split('|').find_map(|format| date_at_start(format, text))?;
    let midnight_s = Offset::UTC.to_timestamp(date.into()).ok()?.as_second();
    match rest.trim_start_matches(['T', ' ', ',', '_']) {
        "" => Some(midnight_s),
        // A bare 12 may be an hour, or the 0012 that a spreadsheet has shortened.
        time if time.len() < 4 && !time.contains(':') => None,
        // Hours that are counted from 1 end the day with 24.
        time if time == "24:0" || ["24:00", "24.00", "2400"].iter().any(|end| time.starts_with(end)) => {
            Some(midnight_s + 86_400 + seconds_of_day(&time.replacen("24", "00", 1))?)
        }
        time => Some(midnight_s + seconds_of_day(time)?),
    }
}

fn date_at_start<'a>(format: &str, text: &'a str) -> Option<(Date, &'a str)> {
    let (parsed, length) = BrokenDownTime::parse_prefix(format, text).ok()?;
    let (date, rest) = (parsed.to_date().ok()?, text.get(length..)?);
    (YEARS.contains(&date.year()) && !rest.starts_with(|letter: char| letter.is_ascii_digit()))
        .then_some((date, rest))
}

fn seconds_of_day(text: &str) -> Option<i64> {
    TIMES.split('|').find_map(|format| {
        let (parsed, length) = BrokenDownTime::parse_prefix(format, text).ok()?;
        // jiff reads nine decimals at most.
        let is_decimal = |digit: char| digit.is_ascii_digit() && parsed.subsec_nanosecond().is_some();
        let zone = text.get(length..)?.trim_start_matches(is_decimal).trim();
        let zone = zone.strip_suffix("UTC").or(zone.strip_suffix("GMT")).unwrap_or(zone).trim_end();
        let offset_as =
            |format: &str| BrokenDownTime::parse(format, zone.replace('\u{2212}', "-")).ok()?.offset();
        let offset = if matches!(zone, "" | "Z" | "z") {
            Offset::UTC
        } else {
            offset_as("%:::z").or(offset_as("%z"))?
        };
        Some(parsed.to_time().ok()?.duration_since(Time::MIN).as_secs() - i64::from(offset.seconds()))
    })
}

/// A spreadsheet's days, digits such as 2024030100, or seconds or milliseconds since 1970.
fn of_number(text: &str) -> Option<i64> {
    let (whole, rest) = text.split_at(text.bytes().take_while(u8::is_ascii_digit).count());
    let fraction = if rest.is_empty() { rest } else { rest.strip_prefix(['.', ','])? };
    if !fraction.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    if whole.len() == 5 {
        let days: f64 = format!("{whole}.{fraction}").parse().ok()?;
        return Some(((days - SERIAL_OF_1970) * 86_400.0).round() as i64);
    }
    if matches!(whole.len(), 8 | 10 | 12 | 14) && (whole.starts_with("19") || whole.starts_with("20")) {
        return seconds("%Y%m%d", &format!("{} {:0<6}", &whole[..8], &whole[8..]));
    }
    match whole.len() {
        9 | 10 => whole.parse().ok(),
        12 | 13 => Some(whole.parse::<i64>().ok()? / 1000),
        _ => None,
    }
}

/// As in `2024-03-01 00:50:00`.
pub(super) fn spelled(seconds: i64) -> String {
    Timestamp::from_second(seconds).map(|moment| moment.strftime("%F %T").to_string()).unwrap_or_default()
}
