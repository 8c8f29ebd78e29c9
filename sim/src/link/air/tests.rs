use std::f64::consts::{LN_10, PI};
use std::sync::Arc;

use super::gamma_gamma::{SPHERICAL, log_quantile, shapes};
use super::number::{Dual, Interval, Number};
use super::scintillation::Scintillation;
use super::turbulence::{Turbulence, profile};
use crate::random::{Purpose, Stream};
use crate::testing::{parameters, samples, varied_air, varied_region, varied_scenario};
use crate::{Position, Problem};

const WAVENUMBER: f64 = 2.0 * PI / 1550e-9;
const PLANE: f64 = 1.11;

fn cn2(ground_cn2: f64, height_m: f64) -> f64 {
    profile(ground_cn2, height_m).iter().map(|term| term[0]).sum()
}

fn rytov_variance(key: &str, ground_m: f64, altitude_m: f64) -> f64 {
    let parameters = parameters(&format!("beam=gaussian {key}"));
    let length_m = ground_m.hypot(altitude_m - parameters.mbs_height_m);
    Turbulence::new(&parameters).unwrap().disturbance(length_m, altitude_m).log_variance.value.exp()
}

#[test]
fn the_shapes_of_a_plane_wave_and_their_fades_are_the_known_ones() {
    for (variance, published, fade_db) in
        [(0.2, [11.6, 10.1], 5.1771), (1.6, [4.0, 1.9], 13.5797), (3.5, [4.2, 1.4], 16.4242)]
    {
        let found = shapes(variance, PLANE);
        assert!((0..2).all(|shape| (found[shape] - published[shape]).abs() <= 0.06), "{found:?}");
        let found_db = -10.0 / LN_10 * log_quantile(published, 0.01);
        assert!((found_db - fade_db).abs() < 6e-5, "{found_db}");
    }
}

#[test]
fn quantiles_have_their_closed_forms() {
    for probability in [1e-6, 1e-3, 0.1, 0.5] {
        // A vast shape leaves the other factor alone, and a shape of 1 is the exponential distribution.
        let exponential = (-(1f64 - probability).ln()).ln();
        assert!((log_quantile([1e6, 1.0], probability) - exponential).abs() < 2e-6, "{probability}");
        // By Legendre's duplication formula, shapes 1 and 3/2 make √(6I) a Gamma variable of shape 2.
        let root = (6.0 * log_quantile([1.0, 1.5], probability).exp()).sqrt();
        let below = -(-root).exp_m1() - root * (-root).exp();
        assert!((below / probability - 1.0).abs() < 1e-8, "{probability}: {below}");
    }
}

#[test]
fn the_profile_gives_frieds_five_centimetres() {
    let column: f64 = (0..40_000).map(|metres| cn2(1.7e-14, f64::from(metres) + 0.5)).sum();
    let fried_m = (0.423 * (2.0 * PI / 500e-9).powi(2) * column).powf(-0.6);
    assert!((fried_m - 0.0496).abs() < 5e-5, "{fried_m}");
}

#[test]
fn rytov_variances_are_the_known_ones() {
    let level = rytov_variance("turbulence_cn2=3e-14 mbs_height_m=70", 2000.0, 70.0);
    let factor = level / (cn2(3e-14, 70.0) * WAVENUMBER.powf(7.0 / 6.0) * 2000f64.powf(11.0 / 6.0));
    assert!((factor - 0.496).abs() < 5e-4, "{factor}");
    for (ground_m, altitude_m, expected) in
        [(5e3, 120.0, 1.3714), (1e4, 120.0, 4.8859), (1e4, 3000.0, 0.13081)]
    {
        let found = rytov_variance("turbulence_cn2=1.7e-14", ground_m, altitude_m);
        assert!((found / expected - 1.0).abs() < 5e-5, "{found}");
    }
}

#[test]
fn the_quadrature_resolves_the_ground_layer_on_the_steepest_paths() {
    for (mbs_m, altitude_m) in [(0.0, 50_000.0), (50_000.0, 1.0), (20.0, 9000.0)] {
        let term = |step: u32| {
            let along = (f64::from(step) + 0.5) / 2e5;
            cn2(1e-11, mbs_m + along * (altitude_m - mbs_m)) * (along * (1.0 - along)).powf(5.0 / 6.0) / 2e5
        };
        let scale = 2.25 * WAVENUMBER.powf(7.0 / 6.0) * f64::abs(altitude_m - mbs_m).powf(11.0 / 6.0);
        let found = rytov_variance(&format!("turbulence_cn2=1e-11 mbs_height_m={mbs_m}"), 0.0, altitude_m);
        let error = found / (scale * (0..200_000).map(term).sum::<f64>()) - 1.0;
        assert!(error.abs() < 2e-6, "{mbs_m} m to {altitude_m} m: {error}");
    }
}

#[test]
fn the_fade_curve_follows_the_quantile_and_its_intervals_hold_it() {
    let mut stream = Stream::new(0, Purpose::Rates);
    for probability in [1e-6, 0.01, 0.5] {
        let curve = Scintillation::shared(probability);
        assert!(Arc::ptr_eq(&curve, &Scintillation::shared(probability)));
        let at = |log_variance: f64| curve.loss(Dual::of_altitude(log_variance, 1.0));
        for _ in 0..200 {
            let log_variance = (11.0 * stream.unit() - 6.0) * LN_10;
            let error =
                at(log_variance).value + log_quantile(shapes(log_variance.exp(), SPHERICAL), probability);
            assert!(error.abs() < 1e-6, "p = {probability}, ln s = {log_variance}: {error}");
        }
        for _ in 0..2000 {
            let (low, width) = (32.0 * stream.unit() - 18.0, (10.0 * stream.unit() - 7.0).exp());
            let range =
                curve.loss(Dual::of_altitude(Interval::between(low, low + width), Interval::exactly(1.0)));
            let inside = at(low + width * stream.unit());
            for (range, value) in [(range.value, inside.value), (range.per_altitude_m, inside.per_altitude_m)]
            {
                assert!((value - range.middle()).abs() <= range.radius() + 1e-12, "{value} in {range:?}");
            }
        }
    }
}

#[test]
fn gradients_match_finite_differences_also_beside_the_fogs_top() {
    const STEP_M: f64 = 1e-4;
    let mut stream = Stream::new(0, Purpose::Positions);
    for seed in 0..600 {
        let parameters = parameters(&format!("{} {} users=1", varied_scenario(seed), varied_air(seed)));
        let backhaul = Problem::new(&parameters, 0).backhaul;
        let [x_m, y_m, altitude_m] = varied_region(&mut stream).high_m;
        let top_m = parameters.fog_top_m.unwrap_or(10_000.0);
        for altitude_m in [altitude_m, top_m - 2.0 * STEP_M, top_m + 2.0 * STEP_M] {
            let log_rate = |axis: usize, shift_m: f64| {
                let mut at = [x_m, y_m, altitude_m];
                at[axis] += shift_m;
                backhaul.log_rate(Position::from_array(at))
            };
            let (value, gradient) = log_rate(0, 0.0);
            for (axis, analytic) in gradient.into_iter().enumerate() {
                let measured = (log_rate(axis, STEP_M).0 - log_rate(axis, -STEP_M).0) / (2.0 * STEP_M);
                let tolerance = 1e-6 * analytic.abs() + 1e-10 * (20.0 + value.abs());
                assert!((measured - analytic).abs() < tolerance, "seed {seed}: {measured} vs {analytic}");
            }
        }
    }
}

#[test]
fn the_ceiling_and_the_plane_hold_all_over_the_box() {
    let mut stream = Stream::new(2, Purpose::Positions);
    let mut sloped_planes = 0;
    for seed in 0..6000 {
        let parameters = parameters(&format!("{} {} users=1", varied_scenario(seed), varied_air(seed)));
        let (backhaul, mut region) = (Problem::new(&parameters, 0).backhaul, varied_region(&mut stream));
        let mut shift = |axis: usize, by_m: f64| {
            (region.low_m[axis], region.high_m[axis]) =
                (region.low_m[axis] + by_m, region.high_m[axis] + by_m);
        };
        match seed % 6 {
            0 => shift(2, 3e4 * stream.unit()),
            1 => shift(0, parameters.delta_km * 1e3),
            _ => {}
        }
        let layers = backhaul.air().fog_top_within_m(&region).map(|top_m| region.layers(top_m));
        for region in layers.into_iter().flatten().chain([region]) {
            let (bound, sides_m) = (backhaul.bound(&region), region.sides_m());
            sloped_planes += usize::from(bound.per_m[0] != 0.0);
            for (at, offset) in samples(region, &mut stream) {
                assert!(backhaul.rate_mbps(at) <= bound.ceiling_mbps * (1.0 + 1e-11), "seed {seed}");
                let rise: f64 =
                    (0..3).map(|axis| bound.per_m[axis] * offset[axis] * sides_m[axis] / 2.0).sum();
                // In real air the plane lies even over the logarithm of the rate.
                let log_rate = backhaul.log_rate(at).0;
                let is_under = log_rate <= bound.log_rate + rise + 1e-11 * (1.0 + log_rate.abs());
                assert!(is_under || backhaul.air().is_papers(), "seed {seed}");
            }
        }
    }
    assert!(sloped_planes > 3000, "only {sloped_planes} planes were not flat");
}

#[test]
fn outside_the_bounds_the_nearest_point_inside_is_as_good_for_the_laser() {
    let mut stream = Stream::new(3, Purpose::Positions);
    let mut better_than_the_surroundings = 0;
    for seed in 0..200 {
        let shaky = "beam=gaussian turbulence_cn2=1e-12 jitter_urad=100 fso_power_mw=1000";
        let air = if seed % 4 == 0 { shaky.to_owned() } else { varied_air(seed) };
        let parameters = parameters(&format!("{} {air}", varied_scenario(seed)));
        let problem = Problem::new(&parameters, seed);
        let (region, mbs) = (problem.region(), problem.mbs());
        for _ in 0..300 {
            let (ground_m, turn) = ((12.0 * stream.unit()).exp(), 2.0 * PI * stream.unit());
            let altitude_m = region.low_m[2] + region.sides_m()[2] * stream.unit().powi(3);
            let at =
                Position { x_m: mbs.x_m + ground_m * turn.cos(), y_m: ground_m * turn.sin(), altitude_m };
            let rate_mbps = problem.backhaul_mbps(at);
            let least_mbps = problem.users().rate_mbps().iter().copied().fold(f64::INFINITY, f64::min);
            let beats = |inside: Position| {
                rate_mbps > (problem.backhaul_mbps(inside) * (1.0 + 1e-11)).max(least_mbps)
            };
            assert!(!beats(region.nearest_to(at)), "seed {seed}: {at:?}");
            better_than_the_surroundings += u32::from(beats(problem.surroundings().nearest_to(at)));
        }
    }
    assert!(better_than_the_surroundings > 20, "{better_than_the_surroundings}");
}
