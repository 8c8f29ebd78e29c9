//! Means and gains, as curves or as heat maps.

use super::ruler::Ruler;
use super::series::{Arrangement, Group, Series};
use crate::ReportError;
use crate::draw::{Content, Curve, Scale, Style, span};
use crate::estimate::Estimate;
use crate::figure::Plotted;
use crate::quantity::{ALTITUDE, ANY, GAP_PERCENT, Quantity};
use crate::study::Estimates;

/// A mean within this share of an altitude limit has reached it.
const NEAR_LIMIT: f64 = 0.01;

pub(super) struct Means<'a, 'p> {
    pub arrangement: &'a Arrangement<'a>,
    /// What gains are measured from, as the figure names it.
    pub baseline: Option<String>,
    pub quantity: Quantity<'p>,
    pub estimates: &'a Estimates,
    pub title: String,
}

impl<'p> Means<'_, 'p> {
    /// Also gives the footnote's first sentence.
    pub fn draw(&self, plotted: &mut Plotted<'p>) -> Result<(Content, String), ReportError> {
        let (content, intervals) = match self.arrangement.layout.heat_map {
            Some(up) => (self.heat_maps(up, plotted)?, String::new()),
            None => self.curves(plotted)?,
        };
        let seeds = plotted.seeds();
        let method = match &self.baseline {
            Some(baseline) => {
                format!("Each algorithm minus {baseline}: mean paired differences of {seeds}{intervals}.")
            }
            None if self.quantity == GAP_PERCENT => {
                format!("The mean gap of {seeds}, in percent of the mean bound.")
            }
            None => format!("Means of {seeds}{intervals}."),
        };
        Ok((content, method))
    }

    fn suits_log(&self, means: &[f64]) -> bool {
        self.baseline.is_none() && self.quantity.suits_log(means)
    }

    fn curves(&self, plotted: &mut Plotted<'p>) -> Result<(Content, String), ReportError> {
        let (arrangement, mut panels) = (self.arrangement, Vec::new());
        let limits = if self.baseline.is_some() { ANY } else { self.quantity.limits };
        for group in &arrangement.groups {
            let (ruler, mut curves, mut guides) =
                (Ruler::along(arrangement, group, false), Vec::new(), Vec::new());
            for (place, series) in group.series.iter().enumerate() {
                if let Some(mut curve) = self.curve(group, place, &ruler, plotted, &mut guides) {
                    curve.mark((place, group.series.len()));
                    curves.push(series.named(Curve { limits, ..curve }));
                }
            }
            if self.baseline.is_some() {
                guides.push(Curve::level(String::new(), Style::ZERO, &ruler.scale, Estimate::exactly(0.0)));
            }
            curves.extend(guides);
            panels.push(ruler.panel(group.heading.clone(), curves));
        }
        plotted.require_some(self.quantity)?;
        let (means, ends) = Curve::reach(panels.iter().flat_map(|panel| &panel.content));
        let title = arrangement.wording.y_label.clone().unwrap_or(self.title.clone());
        let y = arrangement.framing.scale(title, (&means, &ends), self.suits_log(&means))?;
        let mut chart = arrangement.chart(y, panels);
        let intervals = plotted.with_intervals(chart.settle_intervals());
        Ok((Content::Curves(chart), intervals))
    }

    /// Adds to `guides` the altitude limits that the curve reaches, and its mean at an option's default.
    fn curve(
        &self,
        group: &Group,
        place: usize,
        ruler: &Ruler,
        plotted: &mut Plotted<'p>,
        guides: &mut Vec<Curve>,
    ) -> Option<Curve> {
        let (study, series, count) =
            (self.arrangement.layout.study, &group.series[place], group.series.len());
        let (first, spacing) = (series.entries[0].1, ruler.spacing(count).min(0.16));
        let lacks_x = group.part.x.is_some_and(|x| study.level(first, x).is_none());
        let is_level = lacks_x && series.entries.iter().all(|&(_, cell)| cell == first);
        let (mut points, mut limits_m) = (Vec::new(), Vec::new());
        for &(level, cell) in &series.entries {
            let estimate = plotted.take(self.estimates, self.quantity, cell);
            if Some(level) != ruler.unplaced {
                points.push((ruler.place(level, (place, count), spacing), estimate));
                limits_m.push(study.points[cell.point].altitude_limits_m);
            } else if let Some(estimate) = estimate.filter(|_| !is_level) {
                let (style, mean) = (Style::of_base(series.style.ink), Estimate { ci95: None, ..estimate });
                guides.push(Curve::level(
                    format!("{} at its default", series.label),
                    style,
                    &ruler.scale,
                    mean,
                ));
            }
        }
        if self.baseline.is_none() && self.quantity == ALTITUDE {
            for guide in altitude_limits(&points, &limits_m, &ruler.scale) {
                if !guides.contains(&guide) {
                    guides.push(guide);
                }
            }
        }
        if is_level {
            return Some(Curve::level(
                String::new(),
                series.style,
                &ruler.scale,
                *self.estimates.get(&first)?,
            ));
        }
        if !ruler.is_numeric || self.is_scattered(group, series) {
            return Some(Curve::new(String::new(), Style { dashes: None, ..series.style }, points));
        }
        // An excluded point breaks the line, as one without results does.
        let is_missing = |&&(sweep, level): &&(usize, usize)| {
            sweep == study.sweep_of(first)
                && series.entries.binary_search_by_key(&level, |&(level, _)| level).is_err()
        };
        points
            .extend(ruler.planned.iter().filter(is_missing).map(|&(_, level)| (ruler.position(level), None)));
        points.sort_by(|one, other| one.0.total_cmp(&other.0));
        Some(Curve::new(String::new(), series.style, points))
    }

    /// Whether a line through the points would claim a trend that other axes have a share in.
    fn is_scattered(&self, group: &Group, series: &Series) -> bool {
        let study = self.arrangement.layout.study;
        let (first, is_x) = (series.entries[0].1, |axis| Some(axis) == group.part.x);
        let differs = |axis| {
            series.entries.iter().any(|&(_, cell)| study.level(cell, axis) != study.level(first, axis))
        };
        let is_listed = |axis: usize| study.sweeps[study.sweep_of(first)].lists(&study.axes[axis]);
        series.entries.array_windows().any(|[one, next]| one.0 == next.0)
            || study.varied_axes().any(|axis| !is_x(axis) && is_listed(axis) && differs(axis))
    }

    fn heat_maps(&self, up: usize, plotted: &mut Plotted<'p>) -> Result<Content, ReportError> {
        let (arrangement, group) = (self.arrangement, &self.arrangement.groups[0]);
        arrangement.require_one_cell_a_place(Some(up))?;
        let across = Ruler::along(arrangement, group, true);
        let rows =
            Ruler::of_axis(arrangement, up, &group.part.cells, arrangement.wording.y_label.as_ref(), true);
        let mut panels = Vec::new();
        for series in &group.series {
            let mut tiles = Vec::new();
            for &(level, cell) in &series.entries {
                if let Some(estimate) = plotted.take(self.estimates, self.quantity, cell) {
                    let tile = |row| (across.position(level), rows.position(row), estimate.mean);
                    tiles.extend(arrangement.layout.study.levels(cell, up).into_iter().map(tile));
                }
            }
            panels.push(across.panel(Some(series.label.clone()), tiles));
        }
        plotted.require_some(self.quantity)?;
        let means: Vec<f64> =
            panels.iter().flat_map(|panel| &panel.content).map(|&(.., mean)| mean).collect();
        let (framing, title) = (arrangement.framing, self.title.clone());
        let colours = match framing.is_log(self.suits_log(&means)) {
            true => framing.scale(title, (&means, &[]), true)?,
            false => framing.limited(Scale::linear(title, span(means), 0.0, 6.0))?,
        };
        let mut chart = arrangement.chart(rows.scale, panels);
        chart.keys.clear();
        Ok(Content::HeatMaps(chart, colours))
    }
}

/// A guide for each limit that the mean altitudes reach. `limits_m` has the least and greatest of each point.
pub(crate) fn altitude_limits(
    points: &[(f64, Option<Estimate>)],
    limits_m: &[[f64; 2]],
    x: &Scale,
) -> Vec<Curve> {
    let guide = |side: usize| {
        let reached = |(&(x, estimate), limits_m): (&(f64, Option<Estimate>), &[f64; 2])| {
            let is_near =
                |found: &Estimate| (found.mean - limits_m[side]).abs() <= NEAR_LIMIT * limits_m[side];
            (x, estimate.filter(is_near).map(|_| Estimate::exactly(limits_m[side])))
        };
        let points: Vec<_> = points.iter().zip(limits_m).map(reached).collect();
        let (limit, label) = (points.iter().find_map(|&(_, limit)| limit)?, "Altitude limit".to_owned());
        Some(if limits_m.iter().all(|limits_m| limits_m[side] == limit.mean) {
            Curve::level(label, Style::LIMIT, x, limit)
        } else {
            Curve::new(label, Style::LIMIT, points)
        })
    };
    (0..2).filter_map(guide).collect()
}
