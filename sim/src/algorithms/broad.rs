//! BROAD, the paper's Algorithm 2: admit users (P1), move the drone to suit them (P2), and repeat while the
//! count rises.

use super::Algorithm;
use super::placement::Placement;
use crate::admission::Knapsack;
use crate::geometry::span;
use crate::{Admission, Plan, Position, Problem};

/// The way from the centre to the MBS is tried in this many steps.
const START_STEPS: u32 = 100;

pub(super) struct Broad;

impl Algorithm for Broad {
    fn name(&self) -> &str {
        "broad"
    }

    fn version(&self) -> u32 {
        1
    }

    fn solve(&self, problem: &Problem) -> Plan {
        plan(problem, problem.parameters().admission)
    }
}

/// `iterations` counts the placements.
pub(super) fn plan(problem: &Problem, admission: Admission) -> Plan {
    let mut knapsack = Knapsack::new(problem);
    let mut placement = Placement::new(problem, problem.surroundings());
    let mut plan = start(problem, &mut knapsack, admission);
    while (1..problem.users().len()).contains(&plan.admitted.len()) {
        let position = placement.improve(plan.position, &plan.admitted);
        let admitted = knapsack.admit(position, admission);
        plan.iterations += 1;
        if admitted.len() <= plan.admitted.len() {
            break;
        }
        (plan.position, plan.admitted) = (position, admitted);
    }
    plan
}

/// The first point at the least altitude, on the way from the centre to the MBS, where somebody fits. Failing
/// that, the first at the greatest altitude where the laser gains by climbing out of fog or turbulence.
fn start(problem: &Problem, knapsack: &mut Knapsack, admission: Admission) -> Plan {
    let (mbs, parameters) = (problem.mbs(), problem.parameters());
    let altitude_m = parameters.min_altitude_m;
    // A file's origin may lie far from its users.
    let [x_m, y_m] = problem.users().spans_m().map(|(low, high)| 0f64.clamp(low, high));
    let (least_rate_mbps, _) = span(problem.users().rate_mbps().iter().copied());
    let low_way = (0..=START_STEPS).map(|step| f64::from(step) / f64::from(START_STEPS)).map(|part| {
        Position { x_m: x_m + part * (mbs.x_m - x_m), y_m: y_m + part * (mbs.y_m - y_m), altitude_m }
    });
    let high_way = low_way.clone().filter(|_| problem.backhaul.air().has_layers()).filter_map(|low| {
        let high = Position { altitude_m: parameters.max_altitude_m, ..low };
        (problem.backhaul.rate_mbps(high) > problem.backhaul.rate_mbps(low)).then_some(high)
    });
    low_way
        .chain(high_way)
        .filter(|&position| least_rate_mbps <= problem.backhaul.rate_mbps(position))
        .map(|position| Plan { position, admitted: knapsack.admit(position, admission), ..Plan::default() })
        .find(|plan| !plan.admitted.is_empty())
        .unwrap_or(Plan { position: Position { x_m, y_m, altitude_m }, ..Plan::default() })
}
