//! What a figure is made of, in drawing order.

use super::font::text_width;

pub(crate) const UNITS_PER_INCH: f64 = 120.0;

pub(crate) type Spot = (f64, f64);
pub(crate) type Rgb = (u8, u8, u8);

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Anchor {
    Start,
    Middle,
    End,
    /// Centred, and reading upwards.
    Upright,
}

pub(super) enum Outline {
    Open(Vec<Spot>),
    Closed(Vec<Spot>),
    Circle { centre: Spot, radius: f64 },
}

/// Every format joins a line's pieces round, and cuts its ends square.
pub(super) struct Stroke {
    pub ink: Rgb,
    pub width: f64,
    pub dashes: &'static [f64],
}

pub(super) struct Text {
    pub at: Spot,
    pub content: String,
    pub size: u32,
    pub anchor: Anchor,
    pub ink: Rgb,
}

impl Text {
    /// Where the baseline starts, and the direction in which it runs.
    pub fn baseline(&self) -> (Spot, Spot) {
        let ((x, y), width) = (self.at, text_width(&self.content, self.size));
        match self.anchor {
            Anchor::Start => ((x, y), (1.0, 0.0)),
            Anchor::Middle => ((x - width / 2.0, y), (1.0, 0.0)),
            Anchor::End => ((x - width, y), (1.0, 0.0)),
            Anchor::Upright => ((x, y + width / 2.0), (0.0, -1.0)),
        }
    }
}

pub(super) enum Shape {
    /// `fill` is a colour and its opacity.
    Path {
        outline: Outline,
        fill: Option<(Rgb, f64)>,
        stroke: Option<Stroke>,
    },
    Text(Text),
}

pub(crate) struct Canvas {
    pub width: f64,
    pub height: f64,
    /// Whether an SVG states its size in inches, in place of pixels.
    pub has_size_in_print: bool,
    pub(super) shapes: Vec<Shape>,
}

impl Canvas {
    /// The height grows with what is laid out.
    pub fn new(width: f64) -> Canvas {
        Canvas { width, height: 0.0, has_size_in_print: false, shapes: Vec::new() }
    }

    /// `dashes` alternates drawn and skipped lengths; it is empty for a solid line.
    pub fn line(&mut self, points: &[Spot], ink: Rgb, width: f64, dashes: &'static [f64]) {
        let (outline, stroke) = (Outline::Open(points.to_vec()), Some(Stroke { ink, width, dashes }));
        self.shapes.push(Shape::Path { outline, fill: None, stroke });
    }

    pub fn polygon(&mut self, corners: &[Spot], fill: Rgb, opacity: f64, edge: Option<(Rgb, f64)>) {
        self.closed(Outline::Closed(corners.to_vec()), Some((fill, opacity)), edge);
    }

    pub fn outlined(&mut self, corners: &[Spot], fill: Option<Rgb>, edge: (Rgb, f64)) {
        self.closed(Outline::Closed(corners.to_vec()), fill.map(|ink| (ink, 1.0)), Some(edge));
    }

    pub fn rectangle(&mut self, (x, y): Spot, width: f64, height: f64, fill: Rgb) {
        self.polygon(&[(x, y), (x + width, y), (x + width, y + height), (x, y + height)], fill, 1.0, None);
    }

    pub fn circle(&mut self, centre: Spot, radius: f64, fill: Option<Rgb>, edge: (Rgb, f64)) {
        self.closed(Outline::Circle { centre, radius }, fill.map(|ink| (ink, 1.0)), Some(edge));
    }

    fn closed(&mut self, outline: Outline, fill: Option<(Rgb, f64)>, edge: Option<(Rgb, f64)>) {
        let stroke = edge.map(|(ink, width)| Stroke { ink, width, dashes: &[] });
        self.shapes.push(Shape::Path { outline, fill, stroke });
    }

    /// `at` is on the baseline.
    pub fn text(&mut self, at: Spot, text: &str, size: u32, anchor: Anchor, ink: Rgb) {
        // XML has no way to write most control characters.
        let is_unwritable = |letter: char| letter.is_control() || matches!(letter, '\u{fffe}' | '\u{ffff}');
        let content = text.replace(is_unwritable, " ");
        self.shapes.push(Shape::Text(Text { at, content, size, anchor, ink }));
    }

    /// Every character of every text.
    pub fn letters(&self) -> impl Iterator<Item = char> {
        self.shapes.iter().flat_map(|shape| match shape {
            Shape::Text(text) => text.content.chars(),
            Shape::Path { .. } => "".chars(),
        })
    }
}
