//! Which cells of a plan lie on the curves over one key. Every other parameter is held at one value, and
//! every other option makes a curve of its own, so that a dot is one cell and nothing is averaged.

use std::collections::{HashMap, HashSet};

use broadfarm_plan::{AlgorithmChoice, Axis, OptionAxis, Plan};
use broadfarm_sim::{OptionValue, Options, Value};
use serde::Serialize;

const UNSET: &str = "(unset)";
const DEFAULT: &str = "(default)";
const MOST_VALUES_OFFERED: usize = 1000;

/// What the user has chosen: `sweep`, `result`, `x`, the `hidden` curves, and a value for any held parameter.
pub(crate) type Choices = HashMap<String, String>;

/// A parameter or an option that takes several values.
#[derive(Clone, Copy)]
pub(super) enum Key<'a> {
    Parameter(&'a Axis),
    Option(&'a OptionAxis),
}

impl Key<'_> {
    pub fn all(plan: &Plan) -> Vec<Key<'_>> {
        let parameters = plan.axes.iter().filter(|axis| axis.values.len() > 1 || axis.is_sometimes_unset);
        let options = plan.option_axes.iter().filter(|axis| axis.values.len() > 1 || axis.is_sometimes_unset);
        parameters.map(Key::Parameter).chain(options.map(Key::Option)).collect()
    }

    pub fn name(self) -> String {
        match self {
            Key::Parameter(axis) => axis.spec.name.to_owned(),
            Key::Option(axis) => axis.key(),
        }
    }

    pub fn title(self) -> String {
        match self {
            Key::Parameter(Axis { spec, .. }) if spec.unit.is_empty() => spec.label.to_owned(),
            Key::Parameter(Axis { spec, .. }) => format!("{} ({})", spec.label, spec.unit),
            Key::Option(axis) => axis.key(),
        }
    }

    pub fn has_numbers(self) -> bool {
        match self {
            Key::Parameter(axis) => !matches!(axis.values[0], Value::Text(_)),
            Key::Option(axis) => axis.values.iter().all(|value| matches!(value, OptionValue::Number(_))),
        }
    }

    /// `None` for an option of another algorithm.
    fn value(self, plan: &Plan, point: u64, algorithm: &AlgorithmChoice) -> Option<String> {
        match self {
            Key::Parameter(axis) => Some(spelled(plan, plan.value_at(point, axis.spec.name))),
            Key::Option(axis) => (axis.algorithm == algorithm.name)
                .then(|| algorithm.options.get(&axis.option).map_or(DEFAULT.to_owned(), ToString::to_string)),
        }
    }
}

/// As the views spell it: a file by its path.
pub(super) fn spelled(plan: &Plan, value: Option<&Value>) -> String {
    match value {
        Some(Value::Text(text)) => plan.path_of(text).unwrap_or(text).to_owned(),
        _ => value.map_or(UNSET.to_owned(), Value::to_string),
    }
}

#[derive(Clone, Serialize)]
pub(super) struct Held {
    name: &'static str,
    title: String,
    value: String,
    /// Those that occur beside the values held before this one.
    values: Vec<String>,
}

pub(super) struct Cell {
    pub point: u64,
    pub algorithm: usize,
    /// `None` where the algorithm does not depend on the key, so that its result holds for every value.
    pub x: Option<String>,
    /// The values of the keys that advance with it.
    pub along: String,
}

pub(super) struct Slice<'a> {
    plan: &'a Plan,
    pub x: Option<Key<'a>>,
    companions: Vec<Key<'a>>,
    pub held: Vec<Held>,
    pub points: Vec<u64>,
}

impl<'a> Slice<'a> {
    /// A choice that the plan does not have gives way to the default.
    pub fn new(plan: &'a Plan, choices: &Choices) -> Self {
        let keys = Key::all(plan);
        let x = keys.iter().find(|key| Some(&key.name()) == choices.get("x")).or(keys.first()).copied();
        let x_name = x.map(Key::name).unwrap_or_default();
        let group =
            plan.design.together.iter().chain([&plan.design.listed]).find(|group| group.contains(&x_name));
        let (companions, others): (Vec<Key>, Vec<Key>) = keys
            .into_iter()
            .filter(|key| key.name() != x_name)
            .partition(|key| group.is_some_and(|group| group.contains(&key.name())));
        let mut slice =
            Self { plan, x, companions, held: Vec::new(), points: (0..plan.point_count()).collect() };
        for key in others {
            if let Key::Parameter(axis) = key {
                slice.hold(axis, choices.get(axis.spec.name));
            }
        }
        slice
    }

    fn hold(&mut self, axis: &Axis, chosen: Option<&String>) {
        let (plan, name) = (self.plan, axis.spec.name);
        let at: Vec<String> =
            self.points.iter().map(|&point| spelled(plan, plan.value_at(point, name))).collect();
        let usual = match plan.design.base.iter().find(|(key, _)| key == name) {
            Some((_, base)) => base.clone().map(Value::Text),
            None => axis.spec.default_value(),
        };
        let usual = spelled(plan, usual.as_ref());
        let value =
            chosen.into_iter().chain([&usual]).find(|value| at.contains(value)).unwrap_or(&at[0]).clone();
        let mut is_at_value = at.iter().map(|other| *other == value);
        self.points.retain(|_| is_at_value.next() == Some(true));
        let mut seen = HashSet::new();
        let offered = at
            .iter()
            .filter(|&other| seen.insert(other) && (seen.len() <= MOST_VALUES_OFFERED || *other == value));
        let values = offered.cloned().collect();
        self.held.push(Held { name, title: Key::Parameter(axis).title(), value, values });
    }

    /// Whether other keys change at will from one dot to the next, so that a line would mislead.
    pub fn is_sample(&self) -> bool {
        self.companions.first().is_some_and(|key| self.plan.design.listed.contains(&key.name()))
    }

    /// Each curve's name and cells.
    pub fn curves(&self) -> Vec<(String, Vec<Cell>)> {
        let (plan, mut curves) = (self.plan, Vec::<(String, Vec<Cell>)>::new());
        for (algorithm, choice) in plan.algorithms.iter().enumerate() {
            let cell = |&point: &u64| {
                let pair = |key: &Key| Some(format!("{} = {}", key.name(), key.value(plan, point, choice)?));
                let along = self.companions.iter().filter_map(pair).collect::<Vec<_>>().join(", ");
                Cell { point, algorithm, x: self.x.and_then(|x| x.value(plan, point, choice)), along }
            };
            let cells: Vec<Cell> =
                self.points.iter().filter(|&&point| plan.covers(point, algorithm)).map(cell).collect();
            let Some(first) = cells.first() else { continue };
            let name = match first.x {
                Some(_) => self.name_without_drawn_options(choice),
                None if self.points.len() == 1 => choice.label(),
                // The points differ, and no value of another algorithm's option is theirs.
                None => continue,
            };
            match curves.iter_mut().find(|(other, _)| *other == name) {
                Some((_, earlier)) => earlier.extend(cells),
                None => curves.push((name, cells)),
            }
        }
        curves
    }

    fn name_without_drawn_options(&self, choice: &AlgorithmChoice) -> String {
        let is_drawn = |option: &str| {
            self.x.iter().chain(&self.companions).any(|key| key.name() == format!("{}.{option}", choice.name))
        };
        let mut rest = Options::default();
        for (option, value) in choice.options.iter().filter(|(option, _)| !is_drawn(option)) {
            rest.set(option, value.clone()).expect("a part of valid options is valid");
        }
        rest.label(&choice.name)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each curve's name, with each dot's value and the key of its point.
    fn drawn(body: &str, choices: &[(&str, &str)]) -> Vec<String> {
        let plan = Plan::parse("s", &format!("name = 's'\n{body}"), &[]).unwrap();
        let choices = choices.iter().map(|&(key, value)| (key.to_owned(), value.to_owned())).collect();
        let dot = |cell: &Cell| {
            format!(" {}[{}]", cell.x.as_deref().unwrap_or("any"), plan.point(cell.point).unwrap().key())
        };
        let curves = Slice::new(&plan, &choices).curves();
        curves
            .iter()
            .map(|(name, cells)| format!("{name}:{}", cells.iter().map(dot).collect::<String>()))
            .collect()
    }

    #[test]
    fn other_parameters_are_held_and_other_options_make_curves() {
        let sweep =
            "algorithms = ['a', 'b']\nalgorithm.a.k = [1, 2]\n[scenario]\nusers = [7, 500]\narea_m = [1, 2]";
        let over_users = " 7[area_m=2 users=7] 500[area_m=2]";
        let expected = ["a(k=1)", "a(k=2)", "b"].map(|name| format!("{name}:{over_users}"));
        assert_eq!(drawn(sweep, &[("area_m", "2")]), expected);
        assert_eq!(
            drawn(sweep, &[("x", "a.k"), ("area_m", "9")]),
            ["a: 1[area_m=1] 2[area_m=1]", "b: any[area_m=1]"]
        );
    }

    #[test]
    fn keys_that_advance_together_are_not_held() {
        let sweep = "algorithms = ['a', 'b']\nalgorithm.a.k = [1, 2]\nscenario.users = [7, 8]\n\
                     design.together = ['users', 'a.k']";
        assert_eq!(drawn(sweep, &[]), ["a: 7[users=7] 8[users=8]", "b: 7[users=7] 8[users=8]"]);
        assert_eq!(drawn(sweep, &[("x", "a.k")]), ["a: 1[users=7] 2[users=8]"]);
    }

    #[test]
    fn one_at_a_time_the_others_are_held_at_the_base() {
        let sweep = "algorithms = ['a']\n[scenario]\nusers = [500, 8]\nvisibility_km = [2]\n\
                     [design]\none_at_a_time = true\nbase = { users = 8 }";
        assert_eq!(drawn(sweep, &[]), ["a: 8[users=8] 500[]"]);
        assert_eq!(
            drawn(sweep, &[("x", "visibility_km")]),
            ["a: (unset)[users=8] 2[users=8 visibility_km=2]"]
        );
    }
}
