//! What a layout shows and leaves out, in the figure's footnote and in its file name.

use std::collections::BTreeSet;

use broadfarm_sim::Spec;

use super::layout::Layout;
use super::request::{PlotKind, PlotRequest};
use crate::draw::Framing;
use crate::file_name::{fingerprint, safe_name};
use crate::quantity::Quantity;
use crate::study::Wording;

const MOST_NAME_BYTES: usize = 200;
/// Of an axis that advances with a drawn one.
const MOST_LISTED_VALUES: usize = 8;

impl Layout<'_> {
    /// The axes that a sweep varies and that are not drawn, each with its levels in the figure.
    fn undrawn(&self, sweep: usize) -> Vec<(usize, BTreeSet<usize>)> {
        let (study, roles) = (self.study, self.roles());
        let axes = study
            .varied_axes()
            .filter(|axis| !roles.contains(axis) && study.sweeps[sweep].varies(&study.axes[*axis]));
        axes.map(|axis| (axis, self.levels(axis, Some(sweep)))).collect()
    }

    pub fn remarks(&self) -> Vec<String> {
        let (study, roles, mut remarks) = (self.study, self.roles(), Vec::new());
        for (place, sweep) in study.sweeps.iter().enumerate() {
            let (mut sentences, mut bases, mut scattered) = (Vec::new(), Vec::new(), Vec::new());
            for (index, levels) in self.undrawn(place) {
                let axis = &study.axes[index];
                let leader = roles.iter().find(|&&role| sweep.ties(axis, &study.axes[role]));
                match (levels.first().filter(|_| levels.len() == 1), leader) {
                    (Some(&level), _) if sweep.base(axis) == Some(level) => {
                        bases.push(format!("{} = {}", axis.name, axis.levels[level].shown));
                    }
                    (Some(&level), _) => {
                        let (value, count) = (&axis.levels[level].shown, axis.levels.len());
                        sentences.push(format!("Only {} = {value}, one of {count} values.", axis.name));
                    }
                    (None, Some(_)) if sweep.lists(axis) => scattered.push(axis.name.as_str()),
                    (None, Some(&leader)) if !self.twins(leader).contains(&index) => {
                        sentences.extend(self.pairing(place, leader, index));
                    }
                    _ => {}
                }
            }
            if self.is_sensitivity() {
                sentences.insert(
                    0,
                    "Each panel varies one axis, with the others at their dashed lines.".to_owned(),
                );
            } else if self.parts.len() > 1 {
                sentences
                    .insert(0, "Each panel shows all points, which differ in the other axes too.".to_owned());
            }
            sentences.extend((!bases.is_empty()).then(|| format!("At the base: {}.", bases.join(", "))));
            sentences.extend(
                (!scattered.is_empty())
                    .then(|| format!("The points differ also in {}.", scattered.join(", "))),
            );
            remarks.push((sweep.name(), sentences));
        }
        let is_shared = |sentence: &String| remarks.iter().all(|(_, others)| others.contains(sentence));
        let mut said: Vec<String> =
            remarks[0].1.iter().filter(|sentence| is_shared(sentence)).cloned().collect();
        for (sweep, sentences) in &remarks {
            said.extend(
                sentences.iter().filter(|sentence| !is_shared(sentence)).map(|own| format!("{sweep}: {own}")),
            );
        }
        said
    }

    pub fn is_sensitivity(&self) -> bool {
        let has_base = |x: usize| self.study.sweeps[0].base(&self.study.axes[x]).is_some();
        self.parts.len() > 1 && self.parts.iter().all(|part| part.x.is_some_and(has_base))
    }

    /// The axes that are tied to `axis` and always have its value, as the altitudes of a fixed height do.
    pub fn twins(&self, axis: usize) -> Vec<usize> {
        let study = self.study;
        let value =
            |cell, axis: usize| study.level(cell, axis).map(|level| &study.axes[axis].levels[level].exact);
        let is_twin = |&other: &usize| {
            let (one, two) = (&study.axes[axis], &study.axes[other]);
            let is_paired = study.sweeps.iter().all(|sweep| sweep.ties(one, two) && !sweep.lists(one));
            other != axis
                && is_paired
                && one.unit() == two.unit()
                && self.cells().all(|cell| value(cell, axis) == value(cell, other))
        };
        study.varied_axes().filter(is_twin).collect()
    }

    fn pairing(&self, sweep: usize, leader: usize, follower: usize) -> Option<String> {
        let study = self.study;
        let cells = self.cells().filter(|&cell| study.sweep_of(cell) == sweep);
        let pair = |cell| Some((study.levels(cell, leader)[0], study.level(cell, follower)?));
        let pairs: BTreeSet<(usize, usize)> = cells.filter_map(pair).collect();
        let mut values: Vec<&str> =
            pairs.iter().map(|&(_, level)| study.axes[follower].levels[level].shown.as_str()).collect();
        if values.len() > MOST_LISTED_VALUES {
            values.splice(2..values.len() - 1, ["…"]);
        }
        let [leader, follower] = [leader, follower].map(|axis| &study.axes[axis].name);
        (!values.is_empty()).then(|| format!("{follower} advances with {leader}: {}.", values.join(", ")))
    }

    /// Differs whenever the request does, so that one figure does not overwrite another.
    /// `baseline` is a label, and `chosen` the algorithms as they were named, if they are not all.
    pub fn file_name(
        &self,
        request: &PlotRequest,
        quantity: Quantity,
        baseline: Option<&str>,
        chosen: &[String],
    ) -> String {
        let study = self.study;
        let name = |axis: usize| &study.axes[axis].name;
        let sweeps: Vec<&str> = study.sweeps.iter().map(|sweep| sweep.name()).collect();
        let mut parts = vec![sweeps.join("-with-"), quantity.name.to_owned()];
        parts.extend((request.kind != PlotKind::Mean).then(|| request.kind.name().to_owned()));
        parts.extend(baseline.map(|baseline| format!("over-{baseline}")));
        match &self.parts[..] {
            [only] => parts.extend(
                only.x.filter(|_| study.varied_axes().count() > 1).map(|x| format!("by-{}", name(x))),
            ),
            _ if self.is_sensitivity() => parts.push("sensitivity".to_owned()),
            _ => parts.push("points".to_owned()),
        }
        for (axis, role) in [(self.panels, "panels"), (self.heat_map, "and"), (self.curves, "curves")] {
            parts.extend(axis.map(|axis| format!("{role}-{}", name(axis))));
        }
        for (place, sweep) in study.sweeps.iter().enumerate() {
            for (axis, levels) in self.undrawn(place) {
                let is_asked = request.held.iter().any(|(held, _)| held == name(axis));
                let is_usual = |level: usize| !is_asked && sweep.base(&study.axes[axis]) == Some(level);
                let only = levels.first().filter(|&&level| levels.len() == 1 && !is_usual(level));
                let is_file =
                    Spec::find(name(axis)).is_ok_and(|spec| spec.kind == broadfarm_sim::Kind::UsersFile);
                // A path could be of any length.
                let value = |&level: &usize| {
                    if is_file {
                        (level + 1).to_string()
                    } else {
                        study.axes[axis].levels[level].exact.clone()
                    }
                };
                let held = only.map(|level| format!("{}-{}", name(axis), value(level)));
                parts.extend(held.filter(|held| !parts.contains(held)));
            }
        }
        parts.extend((!chosen.is_empty()).then(|| format!("only-{}", chosen.join("-"))));
        parts.extend(
            (request.wording != Wording::default()).then(|| fingerprint(&format!("{:?}", request.wording))),
        );
        parts.extend(
            (request.framing != Framing::default()).then(|| fingerprint(&format!("{:?}", request.framing))),
        );
        safe_name(&parts.join("-"), MOST_NAME_BYTES)
    }
}
