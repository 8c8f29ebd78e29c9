use broadfarm_sim::{GeoPoint, MAX_USERS, Population, UserList, UserListError};
use proptest::prelude::*;

use crate::{HEURISTICS, resolve, scenario, seeded, trial};

fn at(latitude_deg: f64, longitude_deg: f64) -> GeoPoint {
    GeoPoint { latitude_deg, longitude_deg }
}

/// Kolmogorov and Smirnov's test, at a level of one in a thousand.
#[track_caller]
fn assert_uniform(values: impl Iterator<Item = f64>) {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    let count = values.len() as f64;
    let gap = values
        .iter()
        .zip(0..)
        .map(|(value, rank)| (value - f64::from(rank) / count).abs())
        .fold(0.0, f64::max);
    assert!(gap < 1.95 / count.sqrt(), "a gap of {gap}");
}

#[test]
fn drawn_users_follow_their_distributions() {
    let parameters = scenario("users=20000 area_m=800 rate_min_mbps=1 rate_max_mbps=9 rate_scale_mbps=4");
    let users = Population::draw(&parameters, 0);
    assert_uniform(users.x_m().iter().map(|x_m| x_m / 800.0 + 0.5));
    assert_uniform(users.y_m().iter().map(|y_m| y_m / 800.0 + 0.5));
    assert_uniform(users.rate_mbps().iter().map(|rate| ((1.0 - rate) / 4.0).exp_m1() / (-2f64).exp_m1()));
    let one = scenario("users=1");
    assert_uniform((0..5000).map(|seed| Population::draw(&one, seed).x_m()[0] / 500.0 + 0.5));
}

#[test]
fn hotspot_users_fill_a_disc_and_stay_in_the_area() {
    let draw = |key: &str| Population::draw(&scenario(&format!("users=5000 {key}")), 0);
    let centre = draw("hotspots=1 area_m=100000 hotspot_radius_m=0");
    let disc = draw("hotspots=1 area_m=100000 hotspot_radius_m=40");
    let apart_m =
        |user: usize| (disc.x_m()[user] - centre.x_m()[0]).hypot(disc.y_m()[user] - centre.y_m()[0]);
    assert_uniform((0..5000).map(|user| (apart_m(user) / 40.0).powi(2)));
    assert_uniform(draw("hotspots=3 hotspot_radius_m=100000").x_m().iter().map(|x_m| x_m / 500.0 + 0.5));
    let points = draw("hotspots=7 hotspot_radius_m=0");
    assert_eq!(
        points.x_m().iter().map(|x_m| x_m.to_bits()).collect::<std::collections::HashSet<_>>().len(),
        7
    );
}

#[test]
fn only_the_seed_and_the_users_own_parameters_shape_a_population() {
    let draw = |key, seed| Population::draw(&scenario(key), seed);
    assert_eq!(draw("", 4), draw("delta_km=19 environment=urban admission=exact", 4));
    assert_ne!(draw("", 4).x_m()[0], draw("", 5).x_m()[0]);
    assert_eq!(draw("", 4).x_m(), draw("rate_scale_mbps=1", 4).x_m());
    assert_eq!(draw("", 4).rate_mbps()[..100], *draw("users=100 hotspots=2", 4).rate_mbps());
}

#[test]
fn a_printed_population_gives_the_same_trials() {
    let drawn = Population::draw(&scenario("hotspots=2"), 9);
    let reread =
        |column: &[f64]| column.iter().map(|value| value.to_string().parse().unwrap()).collect::<Vec<f64>>();
    for rates in [Some(reread(drawn.rate_mbps())), None] {
        let list = UserList::planar(reread(drawn.x_m()), reread(drawn.y_m()), rates).unwrap();
        for algorithm in HEURISTICS.into_iter().chain(["optimal"]) {
            let from_file = trial(algorithm, &resolve("delta_km=13", Some(&list)).unwrap(), 9);
            assert_eq!(from_file, trial(algorithm, &scenario("hotspots=2 delta_km=13"), 9));
        }
    }
}

#[test]
fn projected_distances_are_those_of_the_ellipsoid() {
    let apart_m = |one, other| {
        let list = UserList::geographic(&[one, other], None).unwrap();
        [list.x_m(), list.y_m()].map(|column| column[1] - column[0])
    };
    // Flinders Peak to Buninyong, Geoscience Australia's worked example of Vincenty's formulae.
    let [east, north] = apart_m(at(-37.951_033_42, 144.424_867_89), at(-37.652_821_14, 143.926_495_53));
    assert!((east.hypot(north) - 54_972.271).abs() < 0.3 && east < 0.0 && north > 0.0, "{east}, {north}");
    // A degree of the equator is 111,319.49 m, also across the antimeridian.
    let [east, north] = apart_m(at(0.0, 179.997), at(0.0, -179.993));
    assert!((east - 1_113.194_9).abs() < 1e-3 && north == 0.0, "{east}, {north}");
}

#[test]
fn the_drone_leans_toward_an_mbs_in_any_direction() {
    let crowd: Vec<_> = (0..400)
        .map(|user| at(48.0 + f64::from(user % 20) * 2e-4, 11.0 + f64::from(user / 20) * 3e-4))
        .collect();
    let list = UserList::geographic(&crowd, None).unwrap();
    let placed =
        resolve("mbs_latitude_deg=47.9 mbs_longitude_deg=10.85 admission=exact", Some(&list)).unwrap();
    let [broad, optimal] = ["broad", "optimal"].map(|algorithm| trial(algorithm, &placed, 0));
    let (drone, mbs) = (broad.outcome, broad.mbs);
    assert!(drone.offset_m > 2000.0 && (drone.y_m.atan2(drone.x_m) - mbs.y_m.atan2(mbs.x_m)).abs() < 0.02);
    assert!(optimal.outcome.satisfied - drone.satisfied <= 1);
    // An MBS at the drone's reported coordinates stands where the drone does.
    let key = format!(
        "mbs_latitude_deg={} mbs_longitude_deg={}",
        drone.latitude_deg.unwrap(),
        drone.longitude_deg.unwrap()
    );
    let below = resolve(&key, Some(&list)).unwrap().mbs();
    assert!((below.x_m - drone.x_m).hypot(below.y_m - drone.y_m) < 1e-6);
}

#[test]
fn a_bad_list_is_refused_with_the_user_at_fault() {
    let planar = |x_m: f64, rate: f64| {
        UserList::planar(vec![0.0, x_m], vec![0.0; 2], Some(vec![1.0, rate])).unwrap_err()
    };
    for error in
        [planar(f64::NAN, 1.0), planar(5_800_000.0, 1.0), planar(1.0, 0.0), planar(1.0, f64::INFINITY)]
    {
        assert_eq!(error.user(), Some(1), "{error}");
    }
    for stray in [at(144.9, -37.8), at(0.0, 181.0), at(f64::NAN, 0.0), at(0.0, 0.0), at(37.8, 144.9)] {
        let error = UserList::geographic(&[at(-37.8, 144.9), stray, at(-37.81, 144.91)], None).unwrap_err();
        assert_eq!(error.user(), Some(1), "{error}");
    }
    assert_eq!(UserList::geographic(&[], None), Err(UserListError::Empty));
    assert_eq!(UserList::planar(vec![1.0], vec![1.0], Some(vec![])), Err(UserListError::UnevenColumns));
    let too_many = vec![0.0; MAX_USERS + 1];
    assert!(matches!(UserList::planar(too_many.clone(), too_many, None), Err(UserListError::TooMany { .. })));
}

#[test]
fn the_stored_form_is_fixed() {
    let bytes = UserList::planar(vec![1.0], vec![-0.0], Some(vec![2.0])).unwrap().to_bytes();
    assert_eq!(bytes, b"BFUSERS1\x02\0\0\0\0\0\0\xf0\x3f\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\x40");
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn a_lone_user_anywhere_gets_the_drone_overhead(latitude in -90.0..=90.0, longitude in -180.0..=180.0) {
        let list = UserList::geographic(&[at(latitude, longitude)], Some(vec![1.0])).unwrap();
        let outcome = trial("star", &resolve("", Some(&list)).unwrap(), 0).outcome;
        prop_assert!((outcome.latitude_deg.unwrap() - latitude).abs() < 1e-9);
        prop_assert!((outcome.longitude_deg.unwrap() - longitude).abs() < 1e-9);
    }

    #[test]
    fn stored_lists_come_back_and_damage_never_panics(rates: bool, cut in 0..74usize, place in 0..57usize, byte: u8) {
        let list = UserList::geographic(&[at(60.0, 179.99), at(60.01, -179.99)], rates.then(|| vec![1.0, 2.0])).unwrap();
        let mut bytes = list.to_bytes();
        prop_assert_eq!(UserList::from_bytes(&bytes), Ok(list));
        bytes[place] = byte;
        bytes.truncate(cut);
        if let Ok(other) = UserList::from_bytes(&bytes) {
            prop_assert_eq!(other.to_bytes().len(), bytes.len());
        }
    }
}
