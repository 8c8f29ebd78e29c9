//! The messages of docs/other-programs.md, and those that only the Python package uses.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::forms::{List, Member, OneOrMany, Whole};

/// `[x, y, altitude]`, in metres.
pub type Triple = [f64; 3];

/// The first line of a program.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Introduction {
    /// Kept as written, since every later start must repeat it.
    pub algorithms: List<Value>,
    pub files: Member<List<String>>,
    pub error: Member<String>,
    pub release: Member<String>,
    pub digests: Member<BTreeMap<String, String>>,
    /// Only the Python package looks into it.
    pub snapshot: Value,
}

/// One of an introduction's algorithms.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Introduced {
    pub name: Member<String>,
    pub version: Member<Whole>,
    pub options: Value,
    pub timings: Member<List<String>>,
    pub origin: Member<String>,
}

#[derive(Serialize)]
pub struct Trial<'a> {
    #[serde(flatten)]
    pub scenario: Scenario<'a>,
    pub trial: u32,
    pub algorithm: &'a str,
    pub seed: u64,
    pub options: Map<String, Value>,
}

#[derive(Serialize)]
#[serde(untagged)]
pub enum Scenario<'a> {
    Key {
        key: String,
        /// A user list in hexadecimal, unless the package has it already.
        #[serde(skip_serializing_if = "Option::is_none")]
        users: Option<String>,
    },
    Described {
        parameters: Map<String, Value>,
        users_m: Vec<(&'a f64, &'a f64)>,
        rate_mbps: &'a [f64],
        mbs_m: Triple,
        low_m: Triple,
        high_m: Triple,
    },
}

/// A trial's last message. With neither `plan` nor `error`, the line is a [`Request`].
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Answer {
    pub trial: Member<Whole>,
    pub plan: Member<Value>,
    pub error: Member<String>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Request {
    pub count: Member<OneOrMany<Triple>>,
    pub backhaul_mbps: Member<OneOrMany<Triple>>,
    pub spectral_efficiency: Member<OneOrMany<Triple>>,
    pub admit: Member<Triple>,
    pub solve: Member<String>,
}

#[derive(Default, PartialEq, Serialize)]
pub struct Reply {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub count: Option<OneOrMany<u32>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub backhaul_mbps: Option<OneOrMany<f64>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub spectral_efficiency: Option<OneOrMany<Vec<f64>>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub admit: Option<Vec<bool>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub solve: Option<SolvedPlan>,
}

/// A built-in algorithm's plan, in a form that a program may answer with.
#[derive(PartialEq, Serialize)]
pub struct SolvedPlan {
    pub position: Triple,
    pub admitted: Vec<bool>,
    pub iterations: u32,
    pub upper_bound: Option<u32>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct AnsweredPlan {
    pub position: Member<Triple>,
    pub admitted: Member<Admitted>,
    pub metrics: Value,
    pub iterations: Member<Whole>,
    pub upper_bound: Member<Whole>,
    #[serde(flatten)]
    pub unknown: Map<String, Value>,
}

#[derive(Deserialize)]
#[serde(untagged)]
pub enum Admitted {
    Numbers(List<Whole>),
    Flags(List<bool>),
}
