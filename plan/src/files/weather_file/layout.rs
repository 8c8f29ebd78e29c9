//! Which columns hold the time, the station, the visibility and the clouds.

use super::header::{Column, Header, described_visibility, unit_after_stem};
use super::length::{Length, names_factor, names_length};
use super::time_columns::TimeColumns;
use crate::files::remark::quoted;
use crate::files::table::{Place, folded, has_word};

const VISIBILITIES: &str = "hourlyvisibility visibility visib vsby vis";
/// TMY3's and the DWD's, which count only in a file without the others.
const ABBREVIATIONS: &str = "hvis vvv";
const CEILINGS: &str = "ceilingheight cloudceiling ceiling cloudceilingheight cig ceilhgt";
/// These count only in a file without a ceiling.
const CLOUD_BASES: &str = "cloudbaseheight cloudbase";
/// Parts of the names that other columns of ceilings have.
const CEILING_HINTS: &str =
    "ceil cloudbas cloudh cloudlayer lowestcloud skycond baseh cldbas cldh cbh cloudsbas wolkenunter plafond";
const STATIONS: &str =
    "station stationid stationsid stid icao origin airport locationid siteid site stationname location";
/// How the names of a layer's cover and base start, before its number. All but the first are GHCNh's.
const LAYERS: [(&str, &str, Length); 4] = [
    ("skyc", "skyl", Length::FEET),
    ("skycover", "skycoverbaseht", Length::METRES),
    ("skycoverlayer", "skycoverlayerbaseht", Length::METRES),
    ("skycoversummation", "skycoversummationbaseht", Length::METRES),
];

pub(super) const TABLE: &str = "table";
pub(super) const ISD: &str = "NOAA ISD";
pub(super) const LCD: &str = "NOAA LCD";
pub(super) const GHCNH: &str = "NOAA GHCNh";
pub(super) const MESONET: &str = "Iowa Mesonet";
const DWD: &str = "DWD";

pub(super) struct Layout {
    /// The weather service whose layout it is, or "table".
    pub service: &'static str,
    pub names: Vec<String>,
    pub time: TimeColumns,
    pub station: Option<usize>,
    pub visibility: Column,
    /// TMY3's `Hvis`, in which 7777 is a code.
    pub is_hvis: bool,
    pub sky: Sky,
}

#[derive(Default)]
pub(super) struct Sky {
    pub ceiling: Option<Column>,
    /// Each layer's cover and base.
    pub layers: Vec<[Column; 2]>,
    /// LCD's `BKN:07 25 OVC:08 40`.
    pub conditions: Option<Column>,
    /// ISD's columns of the kind of report and of the lowest layer.
    pub report_type: Option<usize>,
    pub lowest_layer: Option<usize>,
    /// A warning about a column that is not read.
    pub doubt: Option<String>,
}

impl Layout {
    /// `None` for a row that names no visibility.
    pub fn of(header: &Header) -> Result<Option<Layout>, String> {
        let found = match header.named.place("visibility") {
            Some(place @ Place::Name(_)) if place.matches(header.names).is_empty() => None,
            Some(_) => header.named_columns("visibility", &format!("{VISIBILITIES} {ABBREVIATIONS}"))?.pop(),
            None => match header.only_one("visibility", |name| unit_after_stem(name, VISIBILITIES))? {
                None => header.only_one("visibility", |name| {
                    described_visibility(name).or(unit_after_stem(name, ABBREVIATIONS))
                })?,
                found => found,
            },
        };
        let Some(mut visibility) = found else { return Ok(None) };
        let has = |names: &str| header.position(names).is_some();
        // Tables that are made from ISD have quality codes too, in lower case, and their visibility is in metres.
        let is_ghcnh = header.names.contains(&"visibility_Quality_Code")
            || (has("visibilityqualitycode") && has("stationname"))
            || LAYERS[1..].iter().any(|(_, base, _)| has(&format!("{base}1")));
        let service = match folded(&visibility.name).as_str() {
            "vsby" if has("valid") && has("station") => MESONET,
            "hourlyvisibility" => LCD,
            "visibility" if is_ghcnh => GHCNH,
            "vvv" => DWD,
            _ => TABLE,
        };
        visibility.unit = visibility.unit.or((service == MESONET).then_some(Length::MILES));
        let (time, mut sky) = (TimeColumns::of(header)?, Sky::of(header, service)?);
        let mut taken: Vec<usize> = time.indices().collect();
        for column in sky.layers.iter_mut().flatten().chain(&mut sky.ceiling).chain([&mut visibility]) {
            if taken.contains(&column.index) {
                return Err(format!(
                    "{} has two roles; name each with `weather_columns`",
                    quoted(&column.name)
                ));
            }
            taken.push(column.index);
            if service == GHCNH {
                column.quality = header.position(&(folded(&column.name) + "qualitycode"));
                column.unit =
                    column.unit.or((folded(&column.name) == "ceilingheight").then_some(Length::METRES));
            }
        }
        let station = header.named_index("station")?.or(header.position(STATIONS));
        let names = header.names.iter().map(|&name| name.to_owned()).collect();
        let is_hvis = folded(&visibility.name).starts_with("hvis");
        Ok(Some(Layout { service, names, time, station, visibility, is_hvis, sky }))
    }

    /// What the visibility's name stands for at its service.
    pub fn usual_unit(&self, station: &str) -> Option<Length> {
        // LCD has miles under the ids of ISD and WBAN, and kilometres under GHCN's, such as `USW00094789`.
        let is_of_ghcn =
            || station.len() == 11 && station.bytes().take(2).all(|byte| byte.is_ascii_alphabetic());
        match self.service {
            LCD if station.starts_with(char::is_numeric) || station.starts_with("WBAN:") => {
                Some(Length::MILES)
            }
            LCD if is_of_ghcn() && station.contains(char::is_numeric) => Some(Length::KILOMETRES),
            GHCNH => Some(Length::KILOMETRES),
            DWD => Some(Length::METRES),
            _ => self.visibility.name.eq_ignore_ascii_case("vsby").then_some(Length::MILES),
        }
    }
}

impl Sky {
    fn of(header: &Header, service: &str) -> Result<Sky, String> {
        let (report_type, lowest_layer) = (header.position("reporttype"), header.position("ga1"));
        let mut sky = Sky { report_type, lowest_layer, ..Sky::default() };
        if header.named.place("ceiling base").is_none() {
            sky.find_columns(header, service)?;
        } else if header.named.place("ceiling") != Some(&Place::Name("none".to_owned())) {
            sky.ceiling = header.named_columns("ceiling", CEILINGS)?.pop();
            let bases = header.named_columns("base", CLOUD_BASES)?;
            sky.layers = header.named_columns("cover", "")?.into_iter().zip(bases).map(Into::into).collect();
        }
        Ok(sky)
    }

    fn find_columns(&mut self, header: &Header, service: &str) -> Result<(), String> {
        for (number, (cover, base, unit)) in (1..=6).flat_map(|number| LAYERS.map(|names| (number, names))) {
            let [cover, base] = [cover, base].map(|start| header.position(&format!("{start}{number}")));
            if let Some((cover, base)) = cover.zip(base) {
                self.layers.push([header.column(cover, None), header.column(base, Some(unit))]);
            } else if let Some(name) = cover.or(base).map(|half| quoted(header.names[half])) {
                self.doubt = Some(format!("a cloud layer is ignored, since {name} lacks its cover or base"));
            }
        }
        let conditions = header.position("hourlyskyconditions").filter(|_| service == LCD);
        self.conditions = conditions.map(|index| header.column(index, None));
        for stems in [CEILINGS, CLOUD_BASES] {
            if self.source().is_none() || (service == GHCNH && stems == CEILINGS) {
                self.ceiling = header.only_one("ceiling", |name| unit_after_stem(name, stems))?;
            }
        }
        let is_hinted = |name: &str| CEILING_HINTS.split(' ').any(|hint| folded(name).contains(hint));
        let suspect = header.names.iter().zip(1..).find(|(name, _)| is_hinted(name) || has_word(name, "cig"));
        let Some((name, number)) = suspect.filter(|_| self.source().is_none()) else { return Ok(()) };
        let roles = ["m", "ft", "100ft"].map(|unit| format!("\"ceiling_{unit}={number}\"")).join(", ");
        let advice = format!("by what it holds, set `weather_columns` to one of {roles} or \"ceiling=none\"");
        if names_factor(name) && names_length(name) {
            return Err(format!("the unit of {} is not wholly understood; {advice}", quoted(name)));
        }
        self.doubt = Some(format!("{} is ignored, so clouds never lower the drone; {advice}", quoted(name)));
        Ok(())
    }

    /// The column that gives the ceiling, or the first of them.
    pub fn source(&self) -> Option<&Column> {
        self.ceiling.as_ref().or(self.layers.first().map(|[_, base]| base)).or(self.conditions.as_ref())
    }
}
