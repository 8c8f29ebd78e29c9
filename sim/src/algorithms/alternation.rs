//! What STAR, SOAP and STABLE share. From the users' centroid they alternate an altitude rule with the
//! horizontal position of the greatest summed spectral efficiency. They ignore the backhaul until admission.

use super::placement::typical_distance_m;
use crate::link::Slopes;
use crate::solvers::Vector;
use crate::solvers::ascent::Ascent;
use crate::vector::{sum_rows, vectorized};
use crate::{Plan, Position, Problem};

/// A round that moves the drone less than this is the last.
const SETTLED_M: f64 = 0.1;
const MOST_ROUNDS: u32 = 50;

/// The users' summed spectral efficiency, as a function of the drone's position.
pub(super) struct Landscape<'a> {
    problem: &'a Problem<'a>,
    slopes: Slopes,
    /// Each climb starts where the one before it ended.
    last: Option<(Position, f64, Vector<3>)>,
}

impl Landscape<'_> {
    /// The value, and its gradient per metre.
    pub fn sample(&mut self, at: Position) -> (f64, Vector<3>) {
        if let Some((_, value, gradient)) = self.last.filter(|last| last.0 == at) {
            return (value, gradient);
        }
        self.problem.access.slopes(self.problem.users(), at, &mut self.slopes);
        let Slopes { efficiency, per_m: [east, north, up] } = &self.slopes;
        let (value, gradient) = vectorized!(self.problem.access.arch, {
            let itself = |[value]: [f64; 1]| value;
            let gradient = [sum_rows([east], itself), sum_rows([north], itself), sum_rows([up], itself)];
            (sum_rows([efficiency], itself), Vector::from(gradient))
        });
        self.last = Some((at, value, gradient));
        (value, gradient)
    }
}

/// A climber whose first step suits the users' spread around `at`.
pub(super) fn climber<const N: usize>(problem: &Problem, at: Position) -> Ascent<N> {
    Ascent::new(typical_distance_m(problem.users(), at) / 8.0, SETTLED_M / 10.0)
}

/// `iterations` counts the rounds.
pub(super) fn alternate(
    problem: &Problem,
    mut altitude_rule: impl FnMut(&mut Landscape, Position) -> f64,
) -> Plan {
    let mean = |column: &[f64]| sum_rows([column], |[value]| value) / column.len() as f64;
    let (users, altitude_m) = (problem.users(), problem.parameters().min_altitude_m);
    let mut at = Position { x_m: mean(users.x_m()), y_m: mean(users.y_m()), altitude_m };
    let mut landscape = Landscape { problem, slopes: Slopes::default(), last: None };
    let mut horizontal = climber::<2>(problem, at);
    let mut iterations = 0;
    loop {
        let altitude_m = altitude_rule(&mut landscape, at);
        let above = |ground: &Vector<2>| Position { x_m: ground.x, y_m: ground.y, altitude_m };
        let peak = horizontal.climb(Vector::<2>::new(at.x_m, at.y_m), std::convert::identity, |ground| {
            let (value, gradient) = landscape.sample(above(ground));
            (value, gradient.xy())
        });
        let before = std::mem::replace(&mut at, above(&peak));
        iterations += 1;
        if at.distance_m(before) < SETTLED_M || iterations == MOST_ROUNDS {
            return Plan { iterations, ..problem.plan_at(at) };
        }
    }
}

/// The altitude, within the limits, that is best for one user alone, from its squared ground distance.
pub(super) fn own_altitude_m(problem: &Problem) -> impl Fn(f64) -> f64 + Copy {
    let rise = libm::tan(problem.access.best_elevation_rad());
    let (least_m, most_m) = (problem.parameters().min_altitude_m, problem.parameters().max_altitude_m);
    move |ground_m2| (ground_m2.sqrt() * rise).clamp(least_m, most_m)
}
