//! Numbers as cells spell them, and the decimal mark of a file.

use std::borrow::Cow;

use super::names::is_among;
use super::units::Unit;
use crate::files::remark::{Remark, quoted};

const MINUS_SIGNS: [char; 2] = ['\u{2212}', '\u{2013}'];

/// A cell, taken apart so that a unit can still move its exponent.
pub struct Decimal<'a> {
    /// With the sign, and a point for the decimal mark.
    digits: Cow<'a, str>,
    /// Of the digits alone.
    value: f64,
    exponent: i32,
    pub mark: Option<char>,
    /// As in `1,234`, where the mark may as well group thousands.
    may_be_grouped: bool,
    pub unit: Option<Unit>,
}

impl Decimal<'_> {
    /// A weather record has millions of cells, so a plain one is not copied.
    pub fn parse(cell: &str) -> Option<Decimal<'_>> {
        if !cell.is_ascii() && cell.contains(MINUS_SIGNS) {
            return Decimal::parse(&cell.replace(MINUS_SIGNS, "-")).map(Decimal::into_owned);
        }
        let numeric = |byte| matches!(byte, b'0'..=b'9' | b'+' | b'-' | b'.' | b',' | b'e' | b'E');
        let (number, suffix) =
            cell.split_at(cell.bytes().position(|byte| !numeric(byte)).unwrap_or(cell.len()));
        let unit = if suffix.is_empty() { None } else { Some(Unit::parse(suffix.trim())?) };
        let (mantissa, exponent) = match number.bytes().position(|byte| matches!(byte, b'e' | b'E')) {
            Some(place) => (&number[..place], Some(number[place + 1..].parse::<i16>().ok()?)),
            None => (number, None),
        };
        let place = mantissa.bytes().position(|byte| matches!(byte, b'.' | b','));
        let mark = place.map(|place| char::from(mantissa.as_bytes()[place]));
        let digits: Cow<str> =
            if mark == Some(',') { mantissa.replace(',', ".").into() } else { mantissa.into() };
        let before_three_digits = place.filter(|place| exponent.is_none() && place + 4 == mantissa.len());
        let whole = before_three_digits.map(|place| mantissa[..place].trim_start_matches(['+', '-']));
        Some(Decimal {
            exponent: exponent.map_or(0, i32::from),
            mark,
            may_be_grouped: whole
                .is_some_and(|whole| (1..=3).contains(&whole.len()) && !whole.starts_with('0')),
            value: digits.parse().ok()?,
            digits,
            unit,
        })
    }

    fn into_owned(self) -> Decimal<'static> {
        Decimal { digits: self.digits.into_owned().into(), ..self }
    }

    /// Also takes thousands that are set apart by spaces, or by the other mark: `9 843`, `9,843.00`.
    pub fn parse_grouped(cell: &str) -> Option<Decimal<'_>> {
        Decimal::parse(cell).or_else(|| {
            let (whole, fraction) = cell.split_at(cell.rfind(['.', ',']).unwrap_or(cell.len()));
            let is_gap = |letter: char| {
                letter.is_whitespace() || (".,'".contains(letter) && !fraction.starts_with(letter))
            };
            let groups: Vec<&str> = whole.split(is_gap).collect();
            Decimal::parse(&(groups.concat() + fraction))
                .map(Decimal::into_owned)
                .filter(|_| groups[1..].iter().all(|group| group.len() == 3))
        })
    }

    /// Moving the exponent before the one rounding gives 1234.5 kbit/s the very bits of 1.2345 Mbit/s.
    pub fn times_ten_to(&self, power: i32) -> Option<f64> {
        let exponent = self.exponent + power;
        let value =
            if exponent == 0 { Ok(self.value) } else { format!("{}e{exponent}", self.digits).parse() };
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
