//! STABLE, as the paper describes it: the altitude is the mean of the users' own best altitudes.

use super::Algorithm;
use super::alternation::{alternate, own_altitude_m};
use crate::vector::sum_rows;
use crate::{Plan, Problem};

pub(super) struct Stable;

impl Algorithm for Stable {
    fn name(&self) -> &str {
        "stable"
    }

    fn version(&self) -> u32 {
        1
    }

    fn solve(&self, problem: &Problem) -> Plan {
        let (users, parameters, own_altitude_m) =
            (problem.users(), problem.parameters(), own_altitude_m(problem));
        alternate(problem, |_, at| {
            let sum_m =
                sum_rows([users.x_m(), users.y_m()], |[x_m, y_m]| own_altitude_m(at.ground_m2(x_m, y_m)));
            // The mean of altitudes at a limit can round to just past it.
            (sum_m / users.len() as f64).clamp(parameters.min_altitude_m, parameters.max_altitude_m)
        })
    }
}
