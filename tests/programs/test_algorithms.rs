//! broadfarm with algorithms that dawdle and misbehave, for the tests of faults.

use std::path::Path;
use std::process::ExitCode;
use std::sync::LazyLock;
use std::time::Duration;

use broadfarm::sim::{Algorithm, OptionSpec, Plan, Position, Problem, Registry};
use rustix::process::{Signal, getppid, kill_process};

/// What an edit changes, whether or not it changes a result.
static SOURCE: LazyLock<String> = LazyLock::new(|| {
    ["TEST_ALGORITHM_EDIT", "TEST_ALGORITHM_SOURCE"]
        .map(|name| std::env::var(name).unwrap_or_default())
        .concat()
});

/// How far TEST_ALGORITHM_EDIT moves the drone, and a file named `weights`, which a process reads once.
fn edit_m() -> f64 {
    static WEIGHT: LazyLock<f64> =
        LazyLock::new(|| std::fs::read_to_string("weights").map_or(0.0, |weight| weight.parse().unwrap()));
    let unseeded = |_| f64::from(getrandom::u32().unwrap()) / 1e8;
    *WEIGHT + std::env::var("TEST_ALGORITHM_EDIT").map_or(0.0, |edit| edit.parse().unwrap_or_else(unseeded))
}

struct Hover {
    name: &'static str,
    meddle: fn(u64, &mut Plan),
}

impl Algorithm for Hover {
    fn name(&self) -> &str {
        self.name
    }

    fn version(&self) -> u32 {
        std::env::var("TEST_ALGORITHM_VERSION").map_or(1, |version| version.parse().unwrap())
    }

    fn source(&self) -> Option<&str> {
        Some(&SOURCE)
    }

    fn solve(&self, problem: &Problem) -> Plan {
        let mut plan =
            problem.plan_at(Position { x_m: problem.users().x_m()[0], y_m: edit_m(), altitude_m: 100.0 });
        (self.meddle)(problem.seed(), &mut plan);
        plan
    }
}

/// Sleeps, so that a sweep lasts as long on any machine. A file named `hold` stalls it.
fn dawdle(_seed: u64, _plan: &mut Plan) {
    std::thread::sleep(Duration::from_millis(5));
    while Path::new("hold").exists() {
        std::thread::sleep(Duration::from_millis(20));
    }
}

/// Until there is a file named `mended`.
fn misbehave(seed: u64, plan: &mut Plan) {
    match seed {
        _ if Path::new("mended").exists() => {}
        13 => panic!("unlucky\nseed"),
        25 => std::thread::sleep(Duration::from_secs(3600)),
        37 => std::process::exit(77),
        49 => {
            kill_process(getppid().unwrap(), Signal::KILL).unwrap();
            std::process::exit(0);
        }
        51 => plan.position.altitude_m = 1.0,
        52 => println!("printing must not disturb the results"),
        _ => {}
    }
}

/// Hovers at the height of its option, and at the x of TEST_ALGORITHM_EDIT, which stands for its code.
struct Tuned;

impl Algorithm for Tuned {
    fn name(&self) -> &str {
        "tuned"
    }

    fn version(&self) -> u32 {
        1
    }

    fn source(&self) -> Option<&str> {
        Some(&SOURCE)
    }

    fn options(&self) -> Vec<OptionSpec> {
        vec![OptionSpec::number("height_m", 100.0), OptionSpec::text("note", "")]
    }

    fn solve(&self, problem: &Problem) -> Plan {
        let altitude_m = problem.options().number("height_m");
        problem.set_metric(
            "lift",
            if problem.seed() == 99 && altitude_m < 100.0 {
                f64::NAN
            } else {
                altitude_m + problem.seed() as f64
            },
        );
        let x_m = edit_m();
        if std::env::var_os("TEST_ALGORITHM_BROKEN").is_some() {
            problem.fail("its table is missing");
        }
        if problem.seed() == 30 && std::fs::rename("next-weights", "weights").is_ok() {
            std::process::exit(1);
        }
        problem.plan_at(Position { x_m, y_m: 0.0, altitude_m })
    }
}

/// Starts from STAR's plan. Its trace `best` has `steps` + seed % 3 values, the thirds from its seed on.
struct Climb;

impl Algorithm for Climb {
    fn name(&self) -> &str {
        "climb"
    }

    fn version(&self) -> u32 {
        1
    }

    fn source(&self) -> Option<&str> {
        Some(&SOURCE)
    }

    fn options(&self) -> Vec<OptionSpec> {
        vec![OptionSpec::whole("steps", 16)]
    }

    fn timings(&self) -> Vec<String> {
        if Path::new("undeclared").exists() { Vec::new() } else { vec!["search_s".into()] }
    }

    fn solve(&self, problem: &Problem) -> Plan {
        let (seed, steps) = (problem.seed(), problem.options().number("steps") as u64);
        let best: Vec<f64> = (seed..seed + steps + seed % 3).map(|thirds| thirds as f64 / 3.0).collect();
        problem.set_trace("best", &best);
        problem.set_metric("search_s", (getrandom::u64().unwrap() >> 11) as f64);
        problem.solve("star")
    }
}

fn main() -> ExitCode {
    let mut registry = Registry::builtin();
    registry.register(Hover { name: "slow", meddle: dawdle }).unwrap();
    registry.register(Hover { name: "faulty", meddle: misbehave }).unwrap();
    registry.register(Tuned).unwrap();
    registry.register(Climb).unwrap();
    broadfarm::main(registry)
}
