//! A trial in JSON lines, as docs/other-programs.md describes it.

use std::time::{Duration, Instant};

use broadfarm_sim::{self as sim, Plan, Position, Problem, specs};
use serde::Deserialize;
use serde_json::{Map, Value};

use super::forms::{List, Member, OneOrMany, Whole, is_nothing, object};
use super::messages::{Admitted, Answer, AnsweredPlan, Reply, Request, Scenario, SolvedPlan, Trial, Triple};
use super::process::{Process, Silence};
use crate::exit::say;

const EXCERPT_CHARS: usize = 200;
const STRAY_LINES_TIME: Duration = Duration::from_millis(1);
/// More spectral efficiencies than these could pass the limit on a line.
const MAX_EFFICIENCIES: usize = 2_000_000;
const PLAN_KEYS: &str = "position, admitted, metrics, iterations, upper_bound";

pub struct Conversation {
    process: Process,
    /// The Python package has the model, and needs only a trial's key.
    is_package: bool,
    /// The id of the user list that the package has.
    users_file: Option<String>,
    trials: u32,
}

impl Conversation {
    pub fn new(process: Process, is_package: bool) -> Self {
        Self { process, is_package, users_file: None, trials: 0 }
    }

    pub fn close(self) {
        self.process.close();
    }

    /// The inner error fails only the trial. After the outer one, which continues "it …", the process is useless.
    pub fn trial(&mut self, algorithm: &str, problem: &Problem) -> Result<Result<Plan, String>, String> {
        self.skip_stray_lines()?;
        self.trials = self.trials.wrapping_add(1);
        let options = serde_json::from_str(&problem.options().to_json()).unwrap_or_default();
        let scenario = if self.is_package { self.key_of(problem) } else { description(problem) };
        let trial = Trial { scenario, trial: self.trials, algorithm, seed: problem.seed(), options };
        self.process.take_log_tail();
        self.process.send(&trial);
        loop {
            let line = self.process.receive(None).map_err(|silence| self.last_words(&silence))?;
            let refusal = |cause: &str| format!("wrote `{}`: {cause}", excerpt(&line));
            let message =
                parse(&line).ok_or_else(|| refusal("that is no JSON object; logs go to standard error"))?;
            let Answer { trial, plan: planned, error } = object(&message, "a message")?;
            let is_current = matches!(trial, Member::Valid(Whole(trial)) if trial == self.trials);
            match (error.optional(), planned) {
                (Ok(None), Member::Absent) => {
                    self.process.send(&reply(&message, problem).map_err(|cause| refusal(&cause))?)
                }
                // Or else one answer too many would shift every later plan to another trial.
                _ if !is_current => {
                    return Err(refusal(&format!("this answer must have \"trial\": {}", self.trials)));
                }
                (Ok(None), planned) => return Ok(plan(&planned.required().unwrap_or_default(), problem)),
                (Ok(Some(cause)), _) => return Ok(Err(cause)),
                (Err(cause), _) => return Ok(Err(cause.to_string())),
            }
        }
    }

    /// What it wrote after its last answer is no fault of the next trial.
    fn skip_stray_lines(&mut self) -> Result<(), String> {
        let deadline = Instant::now() + STRAY_LINES_TIME;
        while self.trials > 0 && self.process.has_unread() {
            match self.process.receive(Some(deadline)) {
                Ok(line) => {
                    say(format_args!("warning: ignored `{}`, which came after an answer", excerpt(&line)))
                }
                Err(Silence::Late) => break,
                Err(silence) => return Err(self.last_words(&silence)),
            }
        }
        Ok(())
    }

    fn last_words(&self, silence: &Silence) -> String {
        format!("{silence}\n{}", self.process.take_log_tail()).trim_end().to_owned()
    }

    fn key_of(&mut self, problem: &Problem) -> Scenario<'static> {
        let parameters = problem.parameters();
        let new_list = parameters.user_list().filter(|_| self.users_file != parameters.users_file);
        if new_list.is_some() {
            self.users_file.clone_from(&parameters.users_file);
        }
        Scenario::Key { key: parameters.key(), users: new_list.map(|list| hex::encode(list.to_bytes())) }
    }
}

fn excerpt(text: &str) -> String {
    let mut start: String = text.chars().take(EXCERPT_CHARS).collect();
    start.extend((start.len() < text.len()).then_some('…'));
    start
}

/// Python's `json` writes NaN and Infinity. Read as null, they are refused under their names.
fn parse(line: &str) -> Option<Value> {
    let as_null =
        || ["-Infinity", "Infinity", "NaN"].iter().fold(line.to_owned(), |l, word| l.replace(word, "null"));
    serde_json::from_str(line).or_else(|_| serde_json::from_str(&as_null())).ok().filter(Value::is_object)
}

fn triple(position: Position) -> Triple {
    [position.x_m, position.y_m, position.altitude_m]
}

fn description<'a>(problem: &'a Problem) -> Scenario<'a> {
    let parameters = specs().iter().map(|spec| {
        let value = problem.parameters().value(spec.name).map_or(Value::Null, |value| match value {
            sim::Value::Real(real) => real.into(),
            sim::Value::Count(count) => count.into(),
            sim::Value::Text(text) => text.into(),
        });
        (spec.name.to_owned(), value)
    });
    let (users, (low, high)) = (problem.users(), problem.bounds());
    Scenario::Described {
        parameters: parameters.collect(),
        users_m: users.x_m().iter().zip(users.y_m()).collect(),
        rate_mbps: users.rate_mbps(),
        mbs_m: triple(problem.mbs()),
        low_m: triple(low),
        high_m: triple(high),
    }
}

fn position([x_m, y_m, altitude_m]: Triple) -> Position {
    Position { x_m, y_m, altitude_m }
}

fn not_a_position(written: Value) -> String {
    format!("a position is three finite numbers, [x, y, altitude], not {}", excerpt(&written.to_string()))
}

/// One figure for a position, or a list of them for a list.
fn at_each<T>(
    asked: Member<OneOrMany<Triple>>,
    figures: impl Fn(&[Position]) -> Vec<T>,
) -> Result<Option<OneOrMany<T>>, String> {
    let first_wrong = |written| match written {
        Value::Array(rows) if rows.first().is_some_and(Value::is_array) => {
            rows.into_iter().find(|row| Triple::deserialize(row).is_err()).unwrap_or_default()
        }
        one => one,
    };
    Ok(asked.optional().map_err(first_wrong).map_err(not_a_position)?.map(|asked| match asked {
        OneOrMany::One(at) => OneOrMany::One(figures(&[position(at)]).remove(0)),
        OneOrMany::Many(all) => OneOrMany::Many(figures(&Vec::from_iter(all.into_iter().map(position)))),
    }))
}

fn reply(message: &Value, problem: &Problem) -> Result<Reply, String> {
    let request: Request = object(message, "a request")?;
    let users = problem.users().len();
    if let Member::Valid(OneOrMany::Many(positions)) = &request.spectral_efficiency
        && positions.len() * users > MAX_EFFICIENCIES
    {
        let most = MAX_EFFICIENCIES / users;
        return Err(format!(
            "with {users} users, `spectral_efficiency` takes at most {most} positions at once"
        ));
    }
    let as_flags = |admitted: Vec<u32>| {
        let mut is_admitted = vec![false; users];
        admitted.into_iter().for_each(|user| is_admitted[user as usize] = true);
        is_admitted
    };
    let solve = |name: String| -> Result<SolvedPlan, String> {
        let Plan { position, admitted, iterations, upper_bound } =
            problem.try_solve(&name).map_err(|error| error.to_string())?;
        Ok(SolvedPlan { position: triple(position), admitted: as_flags(admitted), iterations, upper_bound })
    };
    let algorithm = request.solve.optional().map_err(|_| "`solve` takes the name of a built-in algorithm")?;
    let reply = Reply {
        count: at_each(request.count, |all| problem.counts(all))?,
        backhaul_mbps: at_each(request.backhaul_mbps, |all| {
            all.iter().map(|&at| problem.backhaul_mbps(at)).collect()
        })?,
        spectral_efficiency: at_each(request.spectral_efficiency, |all| {
            all.iter().map(|&at| problem.spectral_efficiency(at)).collect()
        })?,
        admit: request
            .admit
            .optional()
            .map_err(not_a_position)?
            .map(|at| as_flags(problem.admit(position(at)))),
        solve: algorithm.map(solve).transpose()?,
    };
    if reply == Reply::default() {
        return Err(
            "expected `count`, `backhaul_mbps`, `spectral_efficiency`, `admit`, `solve`, `plan` or `error`"
                .into(),
        );
    }
    Ok(reply)
}

/// A list is a trace. Null is refused, since many languages write NaN so.
fn set_metric(problem: &Problem, name: &str, written: &Value) -> Result<(), String> {
    let number = |value: &Value, step: Option<usize>| {
        value.as_f64().or(value.as_bool().map(f64::from)).ok_or_else(|| {
            let place = step.map_or_else(String::new, |step| format!(" at step {step}"));
            format!(
                "the metric `{}` is {}{place}, not a finite number",
                excerpt(name),
                excerpt(&value.to_string())
            )
        })
    };
    match written.as_array() {
        Some(values) => {
            let trace = values.iter().enumerate().map(|(step, value)| number(value, Some(step)));
            problem.set_trace(name, &trace.collect::<Result<Vec<_>, _>>()?);
        }
        None => problem.set_metric(name, number(written, None)?),
    }
    Ok(())
}

fn plan(written: &Value, problem: &Problem) -> Result<Plan, String> {
    let answered: AnsweredPlan = object(written, "plan")?;
    if let Some(key) = answered.unknown.keys().next() {
        return Err(format!("a plan has no `{}`; it has {PLAN_KEYS}", excerpt(key)));
    }
    let position = (answered.position.required().map(position))
        .map_err(|written| format!("the plan's `position`: {}", not_a_position(written)))?;
    let admitted =
        users(answered.admitted, problem.users().len())?.unwrap_or_else(|| problem.admit(position));
    for (name, value) in &object::<Map<_, _>>(&answered.metrics, "metrics")? {
        set_metric(problem, name, value)?;
    }
    let count = |key: &str, given: Member<Whole>| match given.required() {
        Ok(Whole(count)) => Ok(Some(count)),
        Err(written) if is_nothing(&written) => Ok(None),
        Err(_) => Err(format!("the plan's `{key}` must be a whole number, from 0")),
    };
    Ok(Plan {
        position,
        admitted,
        iterations: count("iterations", answered.iterations)?.unwrap_or(1),
        upper_bound: count("upper_bound", answered.upper_bound)?,
    })
}

/// The numbers of the users that a plan names, if it names any.
fn users(admitted: Member<Admitted>, users: usize) -> Result<Option<Vec<u32>>, String> {
    match admitted {
        Member::Absent => Ok(None),
        Member::Valid(Admitted::Numbers(List(numbers))) => {
            Ok(Some(numbers.into_iter().map(|Whole(user)| user).collect()))
        }
        Member::Valid(Admitted::Flags(List(flags))) if flags.len() == users => {
            Ok(Some((0..users as u32).filter(|&user| flags[user as usize]).collect()))
        }
        _ => Err(format!(
            "the plan's `admitted` must be a boolean for each of the {users} users, or their numbers from 0; \
             in MATLAB, write a mask as `logical(mask)`"
        )),
    }
}
