//! Means with their 95% intervals, over one axis, in one panel or several.

use super::frame::Frame;
use super::panels::{Chart, Grid, Panel};
use super::scale::Scale;
use super::style::{MARKER_RADIUS, Marker, Style};
use crate::estimate::Estimate;
use crate::render::{Canvas, Spot};

/// A line of more points than this marks only a few of them.
const MOST_MARKERS: usize = 25;
const FEW_MARKERS: usize = 8;

#[derive(PartialEq)]
pub(crate) struct Curve {
    pub label: String,
    pub is_in_legend: bool,
    /// A style without dashes gives separate points with error bars.
    pub style: Style,
    /// Each x, with the estimate there if there is one yet.
    pub points: Vec<(f64, Option<Estimate>)>,
    /// The places of the points that have a marker, ascending if they have intervals.
    pub marked: Vec<usize>,
    /// Whether neighbouring intervals join into a band, where a line joins their means.
    pub has_band: bool,
    /// Intervals are cut off here.
    pub limits: (f64, f64),
}

impl Curve {
    pub fn new(label: String, style: Style, points: Vec<(f64, Option<Estimate>)>) -> Curve {
        let mut curve = Curve {
            is_in_legend: !label.is_empty(),
            label,
            style,
            points,
            marked: Vec::new(),
            has_band: style.dashes.is_some(),
            limits: (f64::NEG_INFINITY, f64::INFINITY),
        };
        curve.mark((0, 1));
        curve
    }

    /// One value, from end to end of `x`.
    pub fn level(label: String, style: Style, x: &Scale, estimate: Estimate) -> Curve {
        let points = x.ends().map(|end| (end, Some(estimate))).to_vec();
        Curve::new(label, Style { marker: Marker::None, ..style }, points)
    }

    /// Where only some points are marked, each of a panel's `count` curves marks others, so that all show.
    pub fn mark(&mut self, (place, count): (usize, usize)) {
        let length = self.points.len();
        let stride = if length > MOST_MARKERS { length.div_ceil(FEW_MARKERS) } else { 1 };
        let has_value = |index: usize| self.points.get(index).is_some_and(|point| point.1.is_some());
        let is_marked =
            |&index: &usize| index % stride == stride * place / count || self.is_alone(index, has_value);
        self.marked = (0..length).filter(|&index| has_value(index)).filter(is_marked).collect();
    }

    /// Whether no line leads from a point to a neighbour that `has` the same as it.
    fn is_alone(&self, index: usize, has: impl Fn(usize) -> bool) -> bool {
        self.style.dashes.is_none() || !(has(index.wrapping_sub(1)) || has(index + 1))
    }

    /// Whether it shows means over seeds, unlike a guide or a staircase.
    pub(super) fn is_estimated(&self) -> bool {
        self.points.iter().any(|(_, estimate)| estimate.is_some_and(|found| found.n > 0))
    }

    pub(super) fn interval(&self, estimate: Estimate) -> Option<[f64; 2]> {
        Some(estimate.interval(self.limits)).filter(|_| estimate.ci95.is_some())
    }

    fn interval_at(&self, index: usize) -> Option<[f64; 2]> {
        self.interval(self.points.get(index)?.1?)
    }

    /// The places of the points whose interval is a bar: those that the band does not reach, or else the marked ones.
    pub(super) fn with_bars(&self) -> Vec<usize> {
        let has_interval = |index: usize| self.interval_at(index).is_some();
        let has_bar = |index| {
            if self.has_band {
                self.is_alone(index, has_interval)
            } else {
                self.marked.binary_search(&index).is_ok()
            }
        };
        (0..self.points.len()).filter(|&index| has_interval(index) && has_bar(index)).collect()
    }

    /// The means of some curves, and the ends of their intervals.
    pub fn reach<'a>(curves: impl Iterator<Item = &'a Curve>) -> (Vec<f64>, Vec<f64>) {
        let (mut means, mut ends) = (Vec::new(), Vec::new());
        for curve in curves {
            for estimate in curve.points.iter().filter_map(|&(_, estimate)| estimate) {
                means.push(estimate.mean);
                ends.extend(curve.interval(estimate).into_iter().flatten());
            }
        }
        (means, ends)
    }
}

impl Chart<Curve> {
    /// On a log scale, a band down to zero would flood its panel, so the markers get bars in place of bands.
    /// Returns what the footnote calls the intervals.
    pub fn settle_intervals(&mut self) -> &'static str {
        let floods = self.y.is_log() && Curve::reach(self.content()).1.iter().any(|&end| end <= 0.0);
        for curve in self.panels.iter_mut().flat_map(|panel| &mut panel.content) {
            curve.has_band &= !floods || curve.style.marker == Marker::None;
        }
        let mut means = self.content().filter(|curve| curve.is_estimated());
        if means.all(|curve| curve.has_band) { "bands" } else { "intervals" }
    }

    pub(super) fn curve_keys(&self) -> Vec<(&str, Style)> {
        let mut curves: Vec<&Curve> = self.content().filter(|curve| curve.is_in_legend).collect();
        curves.sort_by_key(|curve| curve.style.is_guide());
        curves.into_iter().map(|curve| (curve.label.as_str(), curve.style)).collect()
    }
}

pub(super) fn draw_curves(chart: &Chart<Curve>, grid: Grid) -> Canvas {
    let mut canvas = chart.begin(grid, chart.curve_keys());
    chart.draw_panels(&mut canvas, grid, draw_panel);
    canvas
}

fn draw_panel(canvas: &mut Canvas, frame: &Frame, panel: &Panel<Curve>) {
    let spot = |&(x, estimate): &(f64, Option<Estimate>)| estimate.map(|found| frame.spot(x, found.mean));
    let draw_line = |canvas: &mut Canvas, curve: &Curve| {
        // A point without results breaks the line, which must not suggest a value there.
        for run in curve.points.split(|(_, estimate)| estimate.is_none()) {
            for piece in frame.pieces_inside(&run.iter().filter_map(spot).collect::<Vec<_>>()) {
                curve.style.draw_line(canvas, &piece);
            }
        }
    };
    let draw_markers = |canvas: &mut Canvas, curve: &Curve| {
        let spots = curve.marked.iter().filter_map(|&index| spot(&curve.points[index]));
        for spot in spots.filter(|&spot| frame.holds(spot)) {
            curve.style.draw_marker(canvas, spot, MARKER_RADIUS);
        }
    };
    let (guides, mut curves): (Vec<&Curve>, Vec<&Curve>) =
        panel.content.iter().partition(|curve| curve.style.is_guide());
    for guide in guides {
        draw_line(canvas, guide);
        draw_markers(canvas, guide);
    }
    curves.sort_by(|one, other| one.style.width.total_cmp(&other.style.width));
    curves.iter().for_each(|curve| draw_intervals(canvas, frame, curve));
    curves.iter().for_each(|curve| draw_line(canvas, curve));
    curves.iter().for_each(|curve| draw_markers(canvas, curve));
}

fn draw_intervals(canvas: &mut Canvas, frame: &Frame, curve: &Curve) {
    let ends = |index: usize| Some(curve.interval_at(index)?.map(|y| frame.spot(curve.points[index].0, y)));
    let ends: Vec<Option<[Spot; 2]>> = (0..curve.points.len()).map(ends).collect();
    for run in ends.split(Option::is_none).filter(|run| run.len() > 1 && curve.has_band) {
        let (lower, upper) =
            (run.iter().flatten().map(|ends| ends[0]), run.iter().flatten().map(|ends| ends[1]));
        canvas.polygon(
            &frame.area_inside(&lower.chain(upper.rev()).collect::<Vec<_>>()),
            curve.style.ink,
            0.2,
            None,
        );
    }
    // A bar that its marker hides would only blur the marker.
    let bars = curve.with_bars().into_iter().filter_map(|index| ends[index]);
    for [low, high] in bars.filter(|[low, high]| low.1 - high.1 > 3.0) {
        let cap = |(x, y): Spot| [(x - 2.5, y), (x + 2.5, y)];
        for stroke in [[low, high], cap(low), cap(high)] {
            frame.line(canvas, &stroke, curve.style.ink, 1.0);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_line_marks_a_few_points_of_its_own_and_every_point_that_has_no_line() {
        let point =
            |index: u32| (f64::from(index), (![19, 21].contains(&index)).then(|| Estimate::exactly(1.0)));
        let mut curve = Curve::new(String::new(), Style::nth(0), (0..32).map(point).collect());
        curve.mark((1, 2));
        assert_eq!(curve.marked, [2, 6, 10, 14, 18, 20, 22, 26, 30]);
    }
}
