//! The axes of one panel.

use super::lettering::{TICK_SIZE, TITLE_SIZE, shortened, wrapped};
use super::scale::{Scale, span};
use super::style::BLACK;
use crate::render::{Anchor, Canvas, Rgb, Spot, text_width};

pub(crate) const COLUMN_WIDTH: f64 = 420.0;
const LINE_HEIGHT: f64 = 16.0;
/// About a dot of a PNG.
const FINEST_COLUMN: f64 = 0.4;
const GRID: Rgb = (228, 228, 228);

/// Of a panel's plotting area.
#[derive(Clone, Copy)]
pub(crate) enum Height {
    Widths(f64),
    Units(f64),
}

/// The plotting area of one panel.
pub(crate) struct Frame<'a> {
    pub left: f64,
    pub top: f64,
    pub width: f64,
    pub height: f64,
    x: &'a Scale,
    y: &'a Scale,
    y_title: Vec<String>,
    heading: Option<&'a str>,
}

impl<'a> Frame<'a> {
    /// Fits a panel into a cell, whose corner and width are given.
    pub fn new(
        corner: Spot,
        cell_width: f64,
        height: Height,
        [x, y]: [&'a Scale; 2],
        heading: Option<&'a str>,
    ) -> Self {
        let height = |width: f64| match height {
            Height::Widths(widths) => (width * widths).round(),
            Height::Units(units) => units,
        };
        let widest_tick = y.ticks.iter().map(|(_, label)| text_width(label, TICK_SIZE)).fold(0.0, f64::max);
        let margin = 30.0 + widest_tick.min(100.0);
        let y_title = wrapped(&y.title, TITLE_SIZE, height(cell_width - margin - 14.0) + 8.0);
        let margin = margin + LINE_HEIGHT * (y_title.len().clamp(1, 4) - 1) as f64;
        let width = cell_width - margin - 14.0;
        let top = corner.1 + if heading.is_some() { 26.0 } else { 8.0 };
        Frame { left: corner.0 + margin, top, width, height: height(width), x, y, y_title, heading }
    }

    pub fn spot(&self, x: f64, y: f64) -> Spot {
        (self.left + self.width * self.x.fraction(x), self.top + self.height * (1.0 - self.y.fraction(y)))
    }

    /// Only y can be limited, so only the top and the bottom cut anything off.
    pub fn holds(&self, (_, y): Spot) -> bool {
        (self.top - 1e-6..=self.top + self.height + 1e-6).contains(&y)
    }

    /// The same line, thinned, with a corner wherever it crosses the top or the bottom.
    fn with_crossings(&self, line: &[Spot]) -> Vec<Spot> {
        let line = thinned(line);
        let mut corners = Vec::from_iter(line.first().copied());
        for &[from, to] in line.array_windows() {
            let (top, bottom) = (self.top, self.top + self.height);
            for edge in if from.1 < to.1 { [top, bottom] } else { [bottom, top] } {
                if (from.1 - edge) * (to.1 - edge) < 0.0 {
                    corners.push((from.0 + (to.0 - from.0) * (edge - from.1) / (to.1 - from.1), edge));
                }
            }
            corners.push(to);
        }
        corners
    }

    pub fn pieces_inside(&self, line: &[Spot]) -> Vec<Vec<Spot>> {
        let corners = self.with_crossings(line);
        corners
            .split(|&spot| !self.holds(spot))
            .filter(|piece| piece.len() > 1)
            .map(<[Spot]>::to_vec)
            .collect()
    }

    /// The part of a polygon that lies inside. Its first and last corner must have the same x.
    pub fn area_inside(&self, corners: &[Spot]) -> Vec<Spot> {
        let pressed_in = |(x, y): Spot| (x, y.clamp(self.top, self.top + self.height));
        self.with_crossings(corners).into_iter().map(pressed_in).collect()
    }

    /// Draws what lies inside of a solid line.
    pub fn line(&self, canvas: &mut Canvas, line: &[Spot], ink: Rgb, width: f64) {
        self.pieces_inside(line).iter().for_each(|piece| canvas.line(piece, ink, width, &[]));
    }

    pub fn draw_grid(&self, canvas: &mut Canvas) {
        for &(value, _) in self.x.ticks.iter().filter(|_| !self.x.has_slots) {
            let x = self.left + self.width * self.x.fraction(value);
            canvas.line(&[(x, self.top), (x, self.top + self.height)], GRID, 0.7, &[]);
        }
        for &(value, _) in self.y.ticks.iter().filter(|_| !self.y.has_slots) {
            let y = self.top + self.height * (1.0 - self.y.fraction(value));
            canvas.line(&[(self.left, y), (self.left + self.width, y)], GRID, 0.7, &[]);
        }
    }

    /// Draws the box, the ticks and the titles, and makes the canvas high enough for them.
    pub fn draw_axes(&self, canvas: &mut Canvas) {
        let (left, top, right, bottom) =
            (self.left, self.top, self.left + self.width, self.top + self.height);
        canvas.line(
            &[(left, top), (right, top), (right, bottom), (left, bottom), (left, top)],
            BLACK,
            0.9,
            &[],
        );
        // Every number may go without its label, but a name may not, so names are shortened instead.
        let is_named = self.x.ticks.iter().any(|(_, label)| label.replace('−', "-").parse::<f64>().is_err());
        let room = self.width / self.x.ticks.len().max(1) as f64;
        let widest = self.x.ticks.iter().map(|(_, label)| text_width(label, TICK_SIZE)).fold(0.0, f64::max);
        let (stride, tiers) = match ((widest + 6.0) / room).ceil() as usize {
            crowding if is_named => (1, crowding.min(self.x.ticks.len()).clamp(1, 4)),
            crowding => (crowding.max(1), 1),
        };
        for (index, (value, label)) in self.x.ticks.iter().step_by(stride).enumerate() {
            let (x, drop) = (left + self.width * self.x.fraction(*value), 14.0 * (index % tiers) as f64);
            canvas.line(&[(x, bottom), (x, bottom + 4.0)], BLACK, 0.9, &[]);
            let label = shortened(
                label,
                TICK_SIZE,
                (room * (stride * tiers) as f64).min(2.0 * x.min(canvas.width - x)),
            );
            canvas.text((x, bottom + 17.0 + drop), &label, TICK_SIZE, Anchor::Middle, BLACK);
        }
        let heights: Vec<f64> = self
            .y
            .ticks
            .iter()
            .map(|&(value, _)| top + self.height * (1.0 - self.y.fraction(value)))
            .collect();
        let is_clear =
            |&stride: &usize| heights.iter().zip(&heights[stride..]).all(|(one, next)| one - next >= 13.0);
        let stride = (1..heights.len()).find(is_clear).unwrap_or(heights.len().max(1));
        let mut widest: f64 = 0.0;
        for (&y, (_, label)) in heights.iter().zip(&self.y.ticks).step_by(stride) {
            let label = shortened(label, TICK_SIZE, 100.0);
            widest = widest.max(text_width(&label, TICK_SIZE));
            canvas.line(&[(left - 4.0, y), (left, y)], BLACK, 0.9, &[]);
            canvas.text((left - 7.0, y + 4.3), &label, TICK_SIZE, Anchor::End, BLACK);
        }
        let (middle, mut baseline) = (left + self.width / 2.0, bottom + 6.0 + 14.0 * tiers as f64);
        for line in wrapped(&self.x.title, TITLE_SIZE, self.width + 20.0) {
            baseline += LINE_HEIGHT;
            canvas.text((middle, baseline), &line, TITLE_SIZE, Anchor::Middle, BLACK);
        }
        for (index, line) in self.y_title.iter().rev().enumerate() {
            let x = left - widest - 15.0 - LINE_HEIGHT * index as f64;
            canvas.text((x, top + self.height / 2.0), line, TITLE_SIZE, Anchor::Upright, BLACK);
        }
        if let Some(heading) = self.heading {
            let heading = shortened(heading, TITLE_SIZE, self.width);
            canvas.text((middle, top - 8.0), &heading, TITLE_SIZE, Anchor::Middle, BLACK);
        }
        canvas.height = canvas.height.max(baseline + 8.0);
    }
}

/// Of the corners in one narrow column, only the first, the last and the extremes can be seen.
fn thinned(line: &[Spot]) -> Vec<Spot> {
    let mut kept = Vec::new();
    for column in
        line.chunk_by(|one, next| (one.0 / FINEST_COLUMN).floor() == (next.0 / FINEST_COLUMN).floor())
    {
        let (top, bottom) = span(column.iter().map(|corner| corner.1));
        let extremes = [top, bottom].map(|y| column.iter().position(|corner| corner.1 == y).unwrap_or(0));
        let is_seen = |place: &usize| [0, column.len() - 1].contains(place) || extremes.contains(place);
        kept.extend((0..column.len()).filter(is_seen).map(|place| column[place]));
    }
    kept
}
