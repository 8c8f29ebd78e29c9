//! The units of visibilities and ceilings.

use std::fmt;

use crate::files::table::{has_word, is_among, words};

/// A unit, or a multiple of one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::files) struct Length {
    factor: f64,
    symbol: &'static str,
    micrometres: f64,
}

/// Each unit with its spellings.
const UNITS: [(Length, &str); 5] = [
    (Length::METRES, "m metre metres meter meters"),
    (Length::KILOMETRES, "km kilometre kilometres kilometer kilometers"),
    (Length::MILES, "mi mile miles sm statutemi statutemile statutemiles"),
    (Length::NAUTICAL_MILES, "nmi nm nauticalmile nauticalmiles"),
    (Length::FEET, "ft foot feet"),
];
/// Words that may turn the unit beside them into another.
const FACTORS: &str = "ten tens tenth tenths hundred hundreds thousand thousands log ln inverse";
/// Units that only a multiple in a key can stand for.
const OTHER_UNITS: &str = "mm cm dm dam hm yd yds yard yards hft kft";

impl Length {
    pub const METRES: Length = Length::new("m", 1e6);
    pub const KILOMETRES: Length = Length::new("km", 1e9);
    pub const MILES: Length = Length::new("mi", 1_609_344e3);
    pub const NAUTICAL_MILES: Length = Length::new("nmi", 1852e6);
    pub const FEET: Length = Length::new("ft", 304_800.0);

    const fn new(symbol: &'static str, micrometres: f64) -> Length {
        Length { factor: 1.0, symbol, micrometres }
    }

    /// `None` unless all of `text` is a unit, as in `km`, `(in statute miles)` or `[ft]`.
    pub fn parse(text: &str) -> Option<Length> {
        let word = words(text).concat();
        let word = word.strip_prefix("in").unwrap_or(&word);
        UNITS.iter().find(|(_, spellings)| is_among(word, spellings)).map(|&(unit, _)| unit)
    }

    /// As a key may give it: `m`, `10m` or `0.1 km`. In a name, `10m` may as well be the sensor's height.
    pub fn with_factor(text: &str) -> Option<Length> {
        let (factor, unit) = text.split_at(text.find(char::is_alphabetic)?);
        let factor = if factor.is_empty() { 1.0 } else { factor.trim().parse().ok()? };
        Length::parse(unit).filter(|_| (1e-3..=1e3).contains(&factor)).map(|unit| unit.times(factor))
    }

    pub fn times(self, factor: f64) -> Length {
        Length { factor, ..self }
    }

    /// To the micrometre, so that one length has the same bits in every unit.
    pub fn metres(self, value: f64) -> f64 {
        (value * (self.factor * self.micrometres)).round() / 1e6
    }

    /// Whether lengths in this unit run into thousands.
    pub fn is_short(self) -> bool {
        self.metres(1.0) < 100.0
    }
}

impl fmt::Display for Length {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let factor = if self.factor == 1.0 { String::new() } else { format!("{} ", self.factor) };
        write!(f, "{factor}{}", self.symbol)
    }
}

/// Whether `name` may scale its unit, as `x50`, `0,1`, `1e2` and `tens of` do. `sensor 10` and `at 10 m` do not.
pub(super) fn names_factor(name: &str) -> bool {
    let words = words(&name.replace(['×', '*', '÷', '^'], " x "));
    let is_at = |place: Option<usize>, known: &str| {
        place.and_then(|place| words.get(place)).is_some_and(|word| is_among(word, known))
    };
    let scales = |place: usize| {
        let (before, next) = (place.checked_sub(1), Some(place + 1));
        let is_label = is_at(before, "at sensor member station no") || is_at(next, "min minute minutes");
        is_at(before, "x e times") || is_at(next, "x") || (is_at(Some(place), "10 100 1000") && !is_label)
    };
    (0..words.len()).any(|place| words[place].starts_with(char::is_numeric) && scales(place))
        || ["0.1", "0.01", "0,1", "0,01"].iter().any(|fraction| name.contains(fraction))
        || words.iter().any(|word| is_among(word, FACTORS))
        || is_at(words.len().checked_sub(1), OTHER_UNITS)
}

pub(super) fn names_length(name: &str) -> bool {
    UNITS.iter().any(|(_, spellings)| has_word(name, spellings))
}

/// Whether a cell below the header gives a unit, if perhaps one that is not understood.
pub(super) fn is_unit(cell: &str) -> bool {
    Length::parse(cell).is_some() || (names_factor(cell) && cell.contains(char::is_alphabetic))
}
