//! Databases with chosen results, so that each output has a known right answer.

use std::ops::Deref;

use broadfarm_plan::Plan;
use broadfarm_sim::{Extras, Outcome, Parameters, is_built_in};
use broadfarm_store::{CellId, FailedTrial, ResultRun, Store, SweepState, Terms, TimedOutcome};
use serde_json::Value;

use crate::support::Lab;

/// Markup, a formula, LaTeX and a terminal escape, as a worker's name and as the cause of each failure.
pub const AWKWARD_TEXT: &str = "=1+1 </script><img src=x> \\input{$a$} \"&\" \u{1b}[31m";

pub enum Ending {
    Done(Outcome),
    /// A count, and the metric `fairness`.
    Measured(u32, f64),
    /// With the trace `best`.
    Traced(Vec<f64>),
    /// In this many seconds.
    Timed(f64),
    Pending,
    Failed,
}

pub fn serving(satisfied: u32) -> Ending {
    Ending::Done(Outcome { satisfied, ..Outcome::default() })
}

/// A lab whose commands are lists, since queries are awkward to quote.
pub struct Folder(Lab);

impl Deref for Folder {
    type Target = Lab;

    fn deref(&self) -> &Lab {
        &self.0
    }
}

impl Folder {
    pub fn new() -> Folder {
        Folder(Lab::new())
    }

    /// Standard output and standard error of a command that must end with `code`.
    pub fn expect(&self, code: i32, args: &[&str]) -> (String, String) {
        let output = self.run(&shlex::try_join(args.iter().copied()).unwrap()).expect(code, "");
        (output.stdout, output.stderr)
    }

    pub fn ok(&self, args: &[&str]) -> String {
        self.expect(0, args).0
    }

    pub fn refuses(&self, args: &[&str], cause: &str) {
        let (stdout, stderr) = self.expect(2, args);
        assert!(stdout.is_empty() && stderr.contains(cause), "{args:?}: {stderr}");
    }

    pub fn sql(&self, query: &str) -> Vec<Value> {
        serde_json::from_str(&self.ok(&["sql", "--format", "json", query])).unwrap()
    }

    /// The plotted numbers, and the SVG.
    pub fn plotted(&self, args: &[&str]) -> (Vec<String>, String) {
        for file in ["plotted.csv", "plotted.svg"] {
            self.ok(&[&["plot", "--out", file], args].concat());
        }
        let svg = self.read("plotted.svg");
        assert!(!svg.contains("NaN") && !svg.contains("inf"), "{svg}");
        (self.read("plotted.csv").lines().map(str::to_owned).collect(), svg)
    }

    /// Stores the sweep, with what `trial` gives for each point, algorithm's label and seed.
    #[tokio::main(flavor = "current_thread")]
    pub async fn store(&self, sweep: &str, trial: impl Fn(&Parameters, &str, u32) -> Ending) {
        self.write("sweep.toml", sweep);
        let plan = Plan::read(&self.path("sweep.toml")).unwrap();
        let mut store = Store::open(&self.path("broadfarm.db")).await.unwrap();
        store
            .submit(std::slice::from_ref(&plan), &Terms { replace: true, ..Terms::default() })
            .await
            .unwrap();
        let id = store.plan(&plan.name).await.unwrap().id;
        for algorithm in &plan.algorithms {
            store.fix_version(id, &algorithm.name, 1).await.unwrap();
        }
        for algorithm in store.plan(&plan.name).await.unwrap().algorithms {
            store.bind(id, (&algorithm.name, algorithm.revision.unwrap()), None, "").await.unwrap();
        }
        let stored = store.plan(&plan.name).await.unwrap();
        let (mut runs, mut failures, mut state) = (Vec::new(), Vec::new(), SweepState::Finished);
        for point in store.register_points(&stored, 0..plan.point_count()).await.unwrap() {
            let parameters = plan.point(point.index.into()).unwrap();
            let covered = stored
                .algorithms
                .iter()
                .zip(0..)
                .filter(|&(_, place)| plan.covers(point.index.into(), place));
            for (algorithm, seed) in
                covered.flat_map(|(one, _)| stored.seeds.clone().map(move |seed| (one, seed)))
            {
                let cell = CellId { point: point.progress.id, algorithm: algorithm.fixed.unwrap().0 };
                let (worker, cause) = (AWKWARD_TEXT.to_owned(), AWKWARD_TEXT.to_owned());
                let (mut extras, mut runtime_s) = (Extras::default(), 0.1);
                let outcome = match trial(&parameters, &algorithm.label(), seed) {
                    Ending::Done(outcome) => outcome,
                    Ending::Measured(satisfied, fairness) => {
                        extras.metrics.set("fairness", fairness).unwrap();
                        Outcome { satisfied, ..Outcome::default() }
                    }
                    Ending::Traced(steps) => {
                        extras.metrics.set_trace("best", &steps).unwrap();
                        Outcome::default()
                    }
                    Ending::Timed(seconds) => {
                        runtime_s = seconds;
                        Outcome::default()
                    }
                    Ending::Failed => {
                        failures.push(FailedTrial {
                            cell,
                            seed,
                            kind: "panic",
                            cause,
                            attempts: 3,
                            worker,
                            code: String::new(),
                        });
                        continue;
                    }
                    Ending::Pending => {
                        state = SweepState::Running;
                        continue;
                    }
                };
                let results = vec![TimedOutcome { outcome, extras, runtime_s }];
                runs.push(ResultRun {
                    cell,
                    first_seed: seed,
                    results,
                    worker,
                    code: (!is_built_in(&algorithm.name)).then(String::new),
                });
            }
        }
        store.record(&runs, &failures).await.unwrap();
        store.set_state(id, state).await.unwrap();
        store.close().await.unwrap();
    }
}

/// A sweep file.
pub fn sweep(name: &str, seeds: &str, algorithms: &[&str], scenario: &str) -> String {
    format!("name = {name:?}\nseeds = {seeds}\nalgorithms = {algorithms:?}\n[scenario]\n{scenario}\n")
}

#[track_caller]
pub fn assert_close(found: &Value, expected: f64) {
    let found = found.as_f64().unwrap();
    assert!((found - expected).abs() <= 2e-9 * expected.abs(), "{found} is not {expected}");
}

#[track_caller]
pub fn assert_holds(output: &str, texts: &[&str]) {
    for text in texts {
        assert!(output.contains(text), "{text} in {output}");
    }
}

/// The named columns of each row of CSV text, joined by spaces.
pub fn columns(rows: &[String], names: &[&str]) -> Vec<String> {
    let text = rows.join("\n");
    let mut reader = csv::Reader::from_reader(text.as_bytes());
    let header = reader.headers().unwrap().clone();
    let places: Vec<usize> =
        names.iter().map(|name| header.iter().position(|column| column == *name).expect(name)).collect();
    let row =
        |record: csv::StringRecord| places.iter().map(|&place| &record[place]).collect::<Vec<_>>().join(" ");
    reader.records().map(|record| row(record.unwrap())).collect()
}
