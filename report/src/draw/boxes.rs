//! Box plots.

use super::frame::{COLUMN_WIDTH, Frame};
use super::panels::{Chart, Grid};
use super::style::{Style, WHITE};
use crate::render::{Canvas, Spot};
use crate::sample::Quartiles;

/// A panel with more boxes than this takes the width of a page.
const MOST_IN_A_COLUMN: usize = 24;

pub(crate) struct Boxes {
    pub label: String,
    pub style: Style,
    /// In slots of the x scale.
    pub width: f64,
    /// Each with the x of its middle.
    pub boxes: Vec<(f64, Quartiles)>,
}

impl Chart<Boxes> {
    pub(super) fn box_keys(&self) -> Vec<(&str, Style)> {
        self.content().map(|series| (series.label.as_str(), series.style)).collect()
    }
}

pub(super) fn box_grid(chart: &Chart<Boxes>) -> Grid {
    let count = |content: &[Boxes]| content.iter().map(|series| series.boxes.len()).sum::<usize>();
    let is_crowded = chart.panels.iter().any(|panel| count(&panel.content) > MOST_IN_A_COLUMN);
    if is_crowded { Grid::new(chart.panels.len(), 1, 2.0 * COLUMN_WIDTH) } else { chart.grid() }
}

pub(super) fn draw_boxes(chart: &Chart<Boxes>, grid: Grid) -> Canvas {
    let mut canvas = chart.begin(grid, chart.box_keys());
    chart.draw_panels(&mut canvas, grid, |canvas, frame, panel| {
        for series in &panel.content {
            series.boxes.iter().for_each(|(x, quartiles)| draw_box(canvas, frame, series, *x, quartiles));
        }
    });
    canvas
}

fn draw_box(canvas: &mut Canvas, frame: &Frame, series: &Boxes, x: f64, quartiles: &Quartiles) {
    let ink = series.style.ink;
    let half = ((frame.spot(x + series.width, 0.0).0 - frame.spot(x, 0.0).0) / 2.0).min(16.0);
    let across = |value: f64, reach: f64| -> [Spot; 2] {
        let (x, y) = frame.spot(x, value);
        [(x - reach, y), (x + reach, y)]
    };
    for (edge, end) in [quartiles.lower, quartiles.upper].into_iter().zip(quartiles.whiskers) {
        frame.line(canvas, &[frame.spot(x, edge), frame.spot(x, end)], ink, 1.0);
        frame.line(canvas, &across(end, half / 2.0), ink, 1.0);
    }
    let (bottom, top) = (across(quartiles.lower, half), across(quartiles.upper, half));
    let outline = [bottom[0], bottom[1], top[1], top[0], bottom[0]];
    canvas.polygon(&frame.area_inside(&outline), ink, 0.2, None);
    frame.line(canvas, &outline, ink, 1.0);
    frame.line(canvas, &across(quartiles.median, half), ink, 1.6);
    if frame.holds(frame.spot(x, quartiles.median)) {
        series.style.draw_marker(canvas, frame.spot(x, quartiles.median), (half * 0.6).min(2.8));
    }
    let mut outliers: Vec<Spot> = quartiles.outliers.iter().map(|&value| frame.spot(x, value)).collect();
    outliers.retain(|&spot| frame.holds(spot));
    outliers.dedup_by(|next, kept| (next.1 - kept.1).abs() < 0.5);
    outliers.into_iter().for_each(|spot| canvas.circle(spot, 1.3, Some(WHITE), (ink, 0.7)));
}
