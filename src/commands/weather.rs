//! `broadfarm weather`: a weather record, as it was understood.

use std::io::Write;
use std::path::PathBuf;

use broadfarm_plan::{Reading, WeatherFile, WeatherSummary, read_weather_file};
use broadfarm_sim::{Conditions, Weather};
use serde_json::json;

use crate::exit::{BadInput, say};
use crate::flags::key_and_value;
use crate::output;

/// Shows a weather record as it was understood: its period, its gaps, and its time in fog and under cloud
#[derive(clap::Args)]
#[command(after_help = "Examples:
  broadfarm weather sweeps/made-up-weather.csv
  broadfarm weather airports.csv --set weather_station=JFK --set weather_unit=mi
  broadfarm weather export.csv --set weather_columns=time=Zeit,visibility_m=Sicht,ceiling_ft=3")]
pub struct Args {
    /// A record of the Iowa Mesonet, of NOAA (GHCNh, ISD, LCD) or of the DWD, or any table of times and visibilities
    file: PathBuf,
    /// `weather_columns`, `weather_station` or `weather_unit`, where the file does not settle it
    #[arg(long = "set", value_name = "KEY=VALUE", value_parser = key_and_value)]
    settings: Vec<(String, String)>,
    /// Print one JSON object instead of words
    #[arg(long)]
    json: bool,
    /// Settings that lack their flag are taken in, so that the refusal can name it.
    #[arg(hide = true)]
    bare: Vec<String>,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let file = read_weather_file(&args.file, &args.reading().map_err(BadInput)?)?;
    file.warnings.iter().for_each(|warning| say(format_args!("warning: {warning}")));
    let mut out = output::stdout();
    writeln!(out, "{}", if args.json { to_json(&file) } else { in_words(&file) })?;
    Ok(out.flush()?)
}

impl Args {
    fn reading(&self) -> Result<Reading, String> {
        if let Some(word) = self.bare.first() {
            let advice = if word.contains('=') {
                format!("did you mean `--set {word}`?")
            } else {
                "give one file".to_owned()
            };
            return Err(format!("unexpected argument `{word}`; {advice}"));
        }
        let mut reading = Reading::default();
        for (place, (key, value)) in self.settings.iter().enumerate() {
            if !matches!(key.as_str(), "weather_columns" | "weather_station" | "weather_unit") {
                return Err(format!(
                    "`weather` takes `weather_columns`, `weather_station` and `weather_unit`, not `{key}`"
                ));
            }
            if self.settings[..place].iter().any(|(earlier, _)| earlier == key) {
                return Err(format!("`{key}` is given twice"));
            }
            reading.set(key, value)?;
        }
        Ok(reading)
    }
}

/// The hours for which the records count, and the percentages of them.
struct Shares {
    hours: f64,
    under_1_km: f64,
    under_5_km: f64,
    ceiling_under_1000_m: f64,
}

impl Shares {
    fn of(weather: &Weather) -> Shares {
        let seconds = |holds: fn(Conditions) -> bool| {
            weather
                .spells()
                .filter(|&(conditions, _)| holds(conditions))
                .map(|(_, seconds)| seconds)
                .sum::<u64>() as f64
        };
        let all_s = seconds(|_| true);
        Shares {
            hours: all_s / 3600.0,
            under_1_km: 100.0 * seconds(|air| air.visibility_km < 1.0) / all_s,
            under_5_km: 100.0 * seconds(|air| air.visibility_km < 5.0) / all_s,
            ceiling_under_1000_m: 100.0 * seconds(|air| air.ceiling_m.is_some_and(|metres| metres < 1000.0))
                / all_s,
        }
    }
}

fn to_json(WeatherFile { weather, summary, .. }: &WeatherFile) -> String {
    let shares = Shares::of(weather);
    let object = json!({
        "records": summary.records,
        "hours": shares.hours,
        "percent_under_1_km": shares.under_1_km,
        "percent_under_5_km": shares.under_5_km,
        "percent_ceiling_under_1000_m": shares.ceiling_under_1000_m,
        "skipped": summary.skipped,
        "first": summary.period[0],
        "last": summary.period[1],
        "gaps": summary.gaps,
        "gap_hours": summary.gap_hours,
        "longest_gap_hours": summary.longest_gap_hours,
        "layout": summary.layout,
        "station": summary.station,
        "visibility_unit": summary.visibility_unit,
    });
    object.to_string()
}

fn in_words(WeatherFile { weather, summary, .. }: &WeatherFile) -> String {
    let Shares { hours, under_1_km, under_5_km, ceiling_under_1000_m } = Shares::of(weather);
    let WeatherSummary {
        layout, records, skipped, period: [first, last], gap_hours, longest_gap_hours, ..
    } = summary;
    let station =
        summary.station.as_ref().map(|id| format!(", station {}", id.escape_debug())).unwrap_or_default();
    let gaps = match summary.gaps {
        0 => "none".to_owned(),
        count => format!("{count}, of {gap_hours:.1} hours in all; the longest {longest_gap_hours:.1} hours"),
    };
    let ceiling = match &summary.ceiling_column {
        Some(name) => format!("under 1000 m for {ceiling_under_1000_m:.3}% of the time (from `{name}`)"),
        None => "none was read, so clouds never lower the drone".to_owned(),
    };
    let (name, unit) = (&summary.visibility_column, &summary.visibility_unit);
    format!(
        "{records} records count for {hours:.1} hours ({layout}{station}).
  Period      {first} to {last}
  Gaps        {gaps}
  Skipped     {skipped} without a visibility
  Visibility  under 1 km for {under_1_km:.3}% of the time, under 5 km for {under_5_km:.3}% (from `{name}`, in {unit})
  Ceiling     {ceiling}"
    )
}
