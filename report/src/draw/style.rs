//! Each curve has its own colour, dashes and marker, so that it needs no colour to be told apart.

use crate::render::{Canvas, Rgb, Spot};

pub(crate) const BLACK: Rgb = (0, 0, 0);
pub(super) const WHITE: Rgb = (255, 255, 255);
// Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
pub(crate) const BLUE: Rgb = (0, 114, 178);
pub(crate) const VERMILION: Rgb = (213, 94, 0);

pub(super) const USUAL_WIDTH: f64 = 1.4;
const OWN_WIDTH: f64 = 2.2;
pub(crate) const MARKER_RADIUS: f64 = 3.3;

const DASHES: [&[f64]; 6] = [&[], &[7.0, 4.0], &[1.5, 3.0], &[9.0, 3.0, 1.5, 3.0], &[3.5, 3.5], &[13.0, 5.0]];
const BUILT_IN: [(&str, Rgb, Marker); 6] = [
    ("broad", BLUE, Marker::Disc),
    ("star", VERMILION, Marker::Square),
    ("soap", (0, 158, 115), Marker::Triangle),
    ("stable", (204, 121, 167), Marker::Nabla),
    ("rescue", (230, 159, 0), Marker::Diamond),
    ("optimal", BLACK, Marker::Cross),
];
/// For all other curves. They are dark, and no built-in algorithm has one of them.
const OWN_INKS: [Rgb; 7] =
    [(176, 0, 58), (68, 34, 170), (17, 105, 40), (140, 81, 10), (170, 50, 190), (0, 125, 140), (80, 80, 80)];
const OWN_MARKERS: [Marker; 5] = [Marker::Star, Marker::Ring, Marker::Right, Marker::Plus, Marker::Left];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Marker {
    Disc,
    Ring,
    Square,
    Triangle,
    Nabla,
    Left,
    Right,
    Diamond,
    Cross,
    Plus,
    Star,
    /// A short piece of a guide, for a point that has no line.
    Bar,
    None,
}

impl Marker {
    /// As matplotlib and MATLAB spell it.
    pub(super) fn symbol(self) -> &'static str {
        match self {
            Self::Disc | Self::Ring => "o",
            Self::Square => "s",
            Self::Triangle => "^",
            Self::Nabla => "v",
            Self::Left => "<",
            Self::Right => ">",
            Self::Diamond => "D",
            Self::Cross => "x",
            Self::Plus => "+",
            Self::Star => "*",
            Self::Bar => "_",
            Self::None => "",
        }
    }

    /// Most are open, so that markers in one place show through each other.
    pub(super) fn is_filled(self) -> bool {
        matches!(self, Self::Disc | Self::Star)
    }

    /// The corners of a closed line, for a radius of 1, with y downwards.
    pub(super) fn outline(self) -> Vec<Spot> {
        let (count, first_deg, reach): (u32, f64, &[f64]) = match self {
            Self::Disc => (24, 0.0, &[0.85]),
            Self::Ring => (24, 0.0, &[1.0]),
            Self::Square => (4, 45.0, &[1.3]),
            Self::Triangle => (3, 90.0, &[1.35]),
            Self::Nabla => (3, 270.0, &[1.35]),
            Self::Left => (3, 180.0, &[1.35]),
            Self::Right => (3, 0.0, &[1.35]),
            Self::Diamond => (4, 0.0, &[1.3]),
            Self::Cross => (8, 45.0, &[1.35, 0.0]),
            Self::Plus => (8, 0.0, &[1.35, 0.0]),
            Self::Star => (10, 90.0, &[1.4, 0.55]),
            Self::Bar => (2, 0.0, &[2.4]),
            Self::None => (0, 0.0, &[0.0]),
        };
        let corner = |(index, reach): (u32, &f64)| {
            let (sin, cos) = (first_deg + 360.0 * f64::from(index) / f64::from(count)).to_radians().sin_cos();
            (reach * cos, -reach * sin)
        };
        (0..count).zip(reach.iter().cycle()).map(corner).collect()
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Style {
    pub ink: Rgb,
    pub width: f64,
    /// `None` for markers without a line.
    pub dashes: Option<&'static [f64]>,
    pub marker: Marker,
}

impl Style {
    /// A broad grey line behind the curves, for a limit.
    pub const LIMIT: Style =
        Style { ink: (190, 190, 190), width: 4.0, dashes: Some(&[]), marker: Marker::Bar };
    /// A thin one, for zero.
    pub const ZERO: Style =
        Style { ink: (110, 110, 110), width: 1.0, dashes: Some(&[]), marker: Marker::None };

    /// Of the built-in algorithms, in their order.
    pub fn nth(index: usize) -> Style {
        let (_, ink, marker) = BUILT_IN[index];
        Style { dashes: Some(DASHES[index]), ..Style::of_points(ink, marker) }
    }

    pub const fn of_points(ink: Rgb, marker: Marker) -> Style {
        Style { ink, width: USUAL_WIDTH, dashes: None, marker }
    }

    /// Thin and dashed, for the base of a sensitivity chart.
    pub fn of_base(ink: Rgb) -> Style {
        Style { ink, width: 0.9, dashes: Some(&[3.0, 3.0]), marker: Marker::None }
    }

    fn own(index: usize) -> Style {
        Style {
            ink: OWN_INKS[index % OWN_INKS.len()],
            width: OWN_WIDTH,
            dashes: Some(DASHES[index % DASHES.len()]),
            marker: OWN_MARKERS[index % OWN_MARKERS.len()],
        }
    }

    pub fn is_guide(self) -> bool {
        [Self::LIMIT.ink, Self::ZERO.ink].contains(&self.ink)
    }

    /// The same colour and marker, with other dashes. `None` once the patterns run out.
    pub fn with_dashes(self, index: usize) -> Option<Style> {
        Some(Style { dashes: Some(DASHES.get(index)?), ..self })
    }

    pub fn draw_line(self, canvas: &mut Canvas, points: &[Spot]) {
        if let Some(dashes) = self.dashes.filter(|_| points.len() > 1) {
            canvas.line(points, self.ink, self.width, dashes);
        }
    }

    pub fn draw_marker(self, canvas: &mut Canvas, (x, y): Spot, radius: f64) {
        let (ink, width) = (self.ink, (radius / 3.3).min(1.2));
        let fill = self.marker.is_filled().then_some(ink);
        let corners = || {
            self.marker
                .outline()
                .iter()
                .map(|(right, down)| (x + radius * right, y + radius * down))
                .collect::<Vec<_>>()
        };
        match self.marker {
            Marker::None => {}
            Marker::Bar => canvas.line(&corners(), ink, self.width, &[]),
            Marker::Disc => canvas.circle((x, y), radius * 0.85, fill, (ink, width)),
            Marker::Ring => canvas.circle((x, y), radius, fill, (ink, width)),
            _ => canvas.outlined(&corners(), fill, (ink, width)),
        }
    }
}

/// Gives each algorithm of a database one style, whatever else a figure shows.
pub(crate) struct Styles {
    own_names: Vec<String>,
}

impl Styles {
    /// From the names of all the database's algorithms, oldest first.
    pub fn new(names: impl IntoIterator<Item = String>) -> Styles {
        let mut own_names = Vec::new();
        for name in names {
            if BUILT_IN.iter().all(|(known, ..)| *known != name) && !own_names.contains(&name) {
                own_names.push(name);
            }
        }
        Styles { own_names }
    }

    /// For a figure's curves, by the names of their algorithms. The first curve of an algorithm has its style.
    /// Any further one takes a style that belongs to no algorithm.
    pub fn of_curves(&self, names: &[&str]) -> Vec<Style> {
        let mut spare = self.own_names.len();
        let style = |(place, name): (usize, &&str)| {
            let built_in = BUILT_IN.iter().position(|(known, ..)| known == name).map(Style::nth);
            let usual =
                built_in.or_else(|| self.own_names.iter().position(|own| own == name).map(Style::own));
            usual.filter(|_| !names[..place].contains(name)).unwrap_or_else(|| {
                spare += 1;
                Style { width: usual.map_or(OWN_WIDTH, |usual| usual.width), ..Style::own(spare - 1) }
            })
        };
        names.iter().enumerate().map(style).collect()
    }
}
