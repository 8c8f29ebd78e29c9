//! SOAP, as the paper describes it: the altitude is the best for the worst user, who is the farthest.

use super::Algorithm;
use super::alternation::{alternate, own_altitude_m};
use crate::vector::greater;
use crate::{Plan, Problem};

pub(super) struct Soap;

impl Algorithm for Soap {
    fn name(&self) -> &str {
        "soap"
    }

    fn version(&self) -> u32 {
        1
    }

    fn solve(&self, problem: &Problem) -> Plan {
        let (users, own_altitude_m) = (problem.users(), own_altitude_m(problem));
        alternate(problem, |_, at| {
            let grounds_m2 = users.x_m().iter().zip(users.y_m()).map(|(&x_m, &y_m)| at.ground_m2(x_m, y_m));
            own_altitude_m(grounds_m2.fold(0.0, greater))
        })
    }
}
