//! The numbered problems are from Hock and Schittkowski, Test Examples for Nonlinear Programming Codes (1981).

use super::ascent::Ascent;
use super::sqp::{self, Sample, Tangent};
use super::{Matrix, Vector, qp};
use crate::random::{Purpose, Stream};

fn differentiate<const N: usize>(function: impl Fn([f64; N]) -> f64, at: &Vector<N>) -> Tangent<N> {
    let shifted = |axis: usize, shift: f64| {
        function(std::array::from_fn(|index| at[index] + if index == axis { shift } else { 0.0 }))
    };
    let gradient = Vector::<N>::from_fn(|axis, _| (shifted(axis, 1e-5) - shifted(axis, -1e-5)) / 2e-5);
    Tangent { value: function((*at).into()), gradient }
}

#[track_caller]
fn assert_optimum<const N: usize, const M: usize>(
    start: [f64; N],
    objective: fn([f64; N]) -> f64,
    constraints: fn([f64; N]) -> [f64; M],
    published: f64,
) {
    let found = sqp::minimize::<N, M>(start.into(), 1e-9, |at| Sample {
        objective: differentiate(objective, at),
        constraints: std::array::from_fn(|index| differentiate(|x| constraints(x)[index], at)),
    });
    let (value, slacks) = (objective(found.into()), constraints(found.into()));
    assert!((value - published).abs() < 1e-7 * published.abs(), "{value} at {found}");
    assert!(slacks.iter().all(|&slack| slack > -1e-7), "{slacks:?}");
}

#[test]
fn hs10() {
    assert_optimum([-10.0, 10.0], |[a, b]| a - b, |[a, b]| [-3.0 * a * a + 2.0 * a * b - b * b + 1.0], -1.0);
}

#[test]
fn hs12() {
    let objective = |[a, b]: [f64; 2]| 0.5 * a * a + b * b - a * b - 7.0 * a - 7.0 * b;
    assert_optimum([0.0, 0.0], objective, |[a, b]| [25.0 - 4.0 * a * a - b * b], -30.0);
}

#[test]
fn hs22() {
    assert_optimum(
        [2.0, 2.0],
        |[a, b]| (a - 2.0).powi(2) + (b - 1.0).powi(2),
        |[a, b]| [2.0 - a - b, b - a * a],
        1.0,
    );
}

#[test]
fn hs35() {
    let objective = |[a, b, c]: [f64; 3]| {
        9.0 - 8.0 * a - 6.0 * b - 4.0 * c + 2.0 * (a * a + b * b + a * b + a * c) + c * c
    };
    assert_optimum([0.5; 3], objective, |[a, b, c]| [3.0 - a - b - 2.0 * c, a, b, c], 1.0 / 9.0);
}

#[test]
fn hs43() {
    let objective =
        |[a, b, c, d]: [f64; 4]| a * a + b * b + 2.0 * c * c + d * d - 5.0 * (a + b) - 21.0 * c + 7.0 * d;
    let constraints = |[a, b, c, d]: [f64; 4]| {
        [
            8.0 - a * a - b * b - c * c - d * d - a + b - c + d,
            10.0 - a * a - 2.0 * b * b - c * c - 2.0 * d * d + a + d,
            5.0 - 2.0 * a * a - b * b - c * c - 2.0 * a + b + d,
        ]
    };
    assert_optimum([0.0; 4], objective, constraints, -44.0);
}

#[test]
fn hs65() {
    let objective = |[a, b, c]: [f64; 3]| (a - b).powi(2) + (a + b - 10.0).powi(2) / 9.0 + (c - 5.0).powi(2);
    let constraints = |[a, b, c]: [f64; 3]| {
        [48.0 - a * a - b * b - c * c, 4.5 + a, 4.5 - a, 4.5 + b, 4.5 - b, 5.0 + c, 5.0 - c]
    };
    assert_optimum([-5.0, 5.0, 0.0], objective, constraints, 0.953_528_856_7);
}

#[test]
fn hs100() {
    let objective = |[a, b, c, d, e, f, g]: [f64; 7]| {
        let squares = (a - 10.0).powi(2) + 5.0 * (b - 12.0).powi(2) + 3.0 * (d - 11.0).powi(2) + 7.0 * f * f;
        squares + c.powi(4) + 10.0 * e.powi(6) + g.powi(4) - 4.0 * f * g - 10.0 * f - 8.0 * g
    };
    let constraints = |[a, b, c, d, e, f, g]: [f64; 7]| {
        [
            127.0 - 2.0 * a * a - 3.0 * b.powi(4) - c - 4.0 * d * d - 5.0 * e,
            282.0 - 7.0 * a - 3.0 * b - 10.0 * c * c - d + e,
            196.0 - 23.0 * a - b * b - 6.0 * f * f + 8.0 * g,
            -4.0 * a * a - b * b + 3.0 * a * b - 2.0 * c * c - 5.0 * f + 11.0 * g,
        ]
    };
    assert_optimum([1.0, 2.0, 0.0, 4.0, 0.0, 1.0, 1.0], objective, constraints, 680.630_057_3);
}

#[test]
fn quadratic_programmes_meet_the_optimality_conditions() {
    let mut stream = Stream::new(0, Purpose::Rates);
    for round in 0..3000 {
        let mut draw = || stream.unit() * 2.0 - 1.0;
        let root = Matrix::<4>::from_fn(|_, _| draw());
        let hessian = root * root.transpose() + Matrix::<4>::identity() * 0.01;
        let [gradient, inside] = [(); 2].map(|()| Vector::<4>::from_fn(|_, _| 3.0 * draw()));
        let mut constraints = [(); 8].map(|()| {
            let gradient = Vector::<4>::from_fn(|_, _| draw());
            Tangent { value: draw().abs() - gradient.dot(&inside), gradient }
        });
        if round % 2 == 0 {
            // Two opposed constraints with no room between them, as equal altitude limits give.
            constraints[0].value = -constraints[0].gradient.dot(&inside);
            constraints[1] = Tangent { value: -constraints[0].value, gradient: -constraints[0].gradient };
        }
        let (step, multipliers) = qp::solve(&hessian, &gradient, &constraints).expect("`inside` is feasible");
        let mut residual = hessian * step + gradient;
        for (constraint, multiplier) in constraints.iter().zip(multipliers) {
            let slack = constraint.value + constraint.gradient.dot(&step);
            assert!(slack > -1e-8 && multiplier >= 0.0 && (slack * multiplier).abs() < 1e-7, "round {round}");
            residual -= constraint.gradient * multiplier;
        }
        assert!(residual.iter().all(|entry| entry.abs() <= 1e-7), "round {round}: {residual}");
    }
}

#[test]
fn contradictory_constraints_have_no_solution() {
    let constraints = [1.0, -1.0].map(|sign| Tangent { value: -1.0, gradient: Vector::<2>::new(sign, sign) });
    assert!(qp::solve(&Matrix::<2>::identity(), &Vector::<2>::zeros(), &constraints).is_none());
}

#[test]
fn ascent_finds_a_peak_or_the_limit_before_it() {
    let ridge = |at: &Vector<2>| {
        let tangent = differentiate(|[x, y]| -(1.0 - x).powi(2) - 100.0 * (y - x * x).powi(2), at);
        (tangent.value, tangent.gradient)
    };
    let peak = Ascent::new(0.1, 1e-8).climb([-1.2, 1.0].into(), std::convert::identity, ridge);
    assert!((peak - Vector::<2>::new(1.0, 1.0)).norm() < 1e-5, "{peak}");

    let bell = |at: &Vector<1>| ((-at.x * at.x).exp(), at * -2.0 * (-at.x * at.x).exp());
    assert_eq!(Ascent::new(0.01, 1e-8).climb([3.0].into(), |at| at.map(|x| x.max(0.5)), bell).x, 0.5);
}
