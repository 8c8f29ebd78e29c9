//! A researcher's own algorithm: its registration, and the check of its plans.

use broadfarm_sim::{
    Algorithm, Plan, Position, Problem, Registry, RegistryError, Trial, TrialError, run_trial,
};

use crate::scenario;

/// Makes a sound plan over the centre, then lets a function spoil it.
struct Spoiled(&'static str, fn(&mut Plan));

impl Algorithm for Spoiled {
    fn name(&self) -> &str {
        self.0
    }

    fn version(&self) -> u32 {
        1
    }

    fn solve(&self, problem: &Problem) -> Plan {
        let mut plan = problem.plan_at(Position { x_m: -0.0, y_m: 0.0, altitude_m: 130.0 });
        self.1(&mut plan);
        plan
    }
}

fn run(key: &str, spoil: fn(&mut Plan)) -> Result<Trial, TrialError> {
    run_trial(&Spoiled("mine", spoil), &scenario(&format!("admission=exact {key}")), 0)
}

#[test]
fn a_sound_plan_is_reported_with_each_users_bandwidth() {
    let trial = run("", |plan| plan.admitted.reverse()).unwrap();
    let outcome = trial.outcome;
    assert!(trial.admitted.is_sorted() && trial.admitted.len() == outcome.satisfied as usize);
    assert!(outcome.x_m.is_sign_positive());
    let parameters = scenario("");
    let (problem, at) = (Problem::new(&parameters, 0), Position { altitude_m: 130.0, ..Position::default() });
    let efficiency = problem.spectral_efficiency(at);
    let given =
        trial.admitted.iter().zip(&trial.bandwidth_mhz).map(|(&user, mhz)| mhz * efficiency[user as usize]);
    let asked = trial.admitted.iter().map(|&user| trial.population.rate_mbps()[user as usize]);
    assert!(given.zip(asked.clone()).all(|(given, asked)| (given / asked - 1.0).abs() < 1e-15));
    assert_eq!(outcome.throughput_mbps, asked.sum::<f64>());
    assert_eq!(outcome.backhaul_utilization, outcome.throughput_mbps / problem.backhaul_mbps(at));
    assert_eq!(outcome.access_utilization, trial.bandwidth_mhz.iter().sum::<f64>() / 20.0);
}

#[test]
fn each_broken_constraint_is_caught() {
    use TrialError::*;
    let one_more =
        |plan: &mut Plan| plan.admitted.push((0..).find(|user| !plan.admitted.contains(user)).unwrap());
    assert!(matches!(run("", one_more), Err(AccessOverloaded { .. })));
    assert!(matches!(run("delta_km=15", one_more), Err(BackhaulOverloaded { .. })));
    assert!(matches!(run("visibility_km=0.01", one_more), Err(BackhaulOverloaded { .. })));
    assert!(matches!(run("", |plan| plan.position.altitude_m = 49.999), Err(Altitude { .. })));
    assert!(matches!(run("max_altitude_m=129", |_| ()), Err(Altitude { .. })));
    assert!(matches!(run("", |plan| plan.position.altitude_m = f64::NAN), Err(Altitude { .. })));
    assert!(matches!(run("", |plan| plan.position.x_m = f64::NAN), Err(Position { .. })));
    assert!(matches!(run("", |plan| plan.position.y_m = 1e200), Err(Position { .. })));
    assert_eq!(run("", |plan| plan.admitted = vec![500]), Err(UnknownUser { user: 500, users: 500 }));
    assert_eq!(run("", |plan| plan.admitted = vec![3, 1, 3]), Err(DuplicateUser { user: 3 }));
    assert_eq!(run("users=3", |plan| plan.admitted = vec![1, 0, 1]), Err(MaskAsNumbers));
    assert!(matches!(run("", |plan| plan.upper_bound = Some(7)), Err(BoundExceeded { upper_bound: 7, .. })));
}

#[test]
fn nobody_fits_at_a_senseless_position_and_the_trial_goes_on() {
    for admission in ["exact", "ga"] {
        let parameters = scenario(&format!("admission={admission} users=50"));
        let problem = Problem::new(&parameters, 0);
        for metres in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY, 1e300, -1e300] {
            assert_eq!(problem.admit(Position { x_m: metres, y_m: 0.0, altitude_m: 100.0 }), []);
            assert_eq!(problem.admit(Position { x_m: 0.0, y_m: 0.0, altitude_m: metres }), []);
        }
        assert_eq!(problem.admit(Position { x_m: 0.0, y_m: 0.0, altitude_m: -100.0 }), []);
        // A search that strays there gets true answers, and goes on.
        assert_eq!(problem.counts(&[Position { x_m: f64::NAN, y_m: 0.0, altitude_m: 100.0 }; 4]), [0; 4]);
        assert_eq!(problem.backhaul_mbps(Position { x_m: f64::INFINITY, y_m: 0.0, altitude_m: 100.0 }), 0.0);
        assert_eq!(problem.failure(), None);
    }
}

#[test]
fn a_link_figure_at_a_position_with_nan_fails_the_trial() {
    let questions: [fn(&Problem, Position); 3] = [
        |problem, at| assert!(problem.spectral_efficiency(at).iter().all(|value| value.is_nan())),
        |problem, at| assert!(problem.backhaul_mbps(at).is_nan()),
        |problem, at| _ = problem.link_budget(at),
    ];
    let parameters = scenario("users=5");
    for question in questions {
        for [x_m, y_m, altitude_m] in [[f64::NAN, 0.0, 99.0], [0.0, f64::NAN, 99.0], [0.0, 0.0, f64::NAN]] {
            let problem = Problem::new(&parameters, 0);
            question(&problem, Position { x_m, y_m, altitude_m });
            assert!(matches!(problem.failure(), Some(TrialError::NanPosition { .. })));
        }
    }
}

/// Returns the plan of the built-in algorithm that it names.
struct Borrower(String);

impl Algorithm for Borrower {
    fn name(&self) -> &str {
        "borrower"
    }

    fn version(&self) -> u32 {
        1
    }

    fn solve(&self, problem: &Problem) -> Plan {
        // Earlier questions must not shift the genetic algorithm's random numbers.
        problem.admit(problem.bounds().1);
        problem.solve(&self.0)
    }
}

#[test]
fn a_built_in_plan_has_the_bits_of_that_algorithms_own_trial() {
    for key in ["users=60 delta_km=17", "users=40 admission=exact visibility_km=2 hotspots=2"] {
        let parameters = scenario(key);
        for algorithm in Registry::builtin().iter() {
            let borrowed = run_trial(&Borrower(algorithm.name().to_owned()), &parameters, 3).unwrap();
            assert_eq!(borrowed, run_trial(algorithm, &parameters, 3).unwrap());
        }
    }
    let refusal =
        |name: &str, key| run_trial(&Borrower(name.into()), &scenario(key), 0).unwrap_err().to_string();
    assert!(refusal("brod", "").contains("(broad, star, soap, stable, rescue, optimal), not \"brod\""));
    assert!(refusal("optimal", "los_loss_db=30").contains("the bound of `optimal` holds only"));
}

#[test]
fn the_registry_takes_only_new_and_plain_names() {
    let mut registry = Registry::builtin();
    let mut register = |name| registry.register(Spoiled(name, |_| ()));
    assert_eq!(register("my-k_means2"), Ok(()));
    assert_eq!(register("broad"), Err(RegistryError::Duplicate("broad".into())));
    for name in ["", "Mine", "2nd", "../x", "a b", "é", "a2345678901234567890123456789012345678901"] {
        assert_eq!(register(name), Err(RegistryError::BadName(name.into())));
    }
    let names: Vec<&str> = registry.iter().map(Algorithm::name).collect();
    assert_eq!(names, ["broad", "star", "soap", "stable", "rescue", "optimal", "my-k_means2"]);
}
