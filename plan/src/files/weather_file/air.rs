//! The visibility and the ceiling of one row, in each layout.

use super::header::Column;
use super::layout::{GHCNH, ISD, Layout, MESONET, TABLE};
use super::length::{Length, names_factor};
use super::spells::{Air, Ceiling};
use crate::files::remark::{Remark, quoted};
use crate::files::table::{Decimal, DecimalMarks, Record, is_among, is_missing};

const LEAST_VISIBILITY_M: f64 = 10.0;
/// From here on lie the 999 km and 999999 m that tables write for a missing value.
const IMPOSSIBLE_VISIBILITY_M: f64 = 999_000.0;
/// TMY3's code for an unlimited visibility.
const UNLIMITED_HVIS_M: f64 = 7777.0;
/// The Mesonet gives a report of CAVOK, which rules out low cloud, as 6.21 miles without a layer.
const CAVOK_M: std::ops::Range<f64> = 9990.0..10_001.0;
/// What stands for no value, and for no ceiling, besides the codes of covers.
const NO_VALUE: &str = "M none missing - *";
const NO_CLOUD: &str = "unlimited unl unlim inf infinity clear no nil x";

pub(super) enum Fault {
    /// With the cell at fault.
    Unreadable(String),
    /// With the cause.
    NoUnit(String),
}

#[derive(Default)]
pub(super) struct AirReader {
    pub marks: DecimalMarks,
    /// `weather_unit`.
    pub given_unit: Option<Length>,
    /// The key may be meant for another of the sweep's files.
    pub is_one_of_several: bool,
    /// A warning about the first cell that speaks of cloud in unknown words.
    pub unknown_cloud: Option<Remark>,
    /// Of the last visibility.
    pub unit: Option<Length>,
}

impl AirReader {
    pub fn read(&mut self, layout: &mut Layout, row: &Record, station: &str) -> Result<Air, Fault> {
        let text = layout.visibility.cell(row);
        let unreadable = || Fault::Unreadable(quoted(text));
        let visibility_m = if let Some(metres) = coded_metres(text, 6) {
            (layout.service, self.unit) = (ISD, Some(Length::METRES));
            metres
        } else if has_digit(text) && layout.service != ISD {
            let stated = layout.visibility.stated_unit(row).map_err(Fault::NoUnit)?;
            let usual = || layout.usual_unit(station);
            let yields = self.is_one_of_several && layout.service != TABLE;
            let given = self.given_unit.filter(|_| !yields || usual().is_none());
            self.unit = stated.or(given).or_else(usual);
            let advice = "set `weather_unit` to m, km, mi, nmi or ft, or to a multiple such as 10m";
            let unit = self.unit.ok_or_else(|| no_unit(&layout.visibility, advice))?;
            // Many tables write -9999 or the like for a missing value.
            Some(self.metres(text, unit, row.line)?).filter(|metres| *metres >= 0.0)
        } else if text.is_empty() || is_missing(text) || is_among(text, NO_VALUE) {
            None
        } else {
            return Err(unreadable());
        };
        if visibility_m >= Some(IMPOSSIBLE_VISIBILITY_M) {
            return Err(unreadable());
        }
        let visibility_km = visibility_m.map(|metres| match layout.is_hvis && metres == UNLIMITED_HVIS_M {
            true => f64::INFINITY,
            false => metres.max(LEAST_VISIBILITY_M) / 1e3,
        });
        let is_cavok =
            layout.service == MESONET && visibility_m.is_some_and(|metres| CAVOK_M.contains(&metres));
        match self.ceiling(layout, row) {
            Ok(Ceiling::Unreported) if is_cavok => Ok(Air { visibility_km, ceiling: Ceiling::Open }),
            Err(_) if visibility_km.is_none() => Ok(Air { visibility_km, ceiling: Ceiling::Unreported }),
            ceiling => Ok(Air { visibility_km, ceiling: ceiling? }),
        }
    }

    fn ceiling(&mut self, layout: &Layout, row: &Record) -> Result<Ceiling, Fault> {
        let (sky, mut ceiling) = (&layout.sky, Ceiling::Unreported);
        if let Some(column) = &sky.ceiling {
            let coded = coded_metres(column.cell(row), 5);
            let height_m = if let Some(metres) = coded { metres } else { self.height_m(column, row)? };
            let cell = |index: Option<usize>| index.map_or("", |index| row.cell(index));
            let is_bare_synop = cell(sky.report_type) == "FM-12" && cell(sky.lowest_layer).is_empty();
            // Most tables, and ISD's airport reports, leave the value out where the sky is open.
            if height_m.is_some() || !(layout.service == GHCNH || (coded.is_some() && is_bare_synop)) {
                ceiling = height_m.map_or(Ceiling::Open, Ceiling::at);
            }
        }
        if ceiling != Ceiling::Unreported && layout.service == GHCNH {
            return Ok(ceiling);
        }
        for [cover, base] in &sky.layers {
            // GHCNh has further codes, such as that of a partial obscuration.
            if layout.service != GHCNH && is_ceiling(cover.cell(row)).is_none() {
                self.note_unknown(cover, row, "cover such as FEW or BKN");
            }
            ceiling = ceiling.lower(layer(cover.cell(row), || self.height_m(base, row))?);
        }
        if let Some((column, unit)) = sky.conditions.as_ref().zip(self.unit) {
            let is_imperial = unit == Length::MILES || unit == Length::FEET;
            let unit = if is_imperial { Length::FEET } else { Length::METRES }.times(100.0);
            let words = column.cell(row).split_whitespace();
            for (cover, base) in words.clone().zip(words.skip(1).chain([""])) {
                let base = Some(base).filter(|base| !base.contains(':') && has_digit(base));
                let base_m = || base.map(|base| self.metres(base, unit, row.line)).transpose();
                ceiling = ceiling.lower(layer(cover, base_m)?);
            }
        }
        Ok(ceiling)
    }

    /// Takes note of a cell that is not the `expected`, unless it says that there is no value or no cloud.
    fn note_unknown(&mut self, column: &Column, row: &Record, expected: &str) {
        let cell = column.cell(row);
        let says_nothing = || {
            is_among(cell, NO_VALUE)
                || !cell.contains(char::is_alphanumeric)
                || is_missing(cell)
                || cell.starts_with('-')
        };
        if self.unknown_cloud.is_none() && !says_nothing() && !is_among(cell, NO_CLOUD) {
            let cause = format!("{} in {} is no {expected}", quoted(cell), quoted(&column.name));
            let advice = "so it never lowers the drone; `weather_columns` can name another column";
            self.unknown_cloud = Some(Remark::at(row.line, format!("{cause}, {advice}")));
        }
    }

    /// A word such as `M` or `unlimited` is no height, nor is a negative number.
    fn height_m(&mut self, column: &Column, row: &Record) -> Result<Option<f64>, Fault> {
        let text = column.cell(row);
        if !has_digit(text) {
            if is_ceiling(text) != Some(false) {
                self.note_unknown(column, row, "height");
            }
            return Ok(None);
        }
        // Beside a visibility in miles, kilometres or tens of metres, a ceiling is in none of them.
        let given = self.given_unit.filter(|&unit| unit == Length::METRES || unit == Length::FEET);
        let stated = column.stated_unit(row).map_err(Fault::NoUnit)?;
        let unit = stated.or_else(|| given.filter(|_| !names_factor(&column.name)));
        let advice = "name it `ceiling_m` or `ceiling_ft`, or give its role that unit in `weather_columns`";
        let unit = unit.ok_or_else(|| no_unit(column, advice))?;
        Ok(Some(self.metres(text, unit, row.line)?).filter(|metres| *metres >= 0.0))
    }

    /// A length in `unit`, which the cell may repeat. Signs of a cap or of doubt are passed over: `10+`, `M1/4`, `2V`.
    fn metres(&mut self, cell: &str, unit: Length, line: usize) -> Result<f64, Fault> {
        let text = cell.trim_start_matches(['<', '>', 'M', 'P']);
        let number = text.trim_end_matches(|letter: char| !letter.is_ascii_digit());
        let suffix = text[number.len()..].trim();
        let is_understood =
            suffix.chars().all(|sign| "Vs*+.".contains(sign)) || Length::parse(suffix) == Some(unit);
        let decimal = Decimal::parse_grouped(number)
            .inspect(|decimal| self.marks.note(decimal, unit.is_short(), line, number));
        let value = decimal.map_or_else(|| fraction(number), |decimal| decimal.times_ten_to(0));
        let metres = value.filter(|_| is_understood).map(|value| unit.metres(value));
        metres.filter(|metres| metres.is_finite()).ok_or_else(|| Fault::Unreadable(quoted(cell)))
    }
}

fn no_unit(Column { name, .. }: &Column, advice: &str) -> Fault {
    Fault::NoUnit(match names_factor(name) || name.ends_with([')', ']']) {
        true => format!("the unit of {} is not wholly understood; {advice}", quoted(name)),
        false => format!("the file does not give the unit of {}; {advice}", quoted(name)),
    })
}

fn has_digit(text: &str) -> bool {
    text.bytes().any(|byte| byte.is_ascii_digit())
}

/// As in `1/4` or `1 1/2`.
fn fraction(text: &str) -> Option<f64> {
    let (above, below) = text.split_once('/')?;
    let (whole, above) = above.split_once(' ').unwrap_or(("0", above));
    let [whole, above, below] = [whole, above, below].map(|part| part.parse::<u8>().ok().map(f64::from));
    Some(whole? + Some(above? / below?).filter(|fraction| *fraction < 1.0)?)
}

/// ISD's `009999,1,9,9`: metres, which are `None` if missing or wrong. The outer `None` is for any other text.
fn coded_metres(cell: &str, digits: usize) -> Option<Option<f64>> {
    let (number, rest) = cell.split_at_checked(digits)?;
    let &[b',', quality, b',', _, b',', _] = rest.as_bytes() else { return None };
    let metres: u32 = number.parse().ok()?;
    let is_valid = number.bytes().any(|digit| digit != b'9') && !matches!(quality, b'3' | b'7');
    Some(is_valid.then_some(metres.into()))
}

/// A layer is a ceiling if it is broken, overcast or obscured.
fn layer(cover: &str, base_m: impl FnOnce() -> Result<Option<f64>, Fault>) -> Result<Ceiling, Fault> {
    Ok(match is_ceiling(cover) {
        Some(true) => base_m()?.map_or(Ceiling::Unreported, Ceiling::at),
        Some(false) => Ceiling::Open,
        None => Ceiling::Unreported,
    })
}

/// `None` for a text that starts with no code of a cover.
fn is_ceiling(cover: &str) -> Option<bool> {
    let letter = |place: usize| cover.as_bytes().get(place).map_or(b' ', u8::to_ascii_uppercase);
    match &[letter(0), letter(1), letter(2)] {
        b"BKN" | b"OVC" | b"OVX" | [b'V', b'V', _] => Some(true),
        b"CLR" | b"SKC" | b"NSC" | b"NCD" | b"CAV" | b"FEW" | b"SCT" => Some(false),
        _ => None,
    }
}
