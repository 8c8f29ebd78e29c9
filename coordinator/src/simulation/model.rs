//! The made-up sweeps and algorithms, with what each trial must give.

use std::hash::{DefaultHasher, Hash, Hasher};

use broadfarm_proto::v1::{self, OptionDeclaration, OptionKind, TrialResult};
use rand::seq::IndexedRandom;
use rand::{Rng, RngExt};

pub const BUILT_IN: &str = "star";
pub const OWN: &str = "mine";
/// The point at which [`Effect::Slight`] differs.
pub const SLIGHT_POINT: &str = "users=7";

/// What a copy of the algorithm `mine` does. Its `y_m` shows which.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Effect {
    Original,
    /// An edit that changes only one point, which a sample can miss.
    Slight,
    Edited,
    OtherData,
    SecondVersion,
}

impl Effect {
    pub const ALL: [Self; 5] =
        [Self::Original, Self::Slight, Self::Edited, Self::OtherData, Self::SecondVersion];

    pub fn y_m(self, parameters: &str) -> f64 {
        if self == Self::Slight && parameters != SLIGHT_POINT { 0.0 } else { f64::from(self as u8) }
    }
}

/// A worker's copy of `mine`.
#[derive(Clone, Copy, Debug)]
pub struct Code {
    /// Empty on a worker of an earlier release.
    pub hash: &'static str,
    pub effect: Effect,
    pub flaw: Flaw,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flaw {
    None,
    /// Its machine lacks a file.
    FailsAlways,
    /// Both algorithms fail at one seed.
    FailsAtOneSeed,
}

const fn code(hash: &'static str, effect: Effect, flaw: Flaw) -> Code {
    Code { hash, effect, flaw }
}

pub const CODES: [Code; 15] = [
    code("original", Effect::Original, Flaw::None),
    code("original", Effect::Original, Flaw::None),
    code("original", Effect::Original, Flaw::FailsAlways),
    code("original", Effect::Original, Flaw::FailsAtOneSeed),
    code("original", Effect::OtherData, Flaw::None),
    code("harmless", Effect::Original, Flaw::None),
    code("buggy", Effect::Original, Flaw::FailsAtOneSeed),
    code("buggy", Effect::Original, Flaw::FailsAtOneSeed),
    code("slight", Effect::Slight, Flaw::None),
    code("edited", Effect::Edited, Flaw::None),
    code("edited", Effect::Edited, Flaw::None),
    code("edited", Effect::Edited, Flaw::FailsAtOneSeed),
    code("second", Effect::SecondVersion, Flaw::None),
    code("", Effect::Original, Flaw::None),
    code("", Effect::Edited, Flaw::None),
];

impl Code {
    pub fn offer(&self) -> v1::Algorithm {
        let option =
            OptionDeclaration { name: "lift".into(), kind: OptionKind::Whole.into(), default: "0".into() };
        let version = if self.effect == Effect::SecondVersion { 2 } else { 1 };
        v1::Algorithm {
            name: OWN.into(),
            version,
            declared_options: vec![option],
            code: self.hash.into(),
            ..Default::default()
        }
    }

    pub fn fails(&self, algorithm: &str, seed: u32) -> bool {
        self.flaw == Flaw::FailsAlways && algorithm == OWN || self.flaw == Flaw::FailsAtOneSeed && seed == 1
    }
}

/// `x_m` is a hash of the trial's key, so a result under any other key shows. The altitudes spread more with more users.
pub fn result(algorithm: &str, options: &str, parameters: &str, seed: u32, effect: Effect) -> TrialResult {
    let mut hasher = DefaultHasher::new();
    (algorithm, if options.is_empty() { "{}" } else { options }, parameters, seed).hash(&mut hasher);
    let (noise, users) = (hasher.finish(), parameters.trim_start_matches("users=").parse::<f64>().unwrap());
    TrialResult {
        x_m: (noise >> 16) as f64,
        y_m: if algorithm == OWN { effect.y_m(parameters) } else { 0.0 },
        altitude_m: 100.0 + (noise % 100) as f64 * (users - 4.9),
        runtime_s: 0.001,
        ..TrialResult::default()
    }
}

pub const NAMES: [&str; 3] = ["a", "b", "c"];

/// A sweep file. Its parts come from few choices, so that sweeps often share trials or extend each other.
pub fn sweep_file(name: &str, rng: &mut impl Rng) -> String {
    let seeds = [
        "2",
        "4",
        "9",
        "{ first = 4, count = 3 }",
        "{ min = 3, max = 13, ci95 = 30, result = 'altitude_m' }",
        "{ min = 3, max = 30, ci95 = 30, result = 'altitude_m' }",
        "{ min = 3, max = 30, ci95 = 16, result = 'altitude_m' }",
    ];
    let algorithms = ["'star'", "'mine'", "'mine'", "'mine@1'", "'star', 'mine'", "'star', 'mine'"];
    let users = ["5", "6", "[5, 6]", "[6, 7]", "[5, 6, 7]"];
    let [seeds, algorithms, users] =
        [&seeds[..], &algorithms, &users].map(|choices| *choices.choose(rng).unwrap());
    let options = if algorithms.contains(OWN) && rng.random_ratio(1, 5) {
        "[algorithm.mine]\nlift = [1, 2]"
    } else {
        ""
    };
    format!(
        "name = '{name}'\nseeds = {seeds}\nalgorithms = [{algorithms}]\n[scenario]\nusers = {users}\n{options}"
    )
}

/// The half-width of the 95% interval, with Student's t from a printed table.
pub fn ci95(values: &[f64]) -> f64 {
    let n = values.len() as f64;
    let t = match values.len() {
        3 => 4.3027,
        13 => 2.1788,
        23 => 2.0739,
        30 => 2.0452,
        other => panic!("{other} seeds are not the end of a round"),
    };
    let mean = values.iter().sum::<f64>() / n;
    t * (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (n - 1.0) / n).sqrt()
}
