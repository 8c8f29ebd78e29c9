//! All that a figure shows, in the units of its data, and its way onto a canvas.

use std::collections::BTreeSet;

use super::boxes::{Boxes, box_grid, draw_boxes};
use super::curves::{Curve, draw_curves};
use super::frame::Height;
use super::heat_map::{Tile, draw_heat_maps};
use super::lettering::notes;
use super::panels::{Chart, Grid};
use super::scale::{Scale, span};
use crate::ReportError;
use crate::render::{Canvas, UNITS_PER_INCH, lacks_glyph};

/// A panel needs this much for its ticks and titles, and for some of its curves.
const LEAST_PANEL_WIDTH: f64 = 180.0;
const LEAST_AREA_HEIGHT: f64 = 50.0;

pub(crate) enum Content {
    Curves(Chart<Curve>),
    Boxes(Chart<Boxes>),
    /// With the scale of the colours.
    HeatMaps(Chart<Tile>, Scale),
}

impl Content {
    /// Sentences for the footnote, if a log scale or the user's limits leave no place for some of the numbers.
    pub fn off_the_scale(&self) -> Vec<String> {
        let (scale, what, place, values): (_, _, _, Vec<f64>) = match self {
            Content::Curves(chart) => {
                let means = Curve::reach(chart.content().filter(|curve| curve.is_estimated())).0;
                (&chart.y, "Means", "y axis", means)
            }
            Content::Boxes(chart) => {
                let boxes = chart.content().flat_map(|series| &series.boxes);
                let values = boxes.flat_map(|(_, found)| found.whiskers.iter().chain(&found.outliers));
                (&chart.y, "Values", "y axis", values.copied().collect())
            }
            Content::HeatMaps(chart, colours) => {
                (colours, "Means", "colour scale", chart.content().map(|tile| tile.2).collect())
            }
        };
        let (unplaced, placed): (Vec<f64>, Vec<f64>) =
            values.into_iter().partition(|&value| scale.is_log() && value <= 0.0);
        let ((least, most), [low, high]) = (span(placed), scale.ends());
        let sentences = [
            (!unplaced.is_empty()).then(|| format!("{what} of 0 or less lie below the log scale.")),
            (scale.is_limited && least < low)
                .then(|| format!("Some {} lie below the {place}.", what.to_lowercase())),
            (scale.is_limited && most > high)
                .then(|| format!("Some {} lie above the {place}.", what.to_lowercase())),
        ];
        sentences.into_iter().flatten().collect()
    }
}

pub(crate) struct Drawing {
    pub content: Content,
    /// The footnote's sentences.
    pub notes: Vec<String>,
    pub size_in: Option<[f64; 2]>,
}

impl Drawing {
    pub(super) fn grid(&self) -> Grid {
        match &self.content {
            Content::Curves(chart) => chart.grid(),
            Content::Boxes(chart) => box_grid(chart),
            Content::HeatMaps(chart, _) => chart.grid(),
        }
    }

    fn on_grid(&self, grid: Grid) -> Canvas {
        let mut canvas = match &self.content {
            Content::Curves(chart) => draw_curves(chart, grid),
            Content::Boxes(chart) => draw_boxes(chart, grid),
            Content::HeatMaps(chart, colours) => draw_heat_maps(chart, grid, colours),
        };
        notes(&mut canvas, &self.notes);
        canvas
    }

    /// The lettering keeps its size, and the panels take the room that it leaves.
    pub fn canvas(&self) -> Result<Canvas, ReportError> {
        let mut grid = self.grid();
        let Some(size_in @ [width_in, height_in]) = self.size_in else { return Ok(self.on_grid(grid)) };
        let [width, height] = size_in.map(|side_in| (side_in * UNITS_PER_INCH).round());
        grid = grid.across(width, LEAST_PANEL_WIDTH);
        let mut area_height = height / grid.rows() as f64;
        // A lower panel may break its y title, and so its x title, into more lines.
        for _ in 0..5 {
            if grid.panel_width() < LEAST_PANEL_WIDTH || area_height < LEAST_AREA_HEIGHT {
                break;
            }
            grid.height = Height::Units(area_height);
            let mut canvas = self.on_grid(grid);
            if canvas.height <= height {
                (canvas.height, canvas.has_size_in_print) = (height, true);
                return Ok(canvas);
            }
            area_height = (area_height - (canvas.height - height) / grid.rows() as f64).floor();
        }
        Err(ReportError::Request(format!(
            "--size {width_in}x{height_in} leaves no room for the panels; enlarge it, draw less, or add --no-note"
        )))
    }

    fn texts(&self) -> Vec<&str> {
        let mut texts = match &self.content {
            Content::Curves(chart) => chart.texts(chart.content().map(|curve| curve.label.as_str())),
            Content::Boxes(chart) => chart.texts(chart.content().map(|series| series.label.as_str())),
            Content::HeatMaps(chart, colours) => chart.texts([colours.title.as_str()].into_iter()),
        };
        texts.extend(self.notes.iter().map(String::as_str));
        texts
    }

    /// What a canvas shows otherwise than it was meant: mathematics, and letters that the font lacks.
    pub fn unprintable(&self) -> BTreeSet<String> {
        let mut found = BTreeSet::new();
        for text in self.texts() {
            let pieces: Vec<&str> = text.split('$').collect();
            let formulas = pieces[..pieces.len() - 1].iter().skip(1).step_by(2);
            found.extend(formulas.map(|formula| format!("${formula}$")));
            let letters = text.chars().filter(|&letter| !letter.is_control() && lacks_glyph(letter));
            found.extend(letters.map(String::from));
        }
        found
    }
}
