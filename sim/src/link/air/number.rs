//! The numbers that the laser's formulas are written for. Each formula is written once, and gives a value and
//! its derivatives either at a point or as intervals that hold them all over a box.

use std::ops::{Add, Mul};

use crate::vector::{greater, lesser};

pub(super) trait Number:
    Copy + Add<Output = Self> + Mul<Output = Self> + Add<f64, Output = Self> + Mul<f64, Output = Self>
{
    /// From two ends, in either order. For a point they are equal.
    fn between(one: f64, other: f64) -> Self;

    /// The least and the greatest value.
    fn ends(self) -> [f64; 2];

    /// `function` must only rise, or only fall.
    fn map(self, function: impl Fn(f64) -> f64) -> Self;

    fn exactly(value: f64) -> Self {
        Self::between(value, value)
    }

    /// For a positive number.
    fn inverse(self) -> Self {
        self.map(|value| 1.0 / value)
    }
}

impl Number for f64 {
    fn between(one: f64, _: f64) -> f64 {
        one
    }

    fn ends(self) -> [f64; 2] {
        [self; 2]
    }

    fn map(self, function: impl Fn(f64) -> f64) -> f64 {
        function(self)
    }
}

/// Its ends are rounded to nearest, not outward: the bounds that use it have slack for that.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
    /// The least interval that holds both.
    pub fn hull(self, other: Interval) -> Interval {
        Interval { low: lesser(self.low, other.low), high: greater(self.high, other.high) }
    }

    pub fn widened(self, by: f64) -> Interval {
        Interval { low: self.low - by, high: self.high + by }
    }

    pub fn middle(self) -> f64 {
        (self.low + self.high) / 2.0
    }

    pub fn radius(self) -> f64 {
        (self.high - self.low) / 2.0
    }
}

impl Number for Interval {
    fn between(one: f64, other: f64) -> Interval {
        Interval { low: lesser(one, other), high: greater(one, other) }
    }

    fn ends(self) -> [f64; 2] {
        [self.low, self.high]
    }

    fn map(self, function: impl Fn(f64) -> f64) -> Interval {
        Interval::between(function(self.low), function(self.high))
    }
}

impl Add for Interval {
    type Output = Interval;

    fn add(self, other: Interval) -> Interval {
        Interval { low: self.low + other.low, high: self.high + other.high }
    }
}

impl Add<f64> for Interval {
    type Output = Interval;

    fn add(self, term: f64) -> Interval {
        self + Interval::exactly(term)
    }
}

impl Mul for Interval {
    type Output = Interval;

    fn mul(self, other: Interval) -> Interval {
        (self * other.low).hull(self * other.high)
    }
}

impl Mul<f64> for Interval {
    type Output = Interval;

    fn mul(self, factor: f64) -> Interval {
        self.map(|end| end * factor)
    }
}

/// A dual number: a function of the path's length L and the drone's altitude, with its two partial derivatives.
#[derive(Clone, Copy, Debug)]
pub(super) struct Dual<N> {
    pub value: N,
    /// With respect to ln L, in which powers of L have narrow intervals.
    pub per_log_length: N,
    pub per_altitude_m: N,
}

impl<N: Number> Dual<N> {
    pub fn zero() -> Self {
        Self::of_altitude(N::exactly(0.0), N::exactly(0.0))
    }

    /// A multiple of L to the `power`, whose `value` is known.
    pub fn power_of_length(value: N, power: f64) -> Self {
        Dual { value, per_log_length: value * power, per_altitude_m: N::exactly(0.0) }
    }

    pub fn of_altitude(value: N, per_altitude_m: N) -> Self {
        Dual { value, per_log_length: N::exactly(0.0), per_altitude_m }
    }

    /// A function of this one, from its `value` and its `slope` here.
    pub fn chain(self, value: N, slope: N) -> Self {
        Dual {
            value,
            per_log_length: self.per_log_length * slope,
            per_altitude_m: self.per_altitude_m * slope,
        }
    }

    pub fn log(self) -> Self {
        self.chain(self.value.map(libm::log), self.value.inverse())
    }

    pub fn exp(self) -> Self {
        let value = self.value.map(libm::exp);
        self.chain(value, value)
    }
}

impl<N: Number> Add for Dual<N> {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Dual {
            value: self.value + other.value,
            per_log_length: self.per_log_length + other.per_log_length,
            per_altitude_m: self.per_altitude_m + other.per_altitude_m,
        }
    }
}

impl<N: Number> Add<f64> for Dual<N> {
    type Output = Self;

    fn add(self, term: f64) -> Self {
        Dual { value: self.value + term, ..self }
    }
}

impl<N: Number> Mul for Dual<N> {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        self.chain(self.value * other.value, other.value) + other.chain(N::exactly(0.0), self.value)
    }
}

impl<N: Number> Mul<f64> for Dual<N> {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        self.chain(self.value * factor, N::exactly(factor))
    }
}

/// ln L.
pub(super) fn log_length<N: Number>(length_m: N) -> Dual<N> {
    Dual { value: length_m.map(libm::log), per_log_length: N::exactly(1.0), ..Dual::zero() }
}
