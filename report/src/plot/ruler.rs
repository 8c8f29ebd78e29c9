//! Where the values of an axis fall in a panel.

use std::collections::BTreeSet;

use super::series::{Arrangement, Group};
use crate::draw::{Panel, Scale};
use crate::study::Cell;

pub(super) struct Ruler {
    pub scale: Scale,
    /// Whether values stand at their numbers, rather than in equal slots.
    pub is_numeric: bool,
    /// Each level that is drawn, ascending, with its position. Empty where the curves stand side by side.
    positions: Vec<(usize, f64)>,
    /// The sweeps and the levels that each has.
    pub planned: BTreeSet<(usize, usize)>,
    base: Option<usize>,
    /// The level of an option that is left out, if it has no place along the axis.
    pub unplaced: Option<usize>,
}

impl Ruler {
    pub fn of_axis(
        arrangement: &Arrangement,
        axis: usize,
        cells: &[Cell],
        title: Option<&String>,
        has_slots: bool,
    ) -> Ruler {
        let study = arrangement.layout.study;
        let levels_of = |&cell: &Cell| {
            study.levels(cell, axis).into_iter().map(move |level| (study.sweep_of(cell), level))
        };
        let mut planned: BTreeSet<(usize, usize)> = cells.iter().flat_map(levels_of).collect();
        // The database does not know an option's default, which may well be one of the other values.
        let is_default =
            |&base: &usize| study.axes[axis].is_option() && study.axes[axis].levels[base].exact.is_empty();
        let has_others = |&base: &usize| !has_slots && planned.iter().any(|&(_, level)| level != base);
        let unplaced = study.sweeps[0].base(&study.axes[axis]).filter(is_default).filter(has_others);
        planned.retain(|&(_, level)| Some(level) != unplaced);
        let levels: BTreeSet<usize> = planned.iter().map(|&(_, level)| level).collect();
        let (values, title) =
            (&study.axes[axis].levels, title.cloned().unwrap_or_else(|| arrangement.axis_title(axis)));
        let numbers: Option<Vec<f64>> =
            levels.iter().map(|&level| values[level].number.filter(|_| !has_slots)).collect();
        let name =
            |&level: &usize| arrangement.own_text(axis, level).unwrap_or_else(|| values[level].typeset());
        let scale = match &numbers {
            Some(numbers) => Scale::for_values(title, numbers),
            None => Scale::slots(title, &levels.iter().map(name).collect::<Vec<_>>()),
        };
        let position = |(slot, level)| (level, numbers.as_ref().map_or(slot as f64, |numbers| numbers[slot]));
        let base = study.sweeps[0]
            .base(&study.axes[axis])
            .filter(|base| levels.contains(base) && arrangement.layout.is_sensitivity());
        Ruler {
            scale,
            is_numeric: numbers.is_some(),
            positions: levels.into_iter().enumerate().map(position).collect(),
            planned,
            base,
            unplaced,
        }
    }

    /// The x axis of a panel. Without one, the curves themselves stand along x.
    pub fn along(arrangement: &Arrangement, group: &Group, has_slots: bool) -> Ruler {
        let title = arrangement.x_label();
        if let Some(x) = group.part.x {
            return Ruler::of_axis(arrangement, x, &group.part.cells, title, has_slots);
        }
        let labels: Vec<String> = group.series.iter().map(|series| series.label.clone()).collect();
        let scale = Scale::slots(title.map_or("Algorithm", String::as_str).to_owned(), &labels);
        Ruler {
            scale,
            is_numeric: false,
            positions: Vec::new(),
            planned: BTreeSet::new(),
            base: None,
            unplaced: None,
        }
    }

    pub fn position(&self, level: usize) -> f64 {
        self.positions[self.positions.partition_point(|&(other, _)| other < level)].1
    }

    /// How far apart the series of a slot stand.
    pub fn spacing(&self, series_count: usize) -> f64 {
        if self.positions.is_empty() { 0.8 } else { 0.8 / series_count as f64 }
    }

    /// Names have no order for a line to follow, so the series of a slot stand side by side, `spacing` apart.
    pub fn place(&self, level: usize, (series, count): (usize, usize), spacing: f64) -> f64 {
        let shift = if self.is_numeric { 0.0 } else { spacing * (series as f64 + 0.5 - count as f64 / 2.0) };
        if self.positions.is_empty() { series as f64 } else { self.position(level) + shift }
    }

    pub fn panel<T>(&self, heading: Option<String>, content: Vec<T>) -> Panel<T> {
        Panel { heading, x: self.scale.clone(), marked_x: self.base.map(|base| self.position(base)), content }
    }
}
