//! The paper's four claims, judged on the means of the stored sweeps.

mod judge;

use std::fmt;

use broadfarm_store::Reader;

use crate::quantity::{ACCESS, ALTITUDE, BACKHAUL, OFFSET, Quantity, SATISFIED};
use crate::sweep_data::{SweepData, seed_counts};
use crate::{ReportError, paper};
use judge::{Finding, Step, Sweep};

const HEURISTICS: [&str; 5] = ["broad", "star", "soap", "stable", "rescue"];

type Judge = fn(&Sweep) -> Finding;

const CLAIMS: [(&str, Judge); 4] = [
    ("While the backhaul suffices, all five algorithms serve a similar number (within 5%)", judge::all_alike),
    ("Past the knee, every count falls as the link worsens, and BROAD's is the highest", judge::broad_leads),
    ("Past the knee, BROAD's distance from the centre and its altitude grow", judge::broad_moves),
    (
        "Past the knee, both of BROAD's utilisations stay above 90%, while STAR's access utilisation collapses",
        judge::broad_balances,
    ),
];

/// The measured knees and the verdict on each claim. `Display` prints them with their figures.
#[derive(Debug)]
pub struct Verdicts {
    basis: String,
    knees: [String; 2],
    /// For each claim, a finding from each sweep.
    findings: [[Finding; 2]; 4],
}

impl Verdicts {
    /// Whether each of the four claims held, in both sweeps.
    pub fn held(&self) -> [bool; 4] {
        self.findings.each_ref().map(|findings| findings.iter().all(|finding| finding.held))
    }
}

impl fmt::Display for Verdicts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "Knees, where BROAD first leads STAR by 5%:")?;
        for knee in &self.knees {
            writeln!(f, "  {knee}")?;
        }
        write!(f, "\nThe paper's claims, {}:", self.basis)?;
        for (index, held) in self.held().into_iter().enumerate() {
            let verdict = if held { "held" } else { "DID NOT HOLD" };
            write!(f, "\n{}. {}: {verdict}", index + 1, CLAIMS[index].0)?;
            for finding in &self.findings[index] {
                write!(f, "\n   {}{}", finding.measured, if finding.held { "" } else { " (fails)" })?;
            }
        }
        Ok(())
    }
}

/// Judges the sweeps `distance` and `visibility`. Each of their points needs results from all five heuristics.
pub async fn judge_claims(reader: &mut Reader) -> Result<Verdicts, ReportError> {
    let distance = paper::load(reader, "distance", "delta_km").await?;
    let visibility = paper::load(reader, "visibility", "visibility_km").await?;
    let sweeps = [Sweep::distance(steps(&distance)?), Sweep::visibility(steps(&visibility)?)];
    let both = [&distance, &visibility];
    let estimates = both.iter().flat_map(|data| data.estimates(SATISFIED).values()).flatten().flatten();
    let is_partial = both.iter().any(|data| data.caveat().is_some());
    let basis = format!(
        "on the means of {}{}",
        seed_counts(estimates.map(|estimate| estimate.n)),
        if is_partial { " of incomplete sweeps" } else { "" }
    );
    let findings = CLAIMS.map(|(_, judge)| sweeps.each_ref().map(judge));
    Ok(Verdicts { basis, knees: sweeps.each_ref().map(judge::knee), findings })
}

/// In the axis's ascending order.
fn steps(data: &SweepData) -> Result<Vec<Step>, ReportError> {
    let axis = &data.axes[0];
    let any_point = data.stored.plan.point(0).map_err(|error| data.lacks(format!("valid point: {error}")))?;
    let step = |(level, &at_km): (usize, &f64)| {
        let mean = |algorithm: &str, quantity: &Quantity| {
            let place = data.algorithm(algorithm)?;
            let estimate = data.estimates(quantity).get(&vec![level]).and_then(|at_point| at_point[place]);
            let missing = || data.lacks(format!("result of {algorithm} at {} = {at_km}", axis.spec.name));
            estimate.map(|estimate| estimate.mean).ok_or_else(missing)
        };
        let mut satisfied = [0.0; 5];
        for (count, algorithm) in satisfied.iter_mut().zip(HEURISTICS) {
            *count = mean(algorithm, SATISFIED)?;
        }
        Ok(Step {
            at_km,
            satisfied,
            offset_m: mean("broad", OFFSET)?,
            altitude_m: mean("broad", ALTITUDE)?,
            max_altitude_m: any_point.max_altitude_m,
            broad_utilizations: [mean("broad", BACKHAUL)?, mean("broad", ACCESS)?],
            star_access: mean("star", ACCESS)?,
        })
    };
    axis.numbers.iter().flatten().enumerate().map(step).collect()
}
