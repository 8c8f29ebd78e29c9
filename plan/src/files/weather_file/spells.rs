//! From records at moments to the time for which each condition held.

use broadfarm_sim::{Conditions, MAX_CONDITIONS, Weather, WeatherError};

/// The longest that a record counts for.
pub(super) const HOUR_S: i64 = 3600;
/// ISD's sign of a clear sky, and higher than any cloud.
const NO_CEILING_M: f64 = 22_000.0;
/// Ten miles, the cap of airports' sensors.
const LEAST_UNLIMITED_KM: f64 = 16.1;
/// The significant digits of visibilities and ceilings to try in turn. The last leave under `MAX_CONDITIONS` pairs.
const DIGITS: [(u32, u32); 4] = [(3, 3), (3, 2), (2, 2), (2, 1)];

/// Seconds since 1970, and the weather then.
pub(super) type Record = (i64, Conditions);

/// What one row says.
#[derive(Clone, Copy)]
pub(super) struct Air {
    /// Infinite where it is reported as unlimited.
    pub visibility_km: Option<f64>,
    pub ceiling: Ceiling,
}

/// Ordered so that the least of a row's layers is its ceiling.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Ceiling {
    Metres(f64),
    Open,
    Unreported,
}

impl Ceiling {
    pub fn at(metres: f64) -> Ceiling {
        if metres < NO_CEILING_M { Ceiling::Metres(metres) } else { Ceiling::Open }
    }

    pub fn lower(self, other: Ceiling) -> Ceiling {
        if other < self { other } else { self }
    }
}

/// The rows with a visibility, by time. One that says nothing of cloud keeps the ceiling of the hour before it.
pub(super) fn records(mut rows: Vec<(i64, Air)>) -> Vec<Record> {
    rows.sort_by_key(|&(seconds, _)| seconds);
    // Unlimited is at least the best that the station has measured.
    let measured_km = rows.iter().filter_map(|(_, air)| air.visibility_km.filter(|km| km.is_finite()));
    let unlimited_km = measured_km.fold(LEAST_UNLIMITED_KM, f64::max);
    let mut reported = None;
    let record = |(seconds, air): (i64, Air)| {
        match air.ceiling {
            Ceiling::Metres(metres) => reported = Some((seconds, metres)),
            Ceiling::Open => reported = None,
            Ceiling::Unreported => {}
        }
        let ceiling_m = reported.filter(|(then, _)| seconds - then <= HOUR_S).map(|(_, metres)| metres);
        Some((seconds, Conditions::new(air.visibility_km?.min(unlimited_km), ceiling_m)))
    };
    rows.into_iter().filter_map(record).collect()
}

/// `records` are sorted by time. The text is a warning that the values were rounded.
pub(super) fn weigh(records: &[Record]) -> Result<(Weather, Option<String>), WeatherError> {
    let spells = || {
        let until_next_s = records.windows(2).map(|pair| (pair[1].0 - pair[0].0).min(HOUR_S)).chain([HOUR_S]);
        records.iter().zip(until_next_s).map(|(&(_, conditions), seconds)| (conditions, seconds as u64))
    };
    let mut weighed = Weather::new(spells()).map(|weather| (weather, None));
    for (of_visibility, of_ceiling) in DIGITS {
        if !matches!(weighed, Err(WeatherError::TooMany)) {
            break;
        }
        let rounded = spells().map(|(conditions, seconds)| {
            let ceiling_m = conditions.ceiling_m.map(|metres| rounded_down(metres, of_ceiling));
            let visibility_km = rounded_down(1e3 * conditions.visibility_km, of_visibility) / 1e3;
            (Conditions::new(visibility_km, ceiling_m), seconds)
        });
        let warning = format!(
            "there are over {MAX_CONDITIONS} distinct pairs of visibility and ceiling, so they are rounded down to \
             {of_visibility} and {of_ceiling} significant digits of whole metres"
        );
        weighed = Weather::new(rounded).map(|weather| (weather, Some(warning)));
    }
    weighed
}

/// Down, since that is cautious and keeps the share of time under any round figure.
fn rounded_down(metres: f64, digits: u32) -> f64 {
    // Kilometres times 1000 may fall just short of the whole metres that the file gave.
    let whole = (metres + 1e-7) as u64;
    let step = 10_u64.pow((whole.max(1).ilog10() + 1).saturating_sub(digits));
    (whole / step * step) as f64
}
