//! What a mistyped name was meant to be.

use super::specs;
use crate::RESULT_NAMES;

/// Words that say "how many" in other programs' names, as in `num_users`.
const COUNTING_WORDS: [&str; 7] = ["n", "nb", "no", "num", "number", "of", "count"];
/// Last words that only give a unit, which may well be the wrong one.
const UNITS: [&str; 22] = [
    "nm", "um", "mm", "cm", "m", "km", "hz", "khz", "mhz", "ghz", "bps", "kbps", "mbps", "gbps", "w", "mw",
    "db", "dbm", "rad", "mrad", "urad", "deg",
];

/// Parameters, and what else people call them, without the unit.
const SYNONYMS: [(&str, &[&str]); 20] = [
    ("delta_km", &["distance", "dist", "mbs_distance", "distance_to_mbs", "backhaul_distance", "mbs_x"]),
    ("users", &["user", "ue", "ues", "nusers", "numusers"]),
    ("users_file", &["user_file", "users_csv", "positions"]),
    ("area_m", &["side", "area_side", "area_size"]),
    ("hotspots", &["clusters"]),
    ("bandwidth_mhz", &["bw"]),
    ("carrier_ghz", &["frequency", "freq", "fc"]),
    ("dbs_power_w", &["drone_power", "uav_power"]),
    ("fso_power_mw", &["laser_power"]),
    ("wavelength_nm", &["lambda"]),
    ("attenuation_db_km", &["gamma"]),
    ("visibility_km", &["vis"]),
    ("mbs_height_m", &["mbs_altitude", "bs_height"]),
    ("min_altitude_m", &["min_height", "altitude_min", "h_min"]),
    ("max_altitude_m", &["max_height", "altitude_max", "h_max", "ceiling"]),
    ("rate_min_mbps", &["min_rate"]),
    ("rate_max_mbps", &["max_rate"]),
    ("fog_top_m", &["fog_height", "fog_depth"]),
    ("jitter_urad", &["pointing", "pointing_error"]),
    ("fade_probability", &["outage", "outage_probability"]),
];

/// Keys that stand beside the parameters, and say how a users file or a weather file is read.
#[doc(hidden)]
pub const READING_KEYS: [&str; 6] = [
    "users_columns",
    "users_origin",
    "users_within_km",
    "weather_columns",
    "weather_station",
    "weather_unit",
];

/// The key that `word`, which is no parameter, was most likely meant to be.
pub(super) fn nearest_parameter(word: &str) -> Option<&'static str> {
    if RESULT_NAMES.contains(&word) {
        return None;
    }
    let plain = plain(word);
    let words: Vec<&str> = plain.split('_').filter(|word| !COUNTING_WORDS.contains(word)).collect();
    let unit = words.split_last().filter(|(last, _)| UNITS.contains(last));
    let unitless = unit.map_or(&words[..], |(_, rest)| rest).join("_");
    let synonym = SYNONYMS.iter().find(|(_, synonyms)| synonyms.contains(&unitless.as_str()));
    let keys = specs().iter().map(|spec| spec.name).chain(READING_KEYS);
    // A reading key that is spelled right, in a place that takes none, needs no hint.
    synonym
        .map(|&(name, _)| name)
        .or_else(|| nearest_name(&words.join("_"), keys))
        .filter(|&near| near != word)
}

/// In lower case, with `_` between words, and short enough to compare quickly.
fn plain(word: &str) -> String {
    word.chars().take(64).collect::<String>().to_lowercase().replace(['-', ' '], "_")
}

/// The name that `word` most likely is a slip for, if any is close.
pub fn nearest_name<'a>(word: &str, names: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    const LEAST_SIMILARITY: f64 = 0.6;
    let word = plain(word);
    let mut nearest: Option<(f64, &str)> = None;
    for name in names {
        let lower = plain(name);
        let spelling = strsim::normalized_damerau_levenshtein(&word, &lower);
        // A name without its unit, or with another unit, is far by edits but plainly meant.
        let stem = lower.rsplit_once('_').map_or(lower.as_str(), |(stem, _)| stem);
        let starts_a_word = format!("_{lower}").contains(&format!("_{word}"));
        let shares_stem = word.len() >= 3 && (starts_a_word || (stem.len() >= 3 && word.starts_with(stem)));
        let score = if shares_stem { spelling.max(LEAST_SIMILARITY + 0.3 * spelling) } else { spelling };
        if score >= LEAST_SIMILARITY && nearest.is_none_or(|(best, _)| score > best) {
            nearest = Some((score, name));
        }
    }
    nearest.map(|(_, name)| name)
}
