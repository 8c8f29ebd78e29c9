//! A station's weather record, reduced to how long each visibility and ceiling lasted.

mod air;
mod header;
mod layout;
mod length;
mod named;
mod rows;
mod spells;
mod stations;
mod time_columns;
mod times;

use std::io::BufRead;

use broadfarm_sim::Weather;

use super::remark::{Remark, quoted};
use super::table::records;
use layout::{ISD, Layout, TABLE};
pub(super) use length::Length;
pub(super) use named::WeatherColumns;
use rows::Rows;
use spells::{HOUR_S, Record};

/// Three times as many as thirty years of five-minute records have.
const MAX_ROWS: usize = 10_000_000;
/// No station sees farther for most of the time.
const FARTHEST_USUAL_KM: f64 = 200.0;

/// `weather_columns`, `weather_station` and `weather_unit`.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct WeatherKeys {
    pub columns: WeatherColumns,
    pub station: Option<String>,
    pub unit: Option<Length>,
    /// Whether they hold for several files.
    pub are_shared: bool,
}

/// How a weather file was understood.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct WeatherSummary {
    /// The service whose layout it has, or "table".
    pub layout: &'static str,
    pub station: Option<String>,
    pub visibility_column: String,
    pub visibility_unit: String,
    pub ceiling_column: Option<String>,
    /// Those with a visibility.
    pub records: usize,
    /// The station's other rows.
    pub skipped: usize,
    /// The times of the first and the last record: in UTC if the file gives offsets, or else as it has them.
    pub period: [String; 2],
    /// How often the next record is over an hour away.
    pub gaps: usize,
    /// The time in the period for which no record counts.
    pub gap_hours: f64,
    pub longest_gap_hours: f64,
}

pub(super) fn parse(
    mut text: impl BufRead,
    keys: &WeatherKeys,
    warnings: &mut Vec<Remark>,
) -> Result<(Weather, WeatherSummary), Remark> {
    let (separator, header_line, mut layout) = rows::find_header(text.fill_buf()?, &keys.columns)?;
    let mut rows = Rows::new(keys);
    for (count, row) in records(text, separator).enumerate() {
        let row = row?;
        let refuse = |cause: String| Remark::at(row.line, cause);
        if count > MAX_ROWS {
            return Err(refuse(format!(
                "there are more rows than the limit of {MAX_ROWS}; take a shorter period"
            )));
        }
        row.check_quotes(separator, layout.names.len())?;
        if row.line > header_line && rows.is_record(&row, &mut layout, &keys.columns).map_err(refuse)? {
            row.check_width(layout.names.len(), "the header", separator)?;
            rows.take(&row, &mut layout).map_err(refuse)?;
        }
    }
    match (rows.stations.check(), rows.unsettled_unit.take()) {
        (Err(cause), Some(unit)) => return Err(Remark::whole_file(format!("{cause}. Also, {}", unit.cause))),
        (_, Some(unit)) => return Err(unit),
        (station, None) => warnings.extend(station.map_err(Remark::whole_file)?.map(Remark::whole_file)),
    }
    check_skipped(&rows, &layout, warnings)?;
    rows.air.marks.check_unambiguous(separator)?;
    let order = rows.clock.order(layout.time.is_month_first)?;
    let moments = std::mem::take(&mut rows.records).into_iter();
    let records = spells::records(moments.filter_map(|(moment, air)| Some((moment[order]?, air))).collect());
    let repeats = check_repeats(&records, layout.station.is_some()).map_err(Remark::whole_file)?;
    let (weather, rounding) =
        spells::weigh(&records).map_err(|error| Remark::whole_file(error.to_string()))?;
    let (unit, days) = (doubt_about_unit(&rows, &layout, &weather), doubt_about_days(&records));
    check_guessed_unit(&rows, &layout, &records).map_err(Remark::whole_file)?;
    let doubts = [layout.sky.doubt.take(), repeats, rounding, unit, days].into_iter().flatten();
    warnings.extend(doubts.map(Remark::whole_file).chain(rows.stations.other_site.take()));
    warnings.extend(rows.commented_out.take());
    warnings
        .extend(rows.air.unknown_cloud.take().into_iter().chain(doubt_about_rest(&rows, order, &records)));
    Ok((weather, summarise(&rows, &layout, &records)))
}

fn check_skipped(rows: &Rows, layout: &Layout, warnings: &mut Vec<Remark>) -> Result<(), Remark> {
    let (bad, skipped) = (rows.unreadable, rows.missing + rows.unreadable);
    let all = rows.usable + skipped;
    if let Some((line, cell)) = rows.first_unreadable.clone() {
        let cause =
            format!("{cell} is no possible visibility or ceiling; such values are in {bad} of {all} records");
        if bad > rows.usable {
            return Err(Remark::at(
                line,
                cause + ", too many for a usable record; is the unit right? `weather_columns` can set it",
            ));
        }
        warnings.push(Remark::at(line, cause + ", which are skipped"));
    }
    if rows.usable == 0 {
        let cause = format!("none of the {all} rows has a value in {}", quoted(&layout.visibility.name));
        return Err(Remark::whole_file(format!("there is no usable record: {cause}")));
    }
    if 5 * skipped > all {
        let cause = format!("{skipped} of {all} records have no visibility and are skipped");
        warnings.push(Remark::whole_file(cause + "; the rest may not stand for the whole period"));
    }
    Ok(())
}

/// A few records share their time with another kind of report. Many do if the time of day or the station is lost.
fn check_repeats(records: &[Record], names_station: bool) -> Result<Option<String>, String> {
    let repeats = || records.windows(2).filter(|pair| pair[0].0 == pair[1].0);
    let Some(clash) = repeats().find(|pair| pair[0].1 != pair[1].1) else { return Ok(None) };
    let (count, all, time) = (repeats().count(), records.len(), times::spelled(clash[0].0));
    let cause = format!("{count} of {all} records have the time of another, as at {time}");
    if records.iter().all(|(seconds, _)| seconds % (24 * HOUR_S) == 0) {
        Err(cause + "; save the dates with their time of day, or name its column with `weather_columns`")
    } else if !names_station && 3 * count > all {
        Err(cause + "; if there are several stations, name their column with `weather_columns`")
    } else {
        Ok((10 * count > all).then(|| cause + "; the last of each counts"))
    }
}

/// The unit that is usual for a name does not hold against numbers that belie it.
fn check_guessed_unit(rows: &Rows, layout: &Layout, records: &[Record]) -> Result<(), String> {
    let column = &layout.visibility;
    let is_guessed = column.named_unit.or(column.unit).or(rows.air.given_unit).is_none();
    let far = records.iter().filter(|(_, air)| air.visibility_km > FARTHEST_USUAL_KM).count();
    let Some(unit) = rows.air.unit.filter(|_| is_guessed && 2 * far > records.len()) else { return Ok(()) };
    let cause = format!("in {unit}, {} would mostly be over {FARTHEST_USUAL_KM} km", quoted(&column.name));
    Err(cause + "; set `weather_unit`")
}

/// A table of other values covers the same period. One that goes beyond it may be the rest of the record.
fn doubt_about_rest(rows: &Rows, order: usize, records: &[Record]) -> Option<Remark> {
    let period = records[0].0 - HOUR_S..=records[records.len() - 1].0 + HOUR_S;
    let is_beyond = |moment: &times::Moment| moment[order].is_some_and(|seconds| !period.contains(&seconds));
    let (line, _) = rows.passed_over.iter().find(|(_, moment)| is_beyond(moment))?;
    let cause =
        "this row and those around it are left out, since they follow a header without the visibility";
    Some(Remark::at(*line, format!("{cause}; if they are records, remove or mend that header")))
}

fn doubt_about_unit(rows: &Rows, layout: &Layout, weather: &Weather) -> Option<String> {
    let (column, unit, given) = (&layout.visibility, rows.air.unit?, rows.air.given_unit);
    let best_km = weather.spells().map(|(conditions, _)| conditions.visibility_km).fold(0.0, f64::max);
    let serves_ceiling = layout.sky.ceiling.as_ref().is_some_and(|c| c.named_unit.or(c.unit).is_none());
    // In a plain table, a name says too little to doubt a key, unless that may be meant for another file.
    let may_doubt = layout.service != TABLE || (rows.air.is_one_of_several && column.named_unit.is_none());
    let usual = layout.usual_unit(&rows.stations.current).filter(|_| may_doubt);
    let doubt = if column.named_unit.is_some_and(|named| named != unit) {
        ", as ISD's codes always are, so the unit in `weather_columns` is not used".to_owned()
    } else if given.is_some_and(|given| given != unit) && (layout.service == ISD || !serves_ceiling) {
        ", so `weather_unit` is not used; a unit in `weather_columns` overrules any other".to_owned()
    } else if let Some(overruled) = column.unit.or(usual).filter(|&other| other != unit) {
        format!(", as a key says, although the file suggests {overruled}")
    } else if column.named_unit.or(column.unit).or(given).is_none() && layout.service == TABLE {
        ", as at the Iowa Mesonet; set `weather_unit` to settle it".to_owned()
    } else if best_km <= 0.1 && unit.is_short() {
        format!(", and is then never above {best_km} km; is it really in {unit}?")
    } else {
        return None;
    };
    Some(format!("{} is taken to be in {unit}{doubt}", quoted(&column.name)))
}

/// A day is an hour short when the clocks go forward.
fn doubt_about_days(records: &[Record]) -> Option<String> {
    let days = records.windows(2).filter(|pair| pair[1].0 - pair[0].0 >= 23 * HOUR_S).count();
    let cause = "most records are a day or more apart; daily means hide fog, so take hourly values";
    (2 * days >= records.len()).then(|| cause.to_owned())
}

fn summarise(rows: &Rows, layout: &Layout, records: &[Record]) -> WeatherSummary {
    let gaps_s =
        || records.windows(2).map(|pair| pair[1].0 - pair[0].0 - HOUR_S).filter(|&seconds| seconds > 0);
    let hours = |seconds: i64| seconds as f64 / HOUR_S as f64;
    WeatherSummary {
        layout: layout.service,
        station: rows.stations.chosen.clone(),
        visibility_column: layout.visibility.name.clone(),
        visibility_unit: rows.air.unit.map(|unit| unit.to_string()).unwrap_or_default(),
        ceiling_column: layout.sky.source().map(|column| column.name.clone()),
        records: records.len(),
        skipped: rows.missing + rows.unreadable,
        period: [records[0].0, records[records.len() - 1].0].map(times::spelled),
        gaps: gaps_s().count(),
        gap_hours: hours(gaps_s().sum()),
        longest_gap_hours: hours(gaps_s().max().unwrap_or(0)),
    }
}
