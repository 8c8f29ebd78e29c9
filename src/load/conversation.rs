//! A trial in JSON lines, as docs/other-programs.md describes it.

use std::time::{Duration, Instant};

use broadfarm_sim::{self as sim, Plan, Position, Problem, specs};
use serde_json::{Map, Value, json};

use super::declaration::{items, members, whole};
use super::process::{Process, Silence};
use crate::exit::say;

const EXCERPT_CHARS: usize = 200;
const STRAY_LINES_TIME: Duration = Duration::from_millis(1);
const PLAN_KEYS: [&str; 5] = ["position", "admitted", "metrics", "iterations", "upper_bound"];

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

    /// The inner error fails only the trial. After the outer one, which continues "it …", the process is useless.
    pub fn trial(&mut self, algorithm: &str, problem: &Problem) -> Result<Result<Plan, String>, String> {
        self.skip_stray_lines()?;
        self.trials = self.trials.wrapping_add(1);
        let options: Value = serde_json::from_str(&problem.options().to_json()).unwrap_or_default();
        let mut trial = if self.is_package { self.key_of(problem) } else { description(problem) };
        (trial["trial"], trial["algorithm"]) = (self.trials.into(), algorithm.into());
        (trial["seed"], trial["options"]) = (problem.seed().into(), options);
        self.process.take_log_tail();
        self.process.send(&trial);
        loop {
            let line = self.process.receive(None).map_err(|silence| self.last_words(&silence))?;
            let refusal = |cause: &str| format!("wrote `{}`: {cause}", excerpt(&line));
            let message =
                parse(&line).ok_or_else(|| refusal("that is no JSON object; logs go to standard error"))?;
            if message.get("plan").is_none() && message.get("error").is_none() {
                self.process.send(&reply(&message, problem).map_err(|cause| refusal(&cause))?);
            } else if whole(&message["trial"]) != Some(self.trials) {
                // Or else one answer too many would shift every later plan to another trial.
                return Err(refusal(&format!("this answer must have \"trial\": {}", self.trials)));
            } else {
                return Ok(match message.get("error") {
                    Some(cause) => Err(cause.as_str().map_or_else(|| cause.to_string(), str::to_owned)),
                    None => plan(&message["plan"], problem),
                });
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

    fn key_of(&mut self, problem: &Problem) -> Value {
        let parameters = problem.parameters();
        let mut trial = json!({ "key": parameters.key() });
        if let Some(list) = parameters.user_list().filter(|_| self.users_file != parameters.users_file) {
            trial["users"] = hex::encode(list.to_bytes()).into();
            self.users_file.clone_from(&parameters.users_file);
        }
        trial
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

fn triple(position: Position) -> [f64; 3] {
    [position.x_m, position.y_m, position.altitude_m]
}

fn description(problem: &Problem) -> Value {
    let parameters = specs().iter().map(|spec| {
        let value = problem.parameters().value(spec.name).map_or(Value::Null, |value| match value {
            sim::Value::Real(real) => real.into(),
            sim::Value::Count(count) => count.into(),
            sim::Value::Text(text) => text.into(),
        });
        (spec.name.to_owned(), value)
    });
    let (users, (low, high)) = (problem.users(), problem.bounds());
    json!({
        "parameters": parameters.collect::<Map<_, _>>(),
        "users_m": users.x_m().iter().zip(users.y_m()).collect::<Vec<_>>(),
        "rate_mbps": users.rate_mbps(),
        "mbs_m": triple(problem.mbs()),
        "low_m": triple(low),
        "high_m": triple(high),
    })
}

fn position(value: &Value) -> Result<Position, String> {
    match items(value).iter().map(Value::as_f64).collect::<Vec<_>>()[..] {
        [Some(x_m), Some(y_m), Some(altitude_m)] => Ok(Position { x_m, y_m, altitude_m }),
        _ => Err(format!(
            "a position is three finite numbers, [x, y, altitude], not {}",
            excerpt(&value.to_string())
        )),
    }
}

/// One figure for a position, or a list of them for a list.
fn at_each<T: Into<Value>>(asked: &Value, figures: impl Fn(&[Position]) -> Vec<T>) -> Result<Value, String> {
    match asked {
        Value::Array(rows) if rows.first().is_none_or(Value::is_array) => {
            Ok(figures(&rows.iter().map(position).collect::<Result<Vec<_>, _>>()?).into())
        }
        one => Ok(figures(&[position(one)?]).pop().into()),
    }
}

fn reply(request: &Value, problem: &Problem) -> Result<Value, String> {
    let mut reply = Map::new();
    for (question, asked) in members(request, "a request")?.filter(|(key, _)| *key != "trial") {
        let answer = match question.as_str() {
            "count" => at_each(asked, |positions| problem.counts(positions))?,
            "backhaul_mbps" => {
                at_each(asked, |all| all.iter().map(|&at| problem.backhaul_mbps(at)).collect())?
            }
            "spectral_efficiency" => problem.spectral_efficiency(position(asked)?).into(),
            "admit" => {
                let mut is_admitted = vec![false; problem.users().len()];
                problem
                    .admit(position(asked)?)
                    .into_iter()
                    .for_each(|user| is_admitted[user as usize] = true);
                is_admitted.into()
            }
            _ => break,
        };
        reply.insert(question.clone(), answer);
    }
    if reply.is_empty() {
        return Err(
            "expected `count`, `backhaul_mbps`, `spectral_efficiency`, `admit`, `plan` or `error`".into()
        );
    }
    Ok(reply.into())
}

fn plan(answer: &Value, problem: &Problem) -> Result<Plan, String> {
    if let Some((key, _)) = members(answer, "plan")?.find(|(key, _)| !PLAN_KEYS.contains(&key.as_str())) {
        return Err(format!("a plan has no `{}`; it has {}", excerpt(key), PLAN_KEYS.join(", ")));
    }
    let position =
        position(&answer["position"]).map_err(|cause| format!("the plan's `position`: {cause}"))?;
    let admitted = match answer.get("admitted") {
        Some(admitted) => users(items(admitted), problem.users().len())?,
        None => problem.admit(position),
    };
    for (name, value) in members(&answer["metrics"], "metrics")? {
        let number = value.as_f64().or(value.as_bool().map(f64::from)).ok_or_else(|| {
            format!("the metric `{}` is {}, not a finite number", excerpt(name), excerpt(&value.to_string()))
        })?;
        problem.set_metric(name, number);
    }
    let count = |key: &str| match &answer[key] {
        absent if items(absent).is_empty() => Ok(None),
        given => whole(given).map(Some).ok_or(format!("the plan's `{key}` must be a whole number, from 0")),
    };
    Ok(Plan {
        position,
        admitted,
        iterations: count("iterations")?.unwrap_or(1),
        upper_bound: count("upper_bound")?,
    })
}

/// From a boolean for each user, or from their numbers.
fn users(admitted: &[Value], users: usize) -> Result<Vec<u32>, String> {
    if admitted.len() == users && admitted.iter().all(Value::is_boolean) {
        return Ok((0..users as u32).filter(|&user| admitted[user as usize] == true).collect());
    }
    admitted.iter().map(whole).collect::<Option<_>>().ok_or(format!(
        "the plan's `admitted` must be a boolean for each of the {users} users, or their numbers from 0"
    ))
}
