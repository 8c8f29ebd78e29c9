//! Shapes and text to SVG, PDF and PNG. Only this module names kuva, which brings its own font.

use kuva::backend::svg::SvgBackend;
use kuva::plot::colormap::ColorMap;
use kuva::render::color::Color;
use kuva::render::render::{PathData, Primitive, Scene, TextAnchor, build_path};
use kuva::{PageSize, PdfBackend, PngBackend};

use crate::ReportError;

const UNITS_PER_INCH: f64 = 120.0;
const PNG_DOTS_PER_INCH: f64 = 300.0;
/// The chunk that declares that resolution (11,811 dots a metre), with its checksum. Without it, publishers'
/// checks assume 72.
const PNG_RESOLUTION: &[u8] = b"\0\0\0\x09pHYs\0\0\x2e\x23\0\0\x2e\x23\x01\x78\xa5\x3f\x76";
const PNG_HEADER_BYTES: usize = 33;

pub(crate) type Spot = (f64, f64);
pub(crate) type Rgb = (u8, u8, u8);

#[derive(Clone, Copy)]
pub(crate) enum Anchor {
    Start,
    Middle,
    End,
    /// Centred, and reading upwards.
    Upright,
}

pub(crate) struct Canvas {
    pub width: f64,
    pub height: f64,
    shapes: Vec<Primitive>,
}

fn color((red, green, blue): Rgb) -> Color {
    Color::Rgb(red, green, blue)
}

/// Viridis, from 0 to 1. Its lightness rises steadily, so it survives printing in grey.
pub(super) fn shade(fraction: f64) -> Rgb {
    ColorMap::Viridis.map_rgb(fraction.clamp(0.0, 1.0)).unwrap_or_default()
}

/// Close to the width in DejaVu Sans, whose metrics kuva keeps to itself.
pub(super) fn text_width(text: &str, size: u32) -> f64 {
    let em = |letter: char| match letter {
        ' ' | '.' | ',' | ':' | ';' | '\'' | '/' | '(' | ')' | '-' | 'i' | 'j' | 'l' | 'f' | 't' | 'r'
        | 'I' => 0.37,
        'm' | 'w' | 'M' | 'W' | '%' => 0.95,
        '0'..='9' | 'a'..='z' => 0.63,
        _ => 0.72,
    };
    text.chars().map(em).sum::<f64>() * f64::from(size)
}

impl Canvas {
    /// The height grows with what is laid out.
    pub fn new(width: f64) -> Canvas {
        Canvas { width, height: 0.0, shapes: Vec::new() }
    }

    /// `dashes` alternates drawn and skipped lengths; it is empty for a solid line.
    pub fn line(&mut self, points: &[Spot], ink: Rgb, width: f64, dashes: &[f64]) {
        let pattern = dashes.iter().map(f64::to_string).collect::<Vec<_>>().join(" ");
        self.shapes.push(Primitive::PolyLine {
            points: points.to_vec(),
            stroke: color(ink),
            stroke_width: width,
            stroke_dasharray: Some(pattern).filter(|pattern| !pattern.is_empty()),
        });
    }

    pub fn polygon(&mut self, corners: &[Spot], fill: Rgb, opacity: f64, outline: Option<(Rgb, f64)>) {
        self.shapes.push(Primitive::Path(Box::new(PathData {
            d: build_path(corners) + "Z",
            fill: Some(color(fill)),
            stroke: outline.map_or(Color::None, |(ink, _)| color(ink)),
            stroke_width: outline.map_or(0.0, |(_, width)| width),
            opacity: (opacity < 1.0).then_some(opacity),
            stroke_dasharray: None,
        })));
    }

    pub fn rectangle(&mut self, (x, y): Spot, width: f64, height: f64, fill: Rgb) {
        let (fill, stroke, stroke_width, opacity) = (color(fill), None, None, None);
        self.shapes.push(Primitive::Rect { x, y, width, height, fill, stroke, stroke_width, opacity });
    }

    pub fn circle(&mut self, (cx, cy): Spot, r: f64, fill: Rgb, (ink, width): (Rgb, f64)) {
        let (fill, stroke, stroke_width) = (color(fill), Some(color(ink)), Some(width));
        self.shapes.push(Primitive::Circle { cx, cy, r, fill, fill_opacity: None, stroke, stroke_width });
    }

    /// `at` is on the baseline.
    pub fn text(&mut self, (x, y): Spot, text: &str, size: u32, anchor: Anchor, ink: Rgb) {
        // XML has no way to write most control characters, and kuva reads `$…$` as mathematics.
        let is_unwritable = |letter: char| letter.is_control() || matches!(letter, '\u{fffe}' | '\u{ffff}');
        let content = text.replace(is_unwritable, " ").replace('$', "\\$");
        let (anchor, rotate) = match anchor {
            Anchor::Start => (TextAnchor::Start, None),
            Anchor::Middle => (TextAnchor::Middle, None),
            Anchor::End => (TextAnchor::End, None),
            Anchor::Upright => (TextAnchor::Middle, Some(-90.0)),
        };
        self.shapes.push(Primitive::Text {
            x,
            y,
            content,
            size,
            anchor,
            rotate,
            bold: false,
            color: Some(color(ink)),
        });
    }

    fn scene(&self, elements: Vec<Primitive>) -> Scene {
        let font_family = Some("DejaVu Sans, Verdana, sans-serif".to_owned());
        Scene { elements, font_family, ..Scene::new(self.width.ceil(), self.height.ceil()) }
    }

    pub fn svg(&self) -> String {
        let scene = self.scene(self.shapes.clone());
        // Without a view box, a page that resizes the figure crops it.
        let opening = format!("<svg viewBox=\"0 0 {} {}\" ", scene.width, scene.height);
        SvgBackend::new().render_scene(&scene).replacen("<svg ", &opening, 1)
    }

    pub fn pdf(&self) -> Result<Vec<u8>, ReportError> {
        let scene = self.scene(self.shapes.clone());
        let page = PageSize::inches(scene.width / UNITS_PER_INCH, scene.height / UNITS_PER_INCH);
        PdfBackend::new().with_page_size(page).render_scene(&scene).map_err(ReportError::Drawing)
    }

    pub fn png(&self) -> Result<Vec<u8>, ReportError> {
        let scene = self.scene(self.shapes.iter().flat_map(with_dashes_cut).collect());
        let backend = PngBackend::new().with_scale((PNG_DOTS_PER_INCH / UNITS_PER_INCH) as f32);
        let png = backend.render_scene(&scene).map_err(ReportError::Drawing)?;
        let (header, chunks) = png.split_at(PNG_HEADER_BYTES);
        Ok([header, PNG_RESOLUTION, chunks].concat())
    }
}

/// kuva's rasteriser restarts a dash pattern at every vertex, which turns a finely sampled curve solid.
fn with_dashes_cut(shape: &Primitive) -> Vec<Primitive> {
    let Primitive::PolyLine { points, stroke, stroke_width, stroke_dasharray: Some(pattern) } = shape else {
        return vec![shape.clone()];
    };
    let lengths: Vec<f64> = pattern.split(' ').filter_map(|length| length.parse().ok()).collect();
    let solid = |[(x1, y1), (x2, y2)]: [Spot; 2]| Primitive::Line {
        x1,
        y1,
        x2,
        y2,
        stroke: stroke.clone(),
        stroke_width: *stroke_width,
        stroke_dasharray: None,
    };
    dashes_along(points, &lengths).into_iter().map(solid).collect()
}

fn dashes_along(points: &[Spot], lengths: &[f64]) -> Vec<[Spot; 2]> {
    let (mut dashes, mut phase, mut phase_left) = (Vec::new(), 0, lengths[0]);
    for &[from, to] in points.array_windows() {
        let length = (to.0 - from.0).hypot(to.1 - from.1);
        let at = |along: f64| {
            (from.0 + (to.0 - from.0) * along / length, from.1 + (to.1 - from.1) * along / length)
        };
        let mut along = 0.0;
        while along < length {
            let step = phase_left.min(length - along);
            if phase % 2 == 0 {
                dashes.push([at(along), at(along + step)]);
            }
            (along, phase_left) = (along + step, phase_left - step);
            if phase_left <= 0.0 {
                phase = (phase + 1) % lengths.len();
                phase_left = lengths[phase];
            }
        }
    }
    dashes
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_dash_pattern_carries_on_round_a_corner() {
        let dashes = dashes_along(&[(0.0, 0.0), (4.0, 0.0), (4.0, 8.0)], &[5.0, 2.0]);
        assert_eq!(dashes, [[(0.0, 0.0), (4.0, 0.0)], [(4.0, 0.0), (4.0, 1.0)], [(4.0, 3.0), (4.0, 8.0)]]);
    }

    #[test]
    fn text_stays_text_in_every_format() {
        let mut canvas = Canvas::new(60.0);
        canvas.height = 20.0;
        canvas.text((0.0, 10.0), "</text>$a_1$ & \u{1}唇", 10, Anchor::Start, (0, 0, 0));
        assert!(canvas.svg().contains(">&lt;/text&gt;$a_1$ &amp;  唇</text>"), "{}", canvas.svg());
        assert!(canvas.pdf().unwrap().starts_with(b"%PDF"));
        assert!(canvas.png().unwrap().starts_with(b"\x89PNG"));
    }
}
