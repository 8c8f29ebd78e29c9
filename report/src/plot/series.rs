//! Sorts a layout's cells into panels and curves, and gives those their names and styles.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::layout::{Layout, Part};
use super::request::{PlotKind, PlotRequest};
use crate::ReportError;
use crate::draw::{BLACK, Chart, Curve, Framing, Marker, Panel, Scale, Style, Styles};
use crate::quantity::with_unit;
use crate::study::{Cell, Wording};

/// One curve, or one row of boxes.
pub(super) struct Series {
    pub label: String,
    /// Whether the legend names it, rather than its algorithm and its dashes apart.
    pub is_in_legend: bool,
    pub style: Style,
    /// Each cell with its level on x, ascending. Without an axis, the level is 0.
    pub entries: Vec<(usize, Cell)>,
}

impl Series {
    /// A curve of its own making, under the series's name.
    pub fn named(&self, curve: Curve) -> Curve {
        Curve { label: self.label.clone(), is_in_legend: self.is_in_legend, ..curve }
    }
}

/// The curves of one panel.
pub(super) struct Group<'a> {
    pub heading: Option<String>,
    pub part: &'a Part,
    pub series: Vec<Series>,
}

pub(super) struct Arrangement<'a> {
    pub layout: &'a Layout<'a>,
    pub wording: &'a Wording,
    pub framing: Framing,
    pub groups: Vec<Group<'a>>,
    keys: Vec<Vec<(String, Style)>>,
}

/// What tells curves of one algorithm apart: the sweep, and the level of a parameter that is drawn as curves.
type Variation = (usize, Option<usize>);

impl<'a> Arrangement<'a> {
    pub fn new(layout: &'a Layout<'a>, request: &'a PlotRequest, styles: &Styles) -> Self {
        let study = layout.study;
        let mut this = Arrangement {
            layout,
            wording: &request.wording,
            framing: request.framing,
            groups: Vec::new(),
            keys: Vec::new(),
        };
        let (kind_of, kinds) = this.kinds();
        let parameter = layout.curves.filter(|&axis| !study.axes[axis].is_option());
        let variation = |cell| (study.sweep_of(cell), parameter.and_then(|axis| study.level(cell, axis)));
        let variations: Vec<Variation> =
            layout.cells().map(variation).collect::<BTreeSet<_>>().into_iter().collect();
        let is_line = |x: usize| study.axes[x].is_numeric() && request.kind != PlotKind::Box;
        let has_lines = layout.has_own_x || layout.parts.iter().all(|part| part.x.is_some_and(is_line));
        let dashes = Style::of_points(BLACK, Marker::None);
        let varies_dashes = has_lines
            && (kinds.len() > 1 || study.sweeps.len() > 1)
            && variations.len() > 1
            && dashes.with_dashes(variations.len() - 1).is_some();
        let styles_of_a_kind = if varies_dashes { 1 } else { variations.len() };
        let names: Vec<&str> = kinds.iter().flat_map(|&(_, name)| [name].repeat(styles_of_a_kind)).collect();
        let styles = styles.of_curves(&names);
        let has_two_legends = varies_dashes && kinds.len() > 1;
        if has_two_legends {
            let solid = kinds
                .iter()
                .zip(&styles)
                .filter_map(|((label, _), style)| Some((label.clone(), style.with_dashes(0)?)));
            let only_axis = parameter.filter(|_| study.sweeps.len() == 1);
            let text = |(sweep, level): Variation| match only_axis.zip(level) {
                Some((axis, level)) => {
                    this.own_text(axis, level).unwrap_or_else(|| study.axes[axis].with_unit(level))
                }
                None => this.variation_text((sweep, level)),
            };
            let dashed = variations
                .iter()
                .zip(0..)
                .filter_map(|(&one, place)| Some((text(one), dashes.with_dashes(place)?)));
            let heading = only_axis.map(|axis| (format!("{}:", this.axis_label(axis)), dashes));
            this.keys = vec![solid.collect(), heading.into_iter().chain(dashed).collect()];
        }
        for part in &layout.parts {
            let mut panels: BTreeMap<usize, BTreeMap<(usize, usize), Vec<_>>> = BTreeMap::new();
            let levels = |cell, axis: Option<usize>| axis.map_or(vec![0], |axis| study.levels(cell, axis));
            for &cell in &part.cells {
                let curve =
                    (kind_of[&cell.algorithm], variations.partition_point(|&other| other < variation(cell)));
                for panel in levels(cell, layout.panels) {
                    let entries = panels.entry(panel).or_default().entry(curve).or_default();
                    entries.extend(levels(cell, part.x).into_iter().map(|level| (level, cell)));
                }
            }
            for (level, curves) in panels {
                let series = |((kind, place), mut entries): ((usize, usize), Vec<(usize, Cell)>)| {
                    entries.sort_unstable();
                    let name = &kinds[kind].0;
                    let style = match styles[kind].with_dashes(place).filter(|_| varies_dashes) {
                        Some(style) => style,
                        None => styles[kind * styles_of_a_kind + place],
                    };
                    let detail = this.variation_text(variations[place]);
                    let label = if detail.is_empty() { name.clone() } else { format!("{name}, {detail}") };
                    Series { label, is_in_legend: !has_two_legends, style, entries }
                };
                let series = curves.into_iter().map(series).collect();
                this.groups.push(Group {
                    heading: layout.panels.map(|axis| this.describe(axis, level)),
                    part,
                    series,
                });
            }
        }
        this
    }

    /// The algorithms as the legend tells them apart, which is not by the options that are drawn otherwise.
    /// Gives the place of each of the study's among them, and their labels and names.
    fn kinds(&self) -> (HashMap<usize, usize>, Vec<(String, &'a str)>) {
        let (layout, study) = (self.layout, self.layout.study);
        let drawn: Vec<usize> =
            layout.roles().into_iter().filter(|&axis| Some(axis) != layout.curves).collect();
        let (mut kind_of, mut identities, mut labels, mut names) =
            (HashMap::new(), Vec::new(), Vec::new(), Vec::new());
        for cell in layout.cells() {
            kind_of.entry(cell.algorithm).or_insert_with(|| {
                let algorithm = &study.algorithms[cell.algorithm];
                let sweep = &study.sweeps[algorithm.sweep];
                let is_shown = |axis| Some(axis) == layout.curves || !layout.follows(sweep, axis, &drawn);
                let shown: Vec<_> = algorithm.levels.iter().filter(|&&(axis, _)| is_shown(axis)).collect();
                let identity = (&algorithm.name, shown);
                identities.iter().position(|known| *known == identity).unwrap_or_else(|| {
                    labels.push(self.wording.algorithm(study, cell.algorithm, is_shown));
                    names.push(algorithm.name.as_str());
                    identities.push(identity);
                    identities.len() - 1
                })
            });
        }
        (kind_of, labels.into_iter().zip(names).collect())
    }

    /// The user's title for x, unless the panels have different axes there.
    pub fn x_label(&self) -> Option<&String> {
        self.wording.x_label.as_ref().filter(|_| self.layout.parts.len() == 1)
    }

    fn variation_text(&self, (sweep, level): Variation) -> String {
        let study = self.layout.study;
        let name = study.sweeps[sweep].name();
        let name = (study.sweeps.len() > 1).then(|| self.wording.name(name).unwrap_or(name.to_owned()));
        let value = self.layout.curves.zip(level).map(|(axis, level)| self.describe(axis, level));
        name.into_iter().chain(value).collect::<Vec<_>>().join(", ")
    }

    /// The user's text for a value of an axis.
    pub fn own_text(&self, axis: usize, level: usize) -> Option<String> {
        self.wording.value(self.layout.study, axis, level)
    }

    /// As in "Visibility: 2.5 km".
    fn describe(&self, axis: usize, level: usize) -> String {
        let usual =
            || format!("{}: {}", self.axis_label(axis), self.layout.study.axes[axis].with_unit(level));
        self.own_text(axis, level).unwrap_or_else(usual)
    }

    fn axis_label(&self, axis: usize) -> String {
        let axes = &self.layout.study.axes;
        if let Some(label) = self.wording.name(&axes[axis].name) {
            return label;
        }
        let both: Vec<&str> =
            [axis].into_iter().chain(self.layout.twins(axis)).map(|one| axes[one].name.as_str()).collect();
        if both.len() == 2 && both.contains(&"min_altitude_m") && both.contains(&"max_altitude_m") {
            return "Fixed altitude".to_owned();
        }
        [axis]
            .into_iter()
            .chain(self.layout.twins(axis))
            .map(|one| axes[one].label())
            .collect::<Vec<_>>()
            .join(" = ")
    }

    pub fn axis_title(&self, axis: usize) -> String {
        with_unit(&self.axis_label(axis), self.layout.study.axes[axis].unit())
    }

    /// Refuses a figure that would draw two points in one place. `up` is a heat map's y axis.
    pub fn require_one_cell_a_place(&self, up: Option<usize>) -> Result<(), ReportError> {
        let study = self.layout.study;
        for series in self.groups.iter().flat_map(|group| &group.series) {
            let mut taken = HashMap::new();
            for &(level, cell) in &series.entries {
                for row in up.map_or(vec![0], |axis| study.levels(cell, axis)) {
                    if let Some(other) = taken.insert((level, row), cell)
                        && let Some(axis) = study
                            .varied_axes()
                            .find(|&axis| study.level(cell, axis) != study.level(other, axis))
                    {
                        let name = &study.axes[axis].name;
                        return Err(ReportError::Request(format!(
                            "points that differ in `{name}` fall on one place of this figure; \
                             draw `{name}` too, or hold it with --where"
                        )));
                    }
                }
            }
        }
        Ok(())
    }

    pub fn chart<T>(&self, y: Scale, panels: Vec<Panel<T>>) -> Chart<T> {
        let has_small_panels = self.layout.parts.len() > 1;
        Chart { title: self.wording.title.clone(), y, keys: self.keys.clone(), panels, has_small_panels }
    }
}
