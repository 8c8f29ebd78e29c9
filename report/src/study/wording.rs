//! A user's own words for a figure or a table.

use broadfarm_sim::Options;

use super::design::Study;
use crate::ReportError;
use crate::quantity::{algorithm_label, with_unit};

/// A footnote names no more algorithms than this.
const MOST_NAMED: usize = 10;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Wording {
    pub title: Option<String>,
    pub x_label: Option<String>,
    pub y_label: Option<String>,
    /// An algorithm, a sweep, an axis or one of its values, with the text to show for it.
    pub labels: Vec<(String, String)>,
    pub omits_note: bool,
}

impl Wording {
    pub(crate) fn check(&self, study: &Study) -> Result<(), ReportError> {
        let axes = || study.varied_axes().map(|axis| &study.axes[axis]);
        let names =
            || study.sweeps.iter().map(|sweep| sweep.name()).chain(axes().map(|axis| axis.name.as_str()));
        for (name, _) in &self.labels {
            let is_value = axes().any(|axis| axis.level(name).is_some());
            if !is_value && !names().any(|known| known == name) && study.find_algorithms(name).is_err() {
                let known: Vec<&str> =
                    study.algorithms.iter().map(|one| one.label.as_str()).chain(names()).collect();
                let what = "an algorithm, a sweep, an axis or a value that --label can name";
                return Err(ReportError::unknown(name, what, &known));
            }
        }
        Ok(())
    }

    /// The last text that was given for something that `is_meant` recognises.
    fn label(&self, is_meant: impl Fn(&str) -> bool) -> Option<String> {
        self.labels.iter().rev().find(|(name, _)| is_meant(name)).map(|(_, text)| text.clone())
    }

    /// The user's text for a sweep or an axis.
    pub(crate) fn name(&self, name: &str) -> Option<String> {
        self.label(|text| text == name)
    }

    /// An axis's label, in the user's words if there are any, with its unit.
    pub(crate) fn axis_title(&self, study: &Study, axis: usize) -> String {
        let axis = &study.axes[axis];
        self.name(&axis.name).map_or_else(|| axis.title(), |label| with_unit(&label, axis.unit()))
    }

    /// The user's text for a value of an axis.
    pub(crate) fn value(&self, study: &Study, axis: usize, level: usize) -> Option<String> {
        self.label(|text| study.axes[axis].level(text) == Some(level))
    }

    /// An algorithm in the user's words, or with the options that `is_shown` picks.
    pub(crate) fn algorithm(&self, study: &Study, place: usize, is_shown: impl Fn(usize) -> bool) -> String {
        let algorithm = &study.algorithms[place];
        let has_options =
            |text: &str| Options::from_label(text).is_ok_and(|(_, options)| !options.is_empty());
        let is_label = |text: &str| {
            has_options(text) && study.find_algorithms(text).is_ok_and(|found| found.contains(&place))
        };
        self.label(is_label).unwrap_or_else(|| match self.name(&algorithm.name) {
            Some(name) => {
                study.caption_with(place, &name, |axis| is_shown(axis) && study.axes[axis].levels.len() > 1)
            }
            None => study.caption_with(place, &algorithm_label(&algorithm.name), is_shown),
        })
    }

    /// A sentence that names the algorithms which lack `result`, if any do.
    pub(crate) fn left_out(&self, study: &Study, lacking: &[usize], result: &str) -> Option<String> {
        let mut names: Vec<String> = Vec::new();
        for &place in lacking {
            let name = &study.algorithms[place].name;
            let is_partly = (0..study.algorithms.len())
                .any(|other| study.algorithms[other].name == *name && !lacking.contains(&other));
            let mut text = match is_partly {
                true => self.algorithm(study, place, |_| true),
                false => self.name(name).unwrap_or_else(|| algorithm_label(name)),
            };
            if is_partly && study.sweeps.len() > 1 {
                text = format!("{text} of {}", study.sweeps[study.algorithms[place].sweep].name());
            }
            if !names.contains(&text) {
                names.push(text);
            }
        }
        if names.len() > MOST_NAMED {
            let more = format!("and {} more", names.len() - MOST_NAMED);
            names.splice(MOST_NAMED.., [more]);
        }
        (!names.is_empty()).then(|| format!("There is no value of {result} for {}.", names.join(", ")))
    }
}
