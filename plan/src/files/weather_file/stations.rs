//! Which rows belong to the one station that is read.

use crate::files::remark::{Remark, listed, quoted};
use crate::files::table::{Record, after, folded, has_word, is_among, rough_value};

/// Enough for a message.
const MOST_LISTED: usize = 13;
/// Positions that differ by less, about 5 km, are one site's.
const SAME_SITE_DEG: f64 = 0.05;

#[derive(Default)]
pub(super) struct Stations {
    /// `weather_station`.
    wanted: Option<String>,
    seen: Vec<String>,
    /// Of the last row that named one.
    pub current: String,
    is_read: bool,
    /// As the file spells it.
    pub chosen: Option<String>,
    /// Without a station's column: the columns that may tell sites apart, with their first cells.
    sites: Option<Vec<(usize, String)>>,
    /// A warning about the first row that differs from these.
    pub other_site: Option<Remark>,
}

fn hints_at_site(name: &str) -> bool {
    let (word, owners) = (folded(name), "station site stn city place location airport wmo wban usaf climate");
    let is_id = after(&word, owners).any(|rest| rest.is_empty() || is_among(rest, "id name code number no"));
    is_id || word == "name" || has_word(name, "lat latitude lon lng longitude")
}

/// A spreadsheet drops an id's leading zeros.
fn are_same(one: &str, other: &str) -> bool {
    one.trim_start_matches('0').eq_ignore_ascii_case(other.trim_start_matches('0'))
}

impl Stations {
    pub fn new(wanted: Option<String>) -> Stations {
        Stations { wanted, is_read: true, ..Stations::default() }
    }

    /// Whether a row of `station` is read. A row that names none goes with the row above.
    pub fn reads(&mut self, station: &str) -> bool {
        if !station.is_empty() && station != self.current {
            station.clone_into(&mut self.current);
            if self.seen.len() < MOST_LISTED && !self.seen.iter().any(|seen| are_same(seen, station)) {
                self.seen.push(station.to_owned());
            }
            self.is_read =
                self.wanted.as_ref().map_or(self.seen.len() == 1, |wanted| are_same(wanted, station));
            if self.is_read {
                self.chosen.get_or_insert_with(|| station.to_owned());
            }
        }
        self.is_read
    }

    /// Takes note of a row that may be of another site than the first row.
    pub fn compare_site(&mut self, row: &Record, names: &[String]) {
        let hinted = (0..names.len()).filter(|&index| hints_at_site(&names[index]));
        let with_cell = |index: usize| (index, row.cell(index).to_owned());
        for (index, first) in self.sites.get_or_insert_with(|| hinted.map(with_cell).collect()) {
            let cell = row.cell(*index);
            let apart = || Some((rough_value(cell)? - rough_value(first)?).abs());
            let differs = self.other_site.is_none() && cell != first && !cell.is_empty() && !first.is_empty();
            if differs && apart().is_none_or(|apart| apart > SAME_SITE_DEG) {
                let advice = format!("set weather_columns=\"station={}\" and `weather_station`", *index + 1);
                let cause =
                    format!("{} follows {}, but all rows count as one site's", quoted(cell), quoted(first));
                self.other_site = Some(Remark::at(row.line, format!("{cause}; to pick a site, {advice}")));
            }
        }
    }

    /// Refuses a station that is not settled. The result may be a warning.
    pub fn check(&self) -> Result<Option<&'static str>, String> {
        let stations = listed(&self.seen);
        match &self.wanted {
            None if self.seen.len() > 1 => {
                Err(format!("the file holds several stations: {stations}; pick one with `weather_station`"))
            }
            Some(_) if self.seen.is_empty() => {
                Ok(Some("no column names a station, so `weather_station` is not used"))
            }
            Some(wanted) if self.chosen.is_none() => {
                Err(format!("`weather_station` is {}, but the file holds {stations}", quoted(wanted)))
            }
            _ => Ok(None),
        }
    }
}
