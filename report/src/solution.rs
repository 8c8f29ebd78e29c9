//! One trial's plan: in words, as JSON, user by user, and as a map.

use std::fmt;
use std::io::Write;

use broadfarm_sim::{
    Algorithm, Extras, LinkBudget, MODEL_VERSION, Options, Outcome, Parameters, Population, Position,
    Problem, Trial,
};
use broadfarm_store::Datum;
use serde_json::{Value, json};

use crate::rows::CsvWriter;
use crate::{ImageFormat, Map, ReportError};

/// A trial, with what it was run on. `Display` gives the plan in words.
pub struct Solution<'a> {
    pub algorithm: &'a dyn Algorithm,
    /// Those that were named.
    pub options: &'a Options,
    pub parameters: &'a Parameters,
    pub seed: u64,
    pub trial: &'a Trial,
    pub extras: &'a Extras,
    pub runtime_s: f64,
}

impl Solution<'_> {
    /// The algorithm with its options, as in `scatter(tries=50)`.
    pub fn label(&self) -> String {
        self.options.label(self.algorithm.name())
    }

    /// At the drone's position, in this seed's weather.
    fn link_budget(&self) -> LinkBudget {
        let Outcome { x_m, y_m, altitude_m, .. } = self.trial.outcome;
        Problem::new(self.parameters, self.seed).link_budget(Position { x_m, y_m, altitude_m })
    }

    /// The result columns of `trials`, the admitted users' places in the file from 0, the metrics and the losses.
    pub fn to_json(&self) -> String {
        let (outcome, weather, budget) = (self.trial.outcome, self.extras.weather, self.link_budget());
        let options: Value = serde_json::from_str(&self.options.to_json()).unwrap_or_default();
        let numbers = self.extras.metrics.iter().map(|(name, value)| (name, Value::from(value)));
        let traces = self.extras.metrics.traces().map(|(name, values)| (name, Value::from(values)));
        let object = json!({
            "algorithm": self.label(),
            "seed": self.seed,
            "users": self.trial.population.len(),
            "satisfied": outcome.satisfied,
            "x_m": outcome.x_m,
            "y_m": outcome.y_m,
            "altitude_m": outcome.altitude_m,
            "offset_m": outcome.offset_m,
            "backhaul_utilization": outcome.backhaul_utilization,
            "access_utilization": outcome.access_utilization,
            "throughput_mbps": outcome.throughput_mbps,
            "upper_bound": outcome.upper_bound,
            "iterations": outcome.iterations,
            "runtime_s": self.runtime_s,
            "latitude_deg": outcome.latitude_deg,
            "longitude_deg": outcome.longitude_deg,
            "algorithm_version": self.algorithm.version(),
            "model_version": MODEL_VERSION,
            "admitted": self.trial.admitted,
            "algorithm_name": self.algorithm.name(),
            "options": options,
            "drawn_visibility_km": weather.map(|drawn| drawn.visibility_km),
            "drawn_ceiling_m": weather.and_then(|drawn| drawn.ceiling_m),
            "metrics": numbers.chain(traces).collect::<Value>(),
            "link_budget": {
                "atmosphere_db": budget.atmosphere_db,
                "geometry_db": budget.geometry_db,
                "pointing_db": budget.pointing_db,
                "scintillation_db": budget.scintillation_db,
                "total_db": budget.total_db(),
            },
        });
        object.to_string()
    }

    /// CSV, with a row for every user, served or not.
    pub fn write_bandwidths(&self, out: impl Write) -> Result<(), ReportError> {
        let Trial { population, admitted, bandwidth_mhz, .. } = self.trial;
        let mut writer = CsvWriter::new(out, ["user", "x_m", "y_m", "rate_mbps", "served", "bandwidth_mhz"])?;
        for user in 0..population.len() {
            let given_mhz = admitted.binary_search(&(user as u32)).ok().map(|place| bandwidth_mhz[place]);
            let [x_m, y_m, rate_mbps] = user_row(population, user);
            let (served, given_mhz) = (Datum::Integer(given_mhz.is_some().into()), given_mhz.unwrap_or(0.0));
            writer.row(&[
                Datum::Integer(user as i64),
                x_m,
                y_m,
                rate_mbps,
                served,
                Datum::Real(given_mhz),
            ])?;
        }
        writer.finish()
    }

    /// The users, the drone and the direction of the MBS.
    pub fn map(&self, format: ImageFormat) -> Result<Vec<u8>, ReportError> {
        let Trial { outcome: Outcome { x_m, y_m, altitude_m, .. }, population, admitted, mbs, .. } =
            self.trial;
        let drone = Position { x_m: *x_m, y_m: *y_m, altitude_m: *altitude_m };
        let (label, seed, parameters) = (&self.label(), self.seed, self.parameters);
        format.encode(&Map { label, seed, parameters, population, admitted, drone, mbs: *mbs }.canvas())
    }
}

impl fmt::Display for Solution<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Trial { outcome, population, mbs, .. } = self.trial;
        let (name, users) = (self.label(), population.len());
        writeln!(f, "{name} serves {} of {users} users (seed {}).", outcome.satisfied, self.seed)?;
        match outcome.upper_bound {
            Some(bound) if bound == outcome.satisfied => {
                writeln!(f, "  Bound       no position serves more")?
            }
            Some(bound) => writeln!(f, "  Bound       no position serves more than {bound}")?,
            None => {}
        }
        writeln!(
            f,
            "  Drone       x = {:.1} m, y = {:.1} m, altitude {:.1} m; {:.1} m from the centre",
            outcome.x_m, outcome.y_m, outcome.altitude_m, outcome.offset_m
        )?;
        if let Some((latitude, longitude)) = outcome.latitude_deg.zip(outcome.longitude_deg) {
            writeln!(f, "              latitude {latitude:.6}, longitude {longitude:.6}")?;
        }
        writeln!(
            f,
            "  MBS         x = {:.1} m, y = {:.1} m, height {:.1} m",
            mbs.x_m, mbs.y_m, mbs.altitude_m
        )?;
        writeln!(f, "  Throughput  {:.1} Mbit/s", outcome.throughput_mbps)?;
        writeln!(f, "  Backhaul    {:.1}% used", 100.0 * outcome.backhaul_utilization)?;
        let (access_percent, bandwidth_mhz) =
            (100.0 * outcome.access_utilization, self.parameters.bandwidth_mhz);
        writeln!(f, "  Access      {access_percent:.1}% of {bandwidth_mhz} MHz used")?;
        if let Some(drawn) = self.extras.weather {
            let ceiling =
                drawn.ceiling_m.map_or("no ceiling".to_owned(), |metres| format!("ceiling {metres:.0} m"));
            writeln!(f, "  Weather     visibility {:.2} km, {ceiling}", drawn.visibility_km)?;
        }
        write_losses(f, self.link_budget())?;
        self.extras.metrics.iter().try_for_each(|(name, value)| {
            write!(f, "\n  Metric      {name} = {}", broadfarm_sim::Value::Real(value))
        })?;
        self.extras.metrics.traces().try_for_each(|(name, values)| {
            let last_step = values.len() - 1;
            let [first, last] = [0, last_step].map(|step| broadfarm_sim::Value::Real(values[step]));
            write!(f, "\n  Trace       {name} = {first} at step 0, {last} at step {last_step}")
        })
    }
}

fn write_losses(f: &mut fmt::Formatter<'_>, budget: LinkBudget) -> fmt::Result {
    // Adding zero turns -0 into 0.
    let [atmosphere, geometry, pointing, scintillation] =
        [budget.atmosphere_db, budget.geometry_db, budget.pointing_db, budget.scintillation_db]
            .map(|db| db + 0.0);
    write!(
        f,
        "  Laser loss  {:.2} dB: atmosphere {atmosphere:.2} dB, geometry {geometry:.2} dB, pointing {pointing:.2} dB, \
         scintillation {scintillation:.2} dB",
        budget.total_db()
    )?;
    if geometry < 0.0 {
        write!(
            f,
            "\n              The paper's formula has the receiver catch more light than was sent; beam=gaussian does not."
        )?;
    }
    Ok(())
}

fn user_row(population: &Population, user: usize) -> [Datum; 3] {
    [population.x_m(), population.y_m(), population.rate_mbps()].map(|column| Datum::Real(column[user]))
}

/// Writes a users file that reads back to the same bits.
pub fn write_users(population: &Population, out: impl Write) -> Result<(), ReportError> {
    let mut writer = CsvWriter::new(out, ["x_m", "y_m", "rate_mbps"])?;
    (0..population.len()).try_for_each(|user| writer.row(&user_row(population, user)))?;
    writer.finish()
}
