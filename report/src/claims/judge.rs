//! The test of each claim on one sweep.

const BROAD: usize = 0;
const STAR: usize = 1;

/// The means at one point.
#[derive(Clone, Debug)]
pub(super) struct Step {
    pub at_km: f64,
    /// BROAD, STAR and the other three.
    pub satisfied: [f64; 5],
    pub offset_m: f64,
    pub altitude_m: f64,
    pub max_altitude_m: f64,
    pub broad_utilizations: [f64; 2],
    pub star_access: f64,
}

/// A sweep's points in the order in which the link worsens, and the paper's ranges on either side of its knee.
pub(super) struct Sweep {
    symbol: &'static str,
    paper_knee_km: f64,
    steps: Vec<Step>,
    ample: (&'static str, fn(f64) -> bool),
    scarce: (&'static str, fn(f64) -> bool),
}

impl Sweep {
    /// From steps in ascending order.
    pub fn distance(steps: Vec<Step>) -> Sweep {
        let (ample, scarce) = ("δ ≤ 10 km", "δ ≥ 11 km");
        Sweep {
            symbol: "δ",
            paper_knee_km: 10.0,
            steps,
            ample: (ample, |km| km <= 10.0),
            scarce: (scarce, |km| km >= 11.0),
        }
    }

    /// From steps in ascending order.
    pub fn visibility(mut steps: Vec<Step>) -> Sweep {
        steps.reverse();
        Sweep {
            symbol: "visibility",
            paper_knee_km: 2.3,
            steps,
            ample: ("visibility ≥ 2.5 km", |km| km >= 2.5),
            scarce: ("visibility ≤ 2.2 km", |km| km <= 2.2),
        }
    }

    /// A range with too few points to show a trend supports no claim.
    fn judge(&self, (name, holds): (&str, fn(f64) -> bool), test: fn(&[&Step]) -> (bool, String)) -> Finding {
        let steps: Vec<&Step> = self.steps.iter().filter(|step| holds(step.at_km)).collect();
        let (held, figures) =
            if steps.len() < 2 { (false, "too few points".to_owned()) } else { test(&steps) };
        Finding { held, measured: format!("{name}: {figures}") }
    }
}

#[derive(Debug)]
pub(super) struct Finding {
    pub held: bool,
    pub measured: String,
}

/// How much `count` exceeds `other`, in percent of `other`.
fn lead_percent(count: f64, other: f64) -> f64 {
    if count == other { 0.0 } else { 100.0 * (count / other - 1.0) }
}

fn least(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(f64::INFINITY, f64::min)
}

fn greatest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(f64::NEG_INFINITY, f64::max)
}

/// What is at zero cannot fall, and must stay there.
fn falls(before: f64, after: f64) -> bool {
    after < before || (before, after) == (0.0, 0.0)
}

fn count_steps(steps: &[&Step], passes: impl Fn(&Step, &Step) -> bool) -> usize {
    steps.array_windows().filter(|[before, after]| passes(before, after)).count()
}

pub(super) fn knee(sweep: &Sweep) -> String {
    let lead = |step: &Step| lead_percent(step.satisfied[BROAD], step.satisfied[STAR]);
    let measured = match sweep.steps.iter().position(|step| lead(step) >= 5.0) {
        None => "none in the sweep".to_owned(),
        Some(0) => format!("{} km or before, where the sweep starts", sweep.steps[0].at_km),
        Some(index) => {
            let (before, at) = (&sweep.steps[index - 1], &sweep.steps[index]);
            format!(
                "{} km (lead {:.1}%, after {:.1}% at {} km)",
                at.at_km,
                lead(at),
                lead(before),
                before.at_km
            )
        }
    };
    format!("{}: measured {measured}; the paper has {} km", sweep.symbol, sweep.paper_knee_km)
}

pub(super) fn all_alike(sweep: &Sweep) -> Finding {
    sweep.judge(sweep.ample, |steps| {
        let spread =
            greatest(steps.iter().map(|step| lead_percent(greatest(step.satisfied), least(step.satisfied))));
        (spread <= 5.0, format!("the best leads the worst by at most {spread:.1}%"))
    })
}

pub(super) fn broad_leads(sweep: &Sweep) -> Finding {
    sweep.judge(sweep.scarce, |steps| {
        let falling = count_steps(steps, |before, after| {
            before.satisfied.iter().zip(after.satisfied).all(|(&before, after)| falls(before, after))
        });
        let lead = |step: &&Step| lead_percent(step.satisfied[BROAD], greatest(step.satisfied[STAR..].to_vec()));
        let (lead, all) = (least(steps.iter().map(lead)), steps.len() - 1);
        let figures = format!(
            "every count above 0 falls in {falling} of {all} steps; BROAD leads the next best by at least {lead:.1}%"
        );
        (falling == all && lead > 0.0, figures)
    })
}

pub(super) fn broad_moves(sweep: &Sweep) -> Finding {
    sweep.judge(sweep.scarce, |steps| {
        let outwards = count_steps(steps, |before, after| after.offset_m > before.offset_m);
        let upwards = count_steps(steps, |before, after| {
            after.altitude_m > before.altitude_m || after.altitude_m >= 0.999 * after.max_altitude_m
        });
        let (first, last, all) = (steps[0], steps[steps.len() - 1], steps.len() - 1);
        let figures = format!(
            "distance {:.0} to {:.0} m, up in {outwards} of {all} steps; \
             altitude {:.0} to {:.0} m, up or at its limit in {upwards} of {all}",
            first.offset_m, last.offset_m, first.altitude_m, last.altitude_m
        );
        (outwards == all && upwards == all, figures)
    })
}

/// To collapse is to fall at every step, and to end below half of where it starts.
pub(super) fn broad_balances(sweep: &Sweep) -> Finding {
    sweep.judge(sweep.scarce, |steps| {
        let [backhaul, access] =
            [0, 1].map(|link| 100.0 * least(steps.iter().map(|step| step.broad_utilizations[link])));
        let falling = count_steps(steps, |before, after| falls(before.star_access, after.star_access));
        let (all, [first, last]) =
            (steps.len() - 1, [0, steps.len() - 1].map(|end| 100.0 * steps[end].star_access));
        let figures = format!(
            "BROAD at least {backhaul:.1}% (backhaul) and {access:.1}% (access); \
             STAR's access {first:.1}% to {last:.1}%, down or at 0 in {falling} of {all} steps"
        );
        (backhaul.min(access) > 90.0 && falling == all && last < first / 2.0, figures)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Six points that bear out every claim, the last four of them past the knee.
    fn as_claimed() -> Vec<Step> {
        let step = |(at_km, broad, others, altitude_m): (f64, f64, f64, f64)| Step {
            at_km,
            satisfied: [broad, others, others, others, others],
            offset_m: at_km * 100.0,
            altitude_m,
            max_altitude_m: 3000.0,
            broad_utilizations: [0.99, 0.95],
            star_access: others / 100.0,
        };
        let points = [
            (9.0, 100.0, 97.0, 100.0),
            (10.0, 100.0, 96.0, 100.0),
            (11.0, 90.0, 60.0, 500.0),
            (12.0, 80.0, 20.0, 1000.0),
            (13.0, 70.0, 0.0, 3000.0),
            (14.0, 60.0, 0.0, 3000.0),
        ];
        points.map(step).to_vec()
    }

    fn failing(change: fn(&mut Vec<Step>)) -> Vec<usize> {
        let mut steps = as_claimed();
        change(&mut steps);
        let sweep = Sweep::distance(steps);
        (1..)
            .zip(super::super::CLAIMS)
            .filter(|(_, (_, judge))| !judge(&sweep).held)
            .map(|(claim, _)| claim)
            .collect()
    }

    #[test]
    fn each_part_of_each_claim_can_fail_alone() {
        assert_eq!(failing(|_| ()), [0; 0]);
        assert_eq!(failing(|steps| steps[1].satisfied[4] = 95.0), [1]);
        assert_eq!(failing(|steps| steps[3].satisfied[2] = 60.0), [2]);
        assert_eq!(failing(|steps| steps[5].satisfied[3] = 0.5), [2]);
        assert_eq!(failing(|steps| steps[2].satisfied[4] = 90.0), [2]);
        assert_eq!(failing(|steps| steps[4].offset_m = 1200.0), [3]);
        assert_eq!(failing(|steps| steps[3].altitude_m = 500.0), [3]);
        assert_eq!(failing(|steps| steps[5].altitude_m = 2900.0), [3]);
        assert_eq!(failing(|steps| steps[2].broad_utilizations[0] = 0.9), [4]);
        assert_eq!(failing(|steps| steps[5].broad_utilizations[1] = 0.89), [4]);
        assert_eq!(failing(|steps| steps[3].star_access = 0.7), [4]);
        assert_eq!(
            failing(|steps| steps.iter_mut().for_each(|step| step.star_access = 9.0 / step.at_km)),
            [4]
        );
        assert_eq!(failing(|steps| steps.truncate(3)), [2, 3, 4]);
    }

    #[test]
    fn the_knee_is_the_first_lead_of_five_percent_as_the_link_worsens() {
        assert_eq!(
            knee(&Sweep::distance(as_claimed())),
            "δ: measured 11 km (lead 50.0%, after 4.2% at 10 km); the paper has 10 km"
        );
        let mut ascending = as_claimed();
        ascending.reverse();
        for (step, at_km) in ascending.iter_mut().zip([1.0, 1.5, 2.0, 2.2, 2.5, 3.0]) {
            step.at_km = at_km;
        }
        let sweep = Sweep::visibility(ascending);
        assert!(knee(&sweep).starts_with("visibility: measured 2.2 km"));
        assert!(super::super::CLAIMS.iter().all(|(_, judge)| judge(&sweep).held));
        assert!(knee(&Sweep::distance(as_claimed()[..2].to_vec())).contains("none"));
    }
}
