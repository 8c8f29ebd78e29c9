//! The units that a header or a cell may name.

use super::names::{folded, is_among};

/// A unit, with the power of ten that takes it to metres or Mbit/s.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Unit {
    Length(i32),
    Degrees,
    Rate(i32),
}

impl Unit {
    /// From any spelling, such as `(Mbit/s)` or `KBPS`.
    pub fn parse(text: &str) -> Option<Unit> {
        let is_spelling = |letter: char| letter.is_ascii_alphabetic() || "/_ ".contains(letter);
        match text.trim_matches(['(', ')', '[', ']', ' ']) {
            "°" | "º" => Some(Unit::Degrees),
            spelling if !spelling.chars().all(is_spelling) || names_bytes(text) => None,
            _ => Unit::from_folded(&folded(text)),
        }
    }

    /// The last word of a name such as `downlink_kbps`.
    pub fn ending(name: &str) -> Option<Unit> {
        Unit::parse(name.rsplit(['_', ' ', '(', '[']).next()?)
    }

    pub fn from_folded(word: &str) -> Option<Unit> {
        match word.strip_prefix("in").unwrap_or(word) {
            "m" | "metre" | "metres" | "meter" | "meters" => Some(Unit::Length(0)),
            "km" | "kilometres" | "kilometers" => Some(Unit::Length(3)),
            "deg" | "degree" | "degrees" | "dd" | "decimaldegrees" | "wgs84" => Some(Unit::Degrees),
            rate => {
                let (power, rest) = match rate.split_at_checked(1)? {
                    ("k", rest) => (-3, rest),
                    ("m", rest) => (0, rest),
                    ("g", rest) => (3, rest),
                    _ => (-6, rate),
                };
                is_among(rest, "bps bs bits bitss bitps bitsec bitpers bitspersecond")
                    .then_some(Unit::Rate(power))
            }
        }
    }

    pub fn power_of_ten(self) -> i32 {
        match self {
            Unit::Length(power) | Unit::Rate(power) => power,
            Unit::Degrees => 0,
        }
    }
}

/// `MB/s` is eight times `Mb/s`. A name in all capitals says nothing either way, and counts as bits.
pub fn names_bytes(text: &str) -> bool {
    ["kB", "KB", "MB", "GB"].iter().any(|prefix| {
        ["/s", "ps", "_s"].iter().any(|per_second| text.contains(&format!("{prefix}{per_second}")))
    })
}
