//! Panels in rows, under a title and a legend, on one y scale.

use super::frame::{COLUMN_WIDTH, Frame, Height};
use super::lettering::{headline, legend};
use super::scale::Scale;
use super::style::Style;
use crate::render::Canvas;

pub(crate) struct Panel<T> {
    pub heading: Option<String>,
    pub x: Scale,
    /// A value of x that gets a vertical line.
    pub marked_x: Option<f64>,
    pub content: Vec<T>,
}

pub(crate) struct Chart<T> {
    pub title: Option<String>,
    pub y: Scale,
    /// Legends of their own, above that of the content.
    pub keys: Vec<Vec<(String, Style)>>,
    pub panels: Vec<Panel<T>>,
    /// Three panels to the width of a page, in place of two.
    pub has_small_panels: bool,
}

/// How a chart's panels stand.
#[derive(Clone, Copy)]
pub(super) struct Grid {
    panels: usize,
    pub columns: usize,
    width: f64,
    pub height: Height,
}

impl Grid {
    pub fn new(panels: usize, columns: usize, panel_width: f64) -> Grid {
        let height = Height::Widths(match panel_width / COLUMN_WIDTH {
            ..1.0 => 0.8,
            widths => 0.66 / widths,
        });
        Grid { panels, columns, width: columns as f64 * panel_width, height }
    }

    /// On another width, with fewer columns if the panels would get too narrow.
    pub fn across(self, width: f64, least_panel_width: f64) -> Grid {
        Grid { columns: ((width / least_panel_width) as usize).clamp(1, self.columns), width, ..self }
    }

    pub fn rows(self) -> usize {
        self.panels.div_ceil(self.columns)
    }

    pub fn panel_width(self) -> f64 {
        self.width / self.columns as f64
    }
}

impl<T> Chart<T> {
    pub(super) fn content(&self) -> impl Iterator<Item = &T> {
        self.panels.iter().flat_map(|panel| &panel.content)
    }

    pub(super) fn grid(&self) -> Grid {
        let (columns, panel_width) = match self.panels.len() {
            0 | 1 => (1, COLUMN_WIDTH),
            count @ 3.. if self.has_small_panels && count != 4 => (3, COLUMN_WIDTH * 2.0 / 3.0),
            2..=6 => (2, COLUMN_WIDTH),
            _ => (3, COLUMN_WIDTH),
        };
        Grid::new(self.panels.len(), columns, panel_width)
    }

    /// Every text of the chart, with those of its content.
    pub(super) fn texts<'a>(&'a self, of_content: impl Iterator<Item = &'a str>) -> Vec<&'a str> {
        let scales = self.panels.iter().map(|panel| &panel.x).chain([&self.y]);
        let of_scales =
            scales.flat_map(|scale| scale.ticks.iter().map(|(_, label)| label).chain([&scale.title]));
        let headings = self.panels.iter().flat_map(|panel| &panel.heading).chain(&self.title);
        let keys = self.keys.iter().flatten().map(|(label, _)| label);
        of_scales.chain(headings).chain(keys).map(String::as_str).chain(of_content).collect()
    }

    /// The chart's own legends, and one that names each of `keys` once.
    pub(super) fn legends<'a>(&'a self, keys: Vec<(&'a str, Style)>) -> Vec<Vec<(&'a str, Style)>> {
        let mut entries: Vec<(&str, Style)> = Vec::new();
        for (label, style) in keys {
            if !entries.iter().any(|(known, look)| (*known, look.ink) == (label, style.ink)) {
                entries.push((label, style));
            }
        }
        let own =
            self.keys.iter().map(|keys| keys.iter().map(|(label, style)| (label.as_str(), *style)).collect());
        own.chain([entries]).collect()
    }

    /// A canvas with the title and the legends.
    pub(super) fn begin<'a>(&'a self, grid: Grid, keys: Vec<(&'a str, Style)>) -> Canvas {
        let mut canvas = Canvas::new(grid.width);
        headline(&mut canvas, self.title.as_deref().unwrap_or_default());
        self.legends(keys).iter().for_each(|entries| legend(&mut canvas, entries));
        canvas
    }

    pub(super) fn draw_panels(
        &self,
        canvas: &mut Canvas,
        grid: Grid,
        paint: impl Fn(&mut Canvas, &Frame, &Panel<T>),
    ) {
        let width = grid.panel_width();
        for row in self.panels.chunks(grid.columns) {
            let top = canvas.height;
            for (column, panel) in row.iter().enumerate() {
                let corner = (width * column as f64, top);
                let frame =
                    Frame::new(corner, width, grid.height, [&panel.x, &self.y], panel.heading.as_deref());
                frame.draw_grid(canvas);
                if let Some(value) = panel.marked_x {
                    let x = frame.left + frame.width * panel.x.fraction(value);
                    Style::of_base((90, 90, 90))
                        .draw_line(canvas, &[(x, frame.top), (x, frame.top + frame.height)]);
                }
                paint(canvas, &frame, panel);
                frame.draw_axes(canvas);
            }
        }
    }
}
