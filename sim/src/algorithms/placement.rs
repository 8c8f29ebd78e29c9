//! P2: for a fixed set of users, the position at which the busier link is least busy.
//!
//! It is solved as min ς subject to ς ≥ the logarithm of each link's utilisation. The backhaul's utilisation
//! spans hundreds of orders of magnitude, and its logarithm is nearly linear.

use crate::geometry::Region;
use crate::link::Slopes;
use crate::solvers::Vector;
use crate::solvers::sqp::{self, Sample, Tangent};
use crate::vector::{sum_rows, vectorized};
use crate::{Population, Position, Problem};

pub(super) struct Placement<'a> {
    problem: &'a Problem<'a>,
    region: Region,
    slopes: Slopes,
}

impl<'a> Placement<'a> {
    /// The drone stays in `region`.
    pub fn new(problem: &'a Problem<'a>, region: Region) -> Placement<'a> {
        Placement { problem, region, slopes: Slopes::default() }
    }

    /// A local optimum for `users`, who must not be none. It is never worse than `start`.
    pub fn improve(&mut self, start: Position, users: &[u32]) -> Position {
        let (group, region) = (self.problem.users().subset(users), self.region);
        let log_demand = libm::log(group.rate_mbps().iter().sum());
        let unit_m = typical_distance_m(&group, start);
        let origin_m = start.to_array();
        let position = |point: &Vector<4>| {
            region.nearest_to(Position::from_array(std::array::from_fn(|axis| {
                origin_m[axis] + point[axis] * unit_m
            })))
        };

        let mut last = (start, self.log_utilizations(&group, log_demand, start));
        let busier = |links: &[Tangent<3>; 2]| links[0].value.max(links[1].value);
        let mut best = (start, busier(&last.1));
        let initial = Vector::<4>::new(0.0, 0.0, 0.0, best.1);
        sqp::minimize(initial, self.problem.parameters().sqp_tolerance, |point| {
            let at = position(point);
            if at != last.0 {
                last = (at, self.log_utilizations(&group, log_demand, at));
            }
            if busier(&last.1) < best.1 {
                best = (at, busier(&last.1));
            }
            let under_level = |link: Tangent<3>| Tangent {
                value: point[3] - link.value,
                gradient: (link.gradient * -unit_m).push(1.0),
            };
            let within = |axis: usize, limit_m: f64, sign: f64| Tangent {
                value: sign * (at.to_array()[axis] - limit_m) / unit_m,
                gradient: Vector::<4>::ith(axis, sign),
            };
            let constraints: [Tangent<4>; 8] = std::array::from_fn(|index| match index {
                0..3 => within(index, region.low_m[index], 1.0),
                3..6 => within(index - 3, region.high_m[index - 3], -1.0),
                _ => under_level(last.1[index - 6]),
            });
            Sample { objective: Tangent { value: point[3], gradient: Vector::<4>::w() }, constraints }
        });
        best.0
    }

    /// The logarithms of the backhaul's and the access band's utilisation, with their gradients per metre.
    fn log_utilizations(&mut self, group: &Population, log_demand: f64, at: Position) -> [Tangent<3>; 2] {
        let (log_rate, log_rate_per_m) = self.problem.backhaul.log_rate(at);
        self.problem.access.slopes(group, at, &mut self.slopes);
        let Slopes { efficiency: column, per_m: [east, north, up] } = &mut self.slopes;
        let (needed_mhz, saved_per_m) = vectorized!(self.problem.access.arch, {
            let rates = group.rate_mbps();
            column.iter_mut().for_each(|efficiency| *efficiency = 1.0 / *efficiency);
            let needed_mhz = sum_rows([rates, column], |[rate, inverse]| rate * inverse);
            column.iter_mut().zip(rates).for_each(|(inverse, rate)| *inverse = *inverse * rate * *inverse);
            let product = |[weight, slope]: [f64; 2]| weight * slope;
            let saved_per_m = [
                sum_rows([column, east], product),
                sum_rows([column, north], product),
                sum_rows([column, up], product),
            ];
            (needed_mhz, Vector::from(saved_per_m))
        });
        [
            Tangent { value: log_demand - log_rate, gradient: -Vector::from(log_rate_per_m) },
            Tangent {
                value: libm::log(needed_mhz / self.problem.parameters().bandwidth_mhz),
                gradient: saved_per_m / -needed_mhz,
            },
        ]
    }
}

/// The root mean square distance to the users, over which the access link changes markedly.
pub(super) fn typical_distance_m(users: &Population, from: Position) -> f64 {
    let ground_m2 = sum_rows([users.x_m(), users.y_m()], |[x_m, y_m]| from.ground_m2(x_m, y_m));
    (ground_m2 / users.len() as f64 + from.altitude_m * from.altitude_m).sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::parameters;

    #[test]
    fn gradients_match_finite_differences() {
        let parameters = parameters("delta_km=12 environment=urban users=37");
        let problem = Problem::new(&parameters, 3);
        let mut placement = Placement::new(&problem, problem.surroundings());
        for at in [[10.0, -40.0, 90.0], [2500.0, 100.0, 1200.0]] {
            let mut links = |axis: usize, shift_m: f64| {
                let mut at = at;
                at[axis] += shift_m;
                placement.log_utilizations(problem.users(), 0.0, Position::from_array(at))
            };
            for (axis, link) in (0..3).flat_map(|axis| [(axis, 0), (axis, 1)]) {
                let measured = (links(axis, 1e-2)[link].value - links(axis, -1e-2)[link].value) / 2e-2;
                let analytic = links(axis, 0.0)[link].gradient[axis];
                assert!(
                    (measured - analytic).abs() < 1e-10 + 1e-6 * analytic.abs(),
                    "{measured} vs {analytic}"
                );
            }
        }
    }
}
