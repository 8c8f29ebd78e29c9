//! STAR, as the paper describes it: the altitude maximises the summed spectral efficiency, by projected gradient.

use super::Algorithm;
use super::alternation::{alternate, climber};
use crate::solvers::Vector;
use crate::{Plan, Position, Problem};

pub(super) struct Star;

impl Algorithm for Star {
    fn name(&self) -> &str {
        "star"
    }

    fn version(&self) -> u32 {
        1
    }

    fn solve(&self, problem: &Problem) -> Plan {
        let (least_m, most_m) = (problem.parameters().min_altitude_m, problem.parameters().max_altitude_m);
        let within_limits = |altitude: Vector<1>| altitude.map(|metres| metres.clamp(least_m, most_m));
        let mut vertical = None;
        alternate(problem, |landscape, at| {
            let vertical = vertical.get_or_insert_with(|| climber(problem, at));
            let peak = vertical.climb(Vector::<1>::new(at.altitude_m), within_limits, |altitude| {
                let (value, gradient) = landscape.sample(Position { altitude_m: altitude.x, ..at });
                (value, Vector::<1>::new(gradient.z))
            });
            peak.x
        })
    }
}
