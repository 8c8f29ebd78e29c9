//! Gives each axis of a sweep one part in a figure: along x, second axis, or held at a value.

use std::cmp::Reverse;

use super::{PlotRequest, SecondAxis};
use crate::ReportError;
use crate::quantity::Quantity;
use crate::sweep_data::{Point, SweepData};

/// A second axis with more values than this becomes a heat map, unless panels are asked for.
const USUAL_PANELS: usize = 6;
const MOST_PANELS: usize = 24;

#[derive(Clone, Copy)]
pub(super) enum Second {
    Panels(usize),
    HeatMap(usize),
}

/// Axes are given by their place in the sweep's.
pub(super) struct Layout {
    pub x: Option<usize>,
    pub second: Option<Second>,
    /// Each other axis, with its level.
    held: Vec<(usize, usize)>,
    axis_count: usize,
}

impl Layout {
    pub fn choose(data: &SweepData, request: &PlotRequest) -> Result<Layout, ReportError> {
        let mut free: Vec<usize> = (0..data.axes.len()).collect();
        let mut claim = |name: &str| {
            let axis = data.axis(name)?;
            let twice = || ReportError::Request(format!("the axis `{name}` is named twice"));
            Ok::<_, ReportError>(free.remove(free.iter().position(|&other| other == axis).ok_or_else(twice)?))
        };
        let mut held = Vec::new();
        for (name, value) in &request.held {
            match data.constants.iter().find(|constant| constant.spec.name == name) {
                Some(constant) => drop(constant.find_level(value)?),
                None => {
                    let axis = claim(name)?;
                    held.push((axis, data.axes[axis].find_level(value)?));
                }
            }
        }
        let x = request.x.as_deref().map(&mut claim).transpose()?;
        let second = match &request.second {
            Some(SecondAxis::Panels(name)) => Some(Second::Panels(claim(name)?)),
            Some(SecondAxis::HeatMap(name)) => Some(Second::HeatMap(claim(name)?)),
            None => None,
        };
        let size = |axis: usize| data.axes[axis].levels.len();
        let makes_curves = |axis: usize| data.axes[axis].numbers.is_some() && size(axis) > 2;
        free.sort_by_key(|&axis| Reverse((makes_curves(axis), size(axis))));
        let mut free = free.into_iter();
        let x = x.or_else(|| free.next());
        let by_size =
            |axis| if size(axis) <= USUAL_PANELS { Second::Panels(axis) } else { Second::HeatMap(axis) };
        let second = second.or_else(|| free.next().map(by_size));
        held.extend(free.map(|axis| (axis, 0)));
        match (x, second) {
            (None, Some(Second::HeatMap(_))) => {
                Err(ReportError::Request("a heat map needs two axes, but no other is left for x".to_owned()))
            }
            (_, Some(Second::Panels(axis))) if size(axis) > MOST_PANELS => {
                Err(ReportError::Request(format!(
                    "`{}` has {} values, more than the limit of {MOST_PANELS} panels; draw a heat map, or hold it at one",
                    data.axes[axis].spec.name,
                    size(axis)
                )))
            }
            _ => Ok(Layout { x, second, held, axis_count: data.axes.len() }),
        }
    }

    /// The point with the held levels and the given ones, as axis and level.
    pub fn point(&self, drawn: impl IntoIterator<Item = (usize, usize)>) -> Point {
        let mut point = vec![0; self.axis_count];
        for (axis, level) in self.held.iter().copied().chain(drawn) {
            point[axis] = level;
        }
        point
    }

    pub fn remarks(&self, data: &SweepData) -> Vec<String> {
        let remark = |&(axis, level): &(usize, usize)| {
            let axis = &data.axes[axis];
            format!("Only {} = {}, one of {} values.", axis.spec.name, axis.levels[level], axis.levels.len())
        };
        self.held.iter().map(remark).collect()
    }

    /// Differs between layouts, so that one figure does not overwrite another.
    pub fn file_name(&self, data: &SweepData, quantity: &Quantity) -> String {
        let axis_name = |axis: usize| data.axes[axis].spec.name;
        let mut parts = vec![data.name().to_owned(), quantity.name.to_owned()];
        parts.extend(self.x.filter(|_| self.axis_count > 1).map(|x| format!("by-{}", axis_name(x))));
        parts.extend(self.second.map(|second| match second {
            Second::Panels(axis) => format!("panels-{}", axis_name(axis)),
            Second::HeatMap(axis) => format!("and-{}", axis_name(axis)),
        }));
        parts.extend(self.held.iter().map(|&(axis, level)| match axis_name(axis) {
            // A path could be of any length, or lead out of the folder.
            "users_file" => format!("users_file-{}", level + 1),
            name => format!("{name}-{}", data.axes[axis].levels[level]),
        }));
        let is_safe = |letter: char| letter.is_ascii_alphanumeric() || "_-.".contains(letter);
        parts.join("-").chars().map(|letter| if is_safe(letter) { letter } else { '_' }).take(240).collect()
    }
}
