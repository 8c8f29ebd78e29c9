//! Numbers as cells spell them, and the decimal mark of a file.

use super::names::is_among;
use super::units::Unit;
use crate::files::remark::{Remark, quoted};

/// A cell, taken apart but not yet rounded to a double.
pub struct Decimal {
    /// With the sign, and a point for the decimal mark.
    digits: String,
    exponent: i32,
    pub mark: Option<char>,
    /// As in `1,234`, where the mark may as well group thousands.
    may_be_grouped: bool,
    pub unit: Option<Unit>,
}

impl Decimal {
    pub fn parse(cell: &str) -> Option<Decimal> {
        let cell = cell.replace(['\u{2212}', '\u{2013}'], "-");
        let numeric = |letter| matches!(letter, '0'..='9' | '+' | '-' | '.' | ',' | 'e' | 'E');
        let (number, suffix) = cell.split_at(cell.find(|letter| !numeric(letter)).unwrap_or(cell.len()));
        let unit = if suffix.is_empty() { None } else { Some(Unit::parse(suffix.trim())?) };
        let (mantissa, exponent) = match number.split_once(['e', 'E']) {
            Some((mantissa, exponent)) => (mantissa, Some(exponent.parse::<i16>().ok()?)),
            None => (number, None),
        };
        let digits = mantissa.replace(',', ".");
        digits.parse::<f64>().ok()?;
        let groups = digits.trim_start_matches(['+', '-']).split_once('.').filter(|_| exponent.is_none());
        Some(Decimal {
            exponent: exponent.map_or(0, i32::from),
            mark: mantissa.chars().find(|letter| matches!(letter, '.' | ',')),
            may_be_grouped: groups.is_some_and(|(whole, fraction)| {
                (1..=3).contains(&whole.len()) && !whole.starts_with('0') && fraction.len() == 3
            }),
            digits,
            unit,
        })
    }

    /// Also takes thousands that are set apart by spaces, or by the other mark: `9 843`, `9,843.00`.
    pub fn parse_grouped(cell: &str) -> Option<Decimal> {
        Decimal::parse(cell).or_else(|| {
            let (whole, fraction) = cell.split_at(cell.rfind(['.', ',']).unwrap_or(cell.len()));
            let is_gap = |letter: char| {
                letter.is_whitespace() || (".,'".contains(letter) && !fraction.starts_with(letter))
            };
            let groups: Vec<&str> = whole.split(is_gap).collect();
            Decimal::parse(&(groups.concat() + fraction))
                .filter(|_| groups[1..].iter().all(|group| group.len() == 3))
        })
    }

    /// Moving the exponent before the one rounding gives 1234.5 kbit/s the very bits of 1.2345 Mbit/s.
    pub fn times_ten_to(&self, power: i32) -> Option<f64> {
        let exponent = self.exponent + power;
        let value =
            if exponent == 0 { self.digits.parse() } else { format!("{}e{exponent}", self.digits).parse() };
        value.ok().filter(|value: &f64| value.is_finite())
    }
}

pub fn is_number(cell: &str) -> bool {
    Decimal::parse(cell).is_some()
}

/// Without regard to units, for telling columns apart.
pub fn rough_value(cell: &str) -> Option<f64> {
    Decimal::parse(cell)?.times_ten_to(0)
}

/// Whether a program wrote this for a value that it lacks.
pub fn is_missing(cell: &str) -> bool {
    is_among(cell, "nan na n/a #n/a <na> null")
}

/// What the cells so far say about the point and the comma.
#[derive(Default)]
pub struct DecimalMarks {
    /// For each, the first cell that has it, with its line.
    first: [Option<(usize, String)>; 2],
    is_surely_decimal: [bool; 2],
}

impl DecimalMarks {
    /// `may_be_large` is false for a quantity that never runs into thousands, such as degrees.
    pub fn note(&mut self, decimal: &Decimal, may_be_large: bool, line: usize, cell: &str) {
        if let Some(mark) = decimal.mark.map(|mark| usize::from(mark == ',')) {
            self.first[mark].get_or_insert_with(|| (line, cell.to_owned()));
            self.is_surely_decimal[mark] |= !(decimal.may_be_grouped && may_be_large);
        }
    }

    pub fn check_unmixed(&self) -> Result<(), Remark> {
        let [Some(point), Some(comma)] = &self.first else { return Ok(()) };
        let ((first_line, first), (line, cell)) = (point.min(comma), point.max(comma));
        let (cell, first) = (quoted(cell), quoted(first));
        let advice = "use one decimal mark, and no thousands separators";
        Err(Remark::at(*line, format!("{cell} and {first} on line {first_line} mix `.` and `,`; {advice}")))
    }

    /// Semicolons go with decimal commas, and other separators with points. The other mark may group thousands.
    pub fn check_unambiguous(&self, separator: u8) -> Result<(), Remark> {
        let other = usize::from(separator != b';');
        let doubtful = self.first[other].as_ref().filter(|_| !self.is_surely_decimal[other]);
        let Some((line, cell)) = doubtful else { return Ok(()) };
        let (whole, fraction) = (cell.replace(['.', ','], ""), cell.replace(',', "."));
        let advice = format!("save it without thousands separators, as {whole}, or else as {fraction}0");
        Err(Remark::at(*line, format!("{} may mean {whole} or {fraction}; {advice}", quoted(cell))))
    }
}
