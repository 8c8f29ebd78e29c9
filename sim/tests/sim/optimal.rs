use broadfarm_sim::{Position, Problem, Registry};
use proptest::prelude::*;
use proptest::sample::select;

use crate::{HEURISTICS, scenario, seeded, trial};

fn scenarios() -> impl Strategy<Value = String> {
    let surroundings = select(&["suburban", "urban", "dense-urban", "high-rise"][..]);
    let crowd = (1..60, 0.0..3000.0, 0..4, select(&[0.0, 30.0, 200.0][..]), select(&[0.5, 3.0, 500.0][..]));
    let links = (0.0..20.0, 0.3..4.0, select(&[1e-4, 0.1][..]));
    let altitudes = (5.0..300.0, select(&[0.0, 70.0, 3000.0][..]));
    (surroundings, crowd, links, altitudes).prop_map(
        |(environment, (users, area, hotspots, radius, rate), (delta, band, power), (low, climb)): (_, _, _, (f64, _))| {
            format!(
                "environment={environment} users={users} area_m={area} hotspots={hotspots} hotspot_radius_m={radius} \
                 rate_max_mbps={rate} delta_km={delta} bandwidth_mhz={band} dbs_power_w={power} \
                 min_altitude_m={low} max_altitude_m={} admission=exact",
                low + climb
            )
        },
    )
}

/// `steps` + 1 values from `low` to `high`.
fn grid(low: f64, high: f64, steps: u32) -> impl Iterator<Item = f64> + Clone {
    (0..=steps).map(move |step| (low + (high - low) * f64::from(step) / f64::from(steps)).clamp(low, high))
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn no_algorithm_and_no_grid_point_beats_it(key in scenarios(), seed in 0..1000u64) {
        let parameters = scenario(&key);
        let best = trial("optimal", &parameters, seed).outcome;
        prop_assert_eq!(best.upper_bound, Some(best.satisfied));
        for algorithm in HEURISTICS {
            prop_assert!(trial(algorithm, &parameters, seed).outcome.satisfied <= best.satisfied, "{}", algorithm);
        }
        let problem = Problem::new(&parameters, seed);
        let (edge_m, mbs_m) = (parameters.area_m / 2.0 + 10.0, parameters.delta_km * 1e3);
        let (low_m, high_m) = (parameters.min_altitude_m, parameters.max_altitude_m);
        let near = |centre_m: f64| grid(centre_m - 60.0, centre_m + 60.0, 6);
        for x_m in grid(-edge_m, edge_m, 12).chain(grid(0.0, mbs_m, 16)).chain(near(best.x_m)) {
            for y_m in grid(-edge_m, edge_m, 12).chain(near(best.y_m)) {
                for altitude_m in grid(low_m, high_m, 8).chain(near(best.altitude_m)).filter(|h| (low_m..=high_m).contains(h)) {
                    let at = Position { x_m, y_m, altitude_m };
                    prop_assert!(problem.admit(at).len() as u32 <= best.satisfied, "{:?}", at);
                }
            }
        }
    }

    #[test]
    fn at_the_effort_limit_the_bound_still_stands(key in scenarios(), seed in 0..1000u64, limit in 1..80u32) {
        let optimum = trial("optimal", &scenario(&key), seed).outcome.satisfied;
        let hurried = trial("optimal", &scenario(&format!("{key} optimal_max_boxes={limit}")), seed).outcome;
        prop_assert!(hurried.iterations <= limit);
        prop_assert!(hurried.satisfied <= optimum && Some(optimum) <= hurried.upper_bound);
    }
}

#[test]
fn it_closes_the_papers_scenarios_and_ignores_the_configured_admission() {
    for (seed, km) in (0..).zip(5..=20) {
        let [printed, exact] = ["ga-printed", "exact"].map(|admission| {
            trial("optimal", &scenario(&format!("delta_km={km} admission={admission}")), seed)
        });
        assert_eq!(printed, exact);
        assert_eq!(exact.outcome.upper_bound, Some(exact.outcome.satisfied));
    }
}

#[test]
fn it_finds_what_broad_misses_among_hotspots() {
    let parameters = scenario("environment=high-rise hotspots=3 area_m=1500 admission=exact");
    let lead = |seed| {
        trial("optimal", &parameters, seed).outcome.satisfied
            - trial("broad", &parameters, seed).outcome.satisfied
    };
    assert!((0..10).map(lead).sum::<u32>() > 10);
}

#[test]
fn it_refuses_a_link_for_which_the_bound_fails() {
    let error = Registry::builtin().get("optimal").unwrap().check(&scenario("los_loss_db=21")).unwrap_err();
    assert_eq!(error.keys(), ["los_loss_db", "nlos_loss_db"]);
}
