//! Gives each axis one part in a figure: along x, second axis, curves, or held at a value.
//! An axis that is tied to a drawn one goes along with it, and a free option gives curves of its own.

use std::cmp::Reverse;
use std::collections::{BTreeSet, HashMap, HashSet};

use super::request::{PlotKind, PlotRequest, SecondAxis};
use crate::ReportError;
use crate::study::{Cell, Study, Sweep};

/// A second axis with more values than this becomes a heat map, unless panels are asked for.
const USUAL_PANELS: usize = 6;
/// Where the user names x, curves are wanted, and a second axis gets up to this many panels.
const PANELS_OVER_A_NAMED_X: usize = 12;
/// Beyond this many combinations of options, some options are held.
const USUAL_CURVES: usize = 12;
const MOST_PANELS_OR_CURVES: usize = 24;

/// The cells that are drawn over one axis, or side by side where there is none.
pub(super) struct Part {
    pub x: Option<usize>,
    pub cells: Vec<Cell>,
}

/// Axes are given by their place in the study's.
pub(super) struct Layout<'a> {
    pub study: &'a Study,
    /// Several, where each axis of a design gets a panel of its own.
    pub parts: Vec<Part>,
    pub panels: Option<usize>,
    pub heat_map: Option<usize>,
    pub curves: Option<usize>,
    /// Whether x is no axis of the sweep, but the result itself or the steps of a trace.
    pub has_own_x: bool,
}

impl<'a> Layout<'a> {
    pub fn choose(
        study: &'a Study,
        request: &PlotRequest,
        algorithms: &[usize],
        has_own_x: bool,
    ) -> Result<Self, ReportError> {
        let mut claimed = Vec::new();
        let mut claim = |axis: usize| {
            if claimed.contains(&axis) {
                return Err(ReportError::Request(format!(
                    "the axis `{}` is named twice",
                    study.axes[axis].name
                )));
            }
            claimed.push(axis);
            Ok(axis)
        };
        let mut cells: Vec<Cell> =
            algorithms.iter().flat_map(|&algorithm| study.cells_of(algorithm)).collect();
        for held in &request.held {
            let (axis, level) = study.find_held(held)?;
            claim(axis)?;
            cells.retain(|&cell| study.levels(cell, axis).contains(&level));
        }
        let mut role = |name: Option<&String>| name.map(|name| claim(study.find_axis(name)?)).transpose();
        let (x, curves) = (role(request.x.as_ref())?, role(request.curves.as_ref())?);
        let (panels, heat_map) = match &request.second {
            Some(SecondAxis::Panels(name)) => (role(Some(name))?, None),
            Some(SecondAxis::HeatMap(name)) => (None, role(Some(name))?),
            None => (None, None),
        };
        let mut layout =
            Layout { study, parts: vec![Part { x, cells }], panels, heat_map, curves, has_own_x };
        layout.choose_the_rest(request.kind);
        layout.check(request)?;
        let may_hold_options = !request.algorithms.iter().any(|name| name.contains('('));
        for part in 0..layout.parts.len() {
            layout.parts[part].cells = layout.with_the_rest_held(&layout.parts[part], may_hold_options);
        }
        Ok(layout)
    }

    /// The axes that are drawn.
    pub fn roles(&self) -> Vec<usize> {
        self.parts
            .iter()
            .map(|part| part.x)
            .chain([self.panels, self.heat_map, self.curves])
            .flatten()
            .collect()
    }

    pub fn cells(&self) -> impl Iterator<Item = Cell> {
        self.parts.iter().flat_map(|part| part.cells.iter().copied())
    }

    /// The levels that the cells have on an axis, in one sweep or in all.
    pub fn levels(&self, axis: usize, sweep: Option<usize>) -> BTreeSet<usize> {
        let cells = self.cells().filter(|&cell| sweep.is_none_or(|sweep| self.study.sweep_of(cell) == sweep));
        cells.filter_map(|cell| self.study.level(cell, axis)).collect()
    }

    /// Whether an axis is one of `drawn`, or is tied to one.
    pub fn follows(&self, sweep: &Sweep, axis: usize, drawn: &[usize]) -> bool {
        drawn
            .iter()
            .any(|&other| other == axis || sweep.ties(&self.study.axes[axis], &self.study.axes[other]))
    }

    fn follows_anywhere(&self, axis: usize, drawn: &[usize]) -> bool {
        self.study.sweeps.iter().any(|sweep| self.follows(sweep, axis, drawn))
    }

    /// Whether each of its values goes with only one value of each axis that is tied to it.
    fn is_decisive(&self, axis: usize) -> bool {
        let study = self.study;
        study.varied_axes().filter(|&other| other != axis && self.follows_anywhere(other, &[axis])).all(
            |other| {
                let mut partners = HashMap::new();
                self.cells().all(|cell| match study.level(cell, axis).zip(study.level(cell, other)) {
                    Some((level, partner)) => {
                        *partners.entry((study.sweep_of(cell), level)).or_insert(partner) == partner
                    }
                    None => true,
                })
            },
        )
    }

    /// The axes that every sweep varies and that have no part yet, with their sizes. The best for x is first.
    fn candidates(&self) -> Vec<(usize, usize)> {
        let (study, roles) = (self.study, self.roles());
        let is_free = |axis: &usize| {
            !roles.contains(axis) && study.sweeps.iter().all(|sweep| sweep.varies(&study.axes[*axis]))
        };
        let sized = study.varied_axes().filter(is_free).map(|axis| (axis, self.levels(axis, None).len()));
        let mut candidates: Vec<(usize, usize)> = sized.filter(|&(_, size)| size > 1).collect();
        candidates.sort_by_key(|&(axis, size)| {
            let makes_curves = study.axes[axis].is_numeric() && size > 2;
            (self.follows_anywhere(axis, &roles), study.axes[axis].is_option(), Reverse((makes_curves, size)))
        });
        candidates
    }

    fn has_base(&self, axis: usize) -> bool {
        self.study.sweeps.iter().all(|sweep| sweep.base(&self.study.axes[axis]).is_some())
    }

    /// The axes of a one-at-a-time design, or else those of a list of points, for a panel each.
    fn axes_of_design(&self, kind: PlotKind) -> Vec<usize> {
        let (study, mut axes) = (self.study, Vec::new());
        let candidates: Vec<usize> = self.candidates().into_iter().map(|(axis, _)| axis).collect();
        for &axis in &candidates {
            if self.has_base(axis) && !self.follows_anywhere(axis, &axes) {
                axes.push(axis);
            }
        }
        let is_listed = |axis: &usize| study.sweeps.iter().all(|sweep| sweep.lists(&study.axes[*axis]));
        if axes.len() < 2 && kind.shows_means() && candidates.first().is_some_and(is_listed) {
            axes = candidates.into_iter().filter(is_listed).collect();
        }
        axes.sort_unstable();
        axes
    }

    fn choose_the_rest(&mut self, kind: PlotKind) {
        let lacks_second = self.panels.or(self.heat_map).is_none();
        let has_named_x = self.parts[0].x.is_some();
        if !has_named_x && !self.has_own_x {
            let axes = self.axes_of_design(kind);
            if lacks_second && axes.len() > 1 {
                let cells = self.parts.remove(0).cells;
                self.parts = axes.into_iter().map(|x| Part { x: Some(x), cells: cells.clone() }).collect();
                return;
            }
            self.parts[0].x = self.candidates().first().map(|&(axis, _)| axis);
        }
        let roles = self.roles();
        let most_panels = if has_named_x { PANELS_OVER_A_NAMED_X } else { USUAL_PANELS };
        let may_heat = kind.shows_means()
            && !has_named_x
            && self.curves.is_none()
            && self.parts[0].x.is_some_and(|x| self.is_decisive(x));
        let suits = |&(axis, size): &(usize, usize)| {
            let is_apart = !self.study.axes[axis].is_option()
                && !self.has_base(axis)
                && !self.follows_anywhere(axis, &roles);
            lacks_second && is_apart && (size <= most_panels || may_heat) && self.is_decisive(axis)
        };
        match self.candidates().into_iter().find(suits) {
            Some((axis, size)) if size <= most_panels => self.panels = Some(axis),
            Some((axis, _)) => self.heat_map = Some(axis),
            None => {}
        }
    }

    fn check(&self, request: &PlotRequest) -> Result<(), ReportError> {
        let (study, refuse) = (self.study, |cause: String| Err(ReportError::Request(cause)));
        for (place, sweep) in study.sweeps.iter().enumerate() {
            if !self.cells().any(|cell| study.sweep_of(cell) == place) {
                let held: Vec<String> =
                    request.held.iter().map(|(name, value)| format!(" {name} = {value}")).collect();
                let at = if held.is_empty() { String::new() } else { format!(" at{}", held.join(" and")) };
                return refuse(format!("the sweep `{}` has nothing to draw{at}", sweep.name()));
            }
        }
        if self.heat_map.is_some() && self.parts[0].x.is_none() {
            return refuse("a heat map needs two axes, but no other is left for x".to_owned());
        }
        for (axis, drawn_as) in [(self.panels, "panels"), (self.curves, "curves")] {
            if let Some((axis, size)) = axis.map(|axis| (axis, self.levels(axis, None).len()))
                && size > MOST_PANELS_OR_CURVES
            {
                return refuse(format!(
                    "`{}` has {size} values, more than the limit of {MOST_PANELS_OR_CURVES} {drawn_as}; \
                     draw a heat map, or hold it at one",
                    study.axes[axis].name
                ));
            }
        }
        Ok(())
    }

    /// Each axis that is not drawn is held at its base, or else at the first value that the design runs.
    fn with_the_rest_held(&self, part: &Part, may_hold_options: bool) -> Vec<Cell> {
        let (study, mut cells) = (self.study, part.cells.clone());
        let drawn: Vec<usize> =
            [part.x, self.panels, self.heat_map, self.curves].into_iter().flatten().collect();
        for (place, sweep) in study.sweeps.iter().enumerate() {
            let is_left =
                |&axis: &usize| sweep.varies(&study.axes[axis]) && !self.follows(sweep, axis, &drawn);
            let left: Vec<usize> = study.varied_axes().filter(is_left).collect();
            let level = |cell: Cell, axis| study.level(cell, axis).filter(|_| study.sweep_of(cell) == place);
            let curve_count = |cells: &[Cell]| {
                let algorithms: HashSet<usize> = cells.iter().map(|cell| cell.algorithm).collect();
                let curve = |algorithm| {
                    study.caption_with(algorithm, &study.algorithms[algorithm].name, |axis| {
                        left.contains(&axis)
                    })
                };
                algorithms.into_iter().map(curve).collect::<HashSet<_>>().len()
            };
            for &axis in &left {
                let base = sweep.base(&study.axes[axis]);
                let makes_curves = study.axes[axis].is_option() && base.is_none();
                if !makes_curves || (may_hold_options && curve_count(&cells) > USUAL_CURVES) {
                    let levels = cells.iter().filter_map(|&cell| level(cell, axis));
                    let held = levels.min_by_key(|&level| (Some(level) != base, level));
                    cells.retain(|&cell| level(cell, axis).is_none_or(|level| Some(level) == held));
                }
            }
        }
        cells
    }
}
