//! Finds the header, and takes a record from each row below it.

use super::WeatherKeys;
use super::air::{AirReader, Fault};
use super::header::{Column, Header};
use super::layout::Layout;
use super::length::{is_unit, names_factor};
use super::named::WeatherColumns;
use super::spells::Air;
use super::stations::Stations;
use super::time_columns::names_time;
use super::times::{Clock, Moment};
use crate::files::remark::{Remark, listed, quoted};
use crate::files::table::{MAX_TITLE_ROWS, Place, Record, is_missing, is_number, records};

const NAME_IT: &str = "name it with its unit, as in weather_columns=\"visibility_km=COLUMN\"";
const MEND_TIME: &str = "write it like 2024-03-01 00:50, remove the row, or set `weather_columns`";

/// What the rows of a file gave.
#[derive(Default)]
pub(super) struct Rows {
    pub air: AirReader,
    pub clock: Clock,
    pub stations: Stations,
    /// Also those without a visibility, whose ceiling may hold for the next.
    pub records: Vec<(Moment, Air)>,
    pub usable: usize,
    pub missing: usize,
    pub unreadable: usize,
    /// The line and the cell.
    pub first_unreadable: Option<(usize, String)>,
    /// After this, the rows are read only for their stations, so that one refusal can ask for both keys.
    pub unsettled_unit: Option<Remark>,
    /// The times of day in further tables that are passed over, with their lines.
    pub passed_over: Vec<(usize, Moment)>,
    /// A warning about the first record that is commented out.
    pub commented_out: Option<Remark>,
    has_dated_rows: bool,
    /// Within a further table that has no visibility, such as Open-Meteo's daily values.
    is_in_other_table: bool,
}

/// The separator, the header's line, and the layout.
pub(super) fn find_header(head: &[u8], named: &WeatherColumns) -> Result<(u8, usize, Layout), Remark> {
    let (mut found, mut misses) = (Vec::new(), Vec::new());
    for separator in *b",;\t|" {
        let rows = Vec::from_iter(records(head, separator).map_while(Result::ok).take(MAX_TITLE_ROWS + 2));
        // A table whose columns are given by number needs no header.
        let blanks = rows.iter().map(|row| Record::new(row.line - 1, row.cells().iter().map(|_| "")));
        for row in rows.iter().chain(&Vec::from_iter(blanks)) {
            match layout_at(row, &rows, named) {
                Ok(Some(layout)) if layout.names.len() > 1 => {
                    found.push((separator, row.line, layout));
                    break;
                }
                miss => misses.push((row.width(), miss.err(), listed(&row.uncommented()))),
            }
        }
    }
    // Under another separator, several names may pass for one.
    found.into_iter().max_by_key(|(_, _, layout)| layout.names.len()).ok_or_else(|| {
        // The widest row is most likely the header, and a fault shows that a row was meant as one.
        let likeliest =
            misses.into_iter().rev().max_by_key(|(width, fault, _)| width << usize::from(fault.is_some()));
        Remark::whole_file(match (likeliest, named.place("visibility")) {
            (None, _) => "the file is empty".to_owned(),
            (Some((_, Some(fault), _)), _) => fault,
            (Some((.., names)), None) => format!("no visibility column among {names}; {NAME_IT}"),
            (Some((.., names)), Some(Place::Name(name))) => {
                format!("`weather_columns` names {}, but the columns are {names}", quoted(name))
            }
            (_, Some(_)) => {
                "no row has a date where one is expected; give `time` in `weather_columns`".to_owned()
            }
        })
    })
}

/// The layout, if `row` is the header among `rows`.
fn layout_at(row: &Record, rows: &[Record], named: &WeatherColumns) -> Result<Option<Layout>, String> {
    let layout = Layout::of(&Header { names: &row.uncommented(), named })?;
    // A number fits any row, so then the header is the one above the first time.
    let is_above_times = |Layout { time, visibility, .. }: &Layout| {
        let has_time = |row: &Record| Clock::default().read(&time.text(row), row.line).is_some();
        let mut below = rows.iter().filter(|below| below.line > row.line && !below.is_comment);
        !has_time(row) && below.find(|row| !is_unit(visibility.cell(row))).is_some_and(has_time)
    };
    Ok(layout.filter(|layout| !named.numbers_visibility() || is_above_times(layout)))
}

impl Rows {
    pub fn new(keys: &WeatherKeys) -> Rows {
        Rows {
            air: AirReader {
                given_unit: keys.unit,
                is_one_of_several: keys.are_shared,
                ..AirReader::default()
            },
            stations: Stations::new(keys.station.clone()),
            ..Rows::default()
        }
    }

    pub fn take(&mut self, row: &Record, layout: &mut Layout) -> Result<(), String> {
        let is_dated = layout.time.is_dated(row);
        self.has_dated_rows |= is_dated;
        let station = layout.station.filter(|_| is_dated).map_or("", |index| row.cell(index));
        if !self.stations.reads(station) || self.unsettled_unit.is_some() {
            return Ok(());
        }
        if is_dated && layout.station.is_none() {
            self.stations.compare_site(row, &layout.names);
        }
        let time = layout.time.text(row);
        match (self.air.read(layout, row, &self.stations.current), self.clock.read(&time, row.line)) {
            (Ok(air @ Air { visibility_km: None, .. }), moment) => {
                self.missing += usize::from(is_dated);
                self.records.extend(moment.map(|moment| (moment, air)));
            }
            (Ok(air), Some(moment)) => {
                self.usable += 1;
                self.records.push((moment, air));
            }
            (Ok(_), None) if time.is_empty() => return Err(format!("the time is missing; {MEND_TIME}")),
            (Ok(_), None) => return Err(format!("{} is no date and time; {MEND_TIME}", quoted(&time))),
            (Err(Fault::NoUnit(cause)), _) => self.unsettled_unit = Some(Remark::at(row.line, cause)),
            (Err(Fault::Unreadable(cell)), _) => {
                self.unreadable += 1;
                self.first_unreadable.get_or_insert((row.line, cell));
            }
        }
        Ok(())
    }

    /// Whether `row` is meant as a record. A row of units, or another header, changes `layout`.
    pub fn is_record(
        &mut self,
        row: &Record,
        layout: &mut Layout,
        named: &WeatherColumns,
    ) -> Result<bool, String> {
        if layout.time.is_dated(row) {
            if self.is_in_other_table && !row.is_comment {
                let time = layout.time.text(row);
                let moment = Clock::default().read(&time, row.line).filter(|_| time.contains(':'));
                self.passed_over.extend(moment.map(|moment| (row.line, moment)));
            }
            let has_visibility = is_number(layout.visibility.cell(row));
            if row.is_comment && has_visibility && self.commented_out.is_none() {
                let cause = "this record, and any other that is commented out, is left out";
                self.commented_out = Some(Remark::at(row.line, cause));
            }
            return Ok(!row.is_comment && !self.is_in_other_table);
        }
        let names = row.uncommented();
        let Layout { visibility, sky, names: header, time, .. } = layout;
        let cell = |column: &Column| names.get(column.index).copied().unwrap_or("");
        let mut heights = sky.layers.iter().map(|[_, base]| base).chain(&sky.ceiling);
        let scales_height = heights.any(|column| names_factor(cell(column)) && is_unit(cell(column)));
        if !self.has_dated_rows && (is_unit(cell(visibility)) || scales_height) {
            let bases = sky.layers.iter_mut().map(|[_, base]| base);
            let mut columns = bases.chain(&mut sky.ceiling).chain([visibility]);
            return columns.try_for_each(|column| column.take_unit(cell(column))).map(|()| false);
        }
        let is_time = |name: &&str| names_time(name) || time.indices().any(|index| header[index] == *name);
        let has_time = names.iter().filter(|name| !name.is_empty()).any(is_time);
        let is_value = |cell: &&str| is_number(cell) || is_missing(cell) || *cell == "M";
        let has_names = names.iter().filter(|name| !name.is_empty()).count() > 1;
        let starts_table = has_time && has_names && !row.is_comment && !names.iter().any(is_value);
        // Where the visibility has a number, only its name shows that a further table has it too.
        let may_fit = !named.numbers_visibility() || names.get(visibility.index) == Some(&&*visibility.name);
        match if may_fit { Layout::of(&Header { names: &names, named }) } else { Ok(None) } {
            Ok(Some(next)) => (*layout, self.is_in_other_table, self.has_dated_rows) = (next, false, false),
            Err(cause) if starts_table => return Err(cause),
            _ if starts_table => self.is_in_other_table = true,
            _ => return Ok(!row.is_comment && !self.is_in_other_table),
        }
        Ok(false)
    }
}
