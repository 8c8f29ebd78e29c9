//! PNG, at the resolution of print.

use miniz_oxide::deflate::compress_to_vec_zlib;
use skrifa::outline::OutlinePen;
use zeno::{Cap, Command, Fill, Join, Mask, PathBuilder, Point, Scratch, Style, Transform};

use super::canvas::{Canvas, Outline, Rgb, Shape, Spot, Stroke, Text, UNITS_PER_INCH};
use super::font;

const DOTS_PER_INCH: f64 = 300.0;
const DOTS_PER_UNIT: f64 = DOTS_PER_INCH / UNITS_PER_INCH;

pub(crate) fn png(canvas: &Canvas) -> Vec<u8> {
    let Image { width, height, lines, .. } = Image::of(canvas);
    let dots_per_metre = ((DOTS_PER_INCH / 0.0254).round() as u32).to_be_bytes();
    let chunks = [
        // Eight bits for each of red, green and blue.
        (
            b"IHDR",
            [&(width as u32).to_be_bytes()[..], &(height as u32).to_be_bytes(), &[8, 2, 0, 0, 0]].concat(),
        ),
        // Without this, publishers' checks assume 72 dots an inch.
        (b"pHYs", [&dots_per_metre[..], &dots_per_metre, &[1]].concat()),
        (b"IDAT", compress_to_vec_zlib(&lines, 4)),
        (b"IEND", Vec::new()),
    ];
    let mut png = b"\x89PNG\r\n\x1a\n".to_vec();
    for (name, data) in chunks {
        let named = [&name[..], &data].concat();
        let checksum = crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC).checksum(&named);
        png.extend([&(data.len() as u32).to_be_bytes()[..], &named, &checksum.to_be_bytes()].concat());
    }
    png
}

struct Image {
    width: usize,
    height: usize,
    /// As PNG stores them: each line starts with a zero, for "not filtered".
    lines: Vec<u8>,
    scratch: Scratch,
}

impl Image {
    fn of(canvas: &Canvas) -> Image {
        let [width, height] =
            [canvas.width, canvas.height].map(|side| (side.ceil() * DOTS_PER_UNIT).ceil().max(1.0) as usize);
        let lines = [vec![0], vec![255; 3 * width]].concat().repeat(height);
        let mut image = Image { width, height, lines, scratch: Scratch::new() };
        for shape in &canvas.shapes {
            match shape {
                Shape::Text(text) => image.paint(&lettering(text), Fill::NonZero.into(), text.ink, 1.0),
                Shape::Path { outline, fill, stroke } => {
                    let path = path_of(outline);
                    if let Some((ink, opacity)) = *fill {
                        image.paint(&path, Fill::NonZero.into(), ink, opacity);
                    }
                    if let Some(Stroke { ink, width, dashes }) = *stroke {
                        let dashes: Vec<f32> = dashes.iter().copied().map(dots).collect();
                        let mut pen = zeno::Stroke::new(dots(width));
                        pen.join(Join::Round).cap(Cap::Butt).dash(&dashes, 0.0);
                        image.paint(&path, pen.into(), ink, 1.0);
                    }
                }
            }
        }
        image
    }

    fn paint(&mut self, path: &[Command], style: Style, (red, green, blue): Rgb, opacity: f64) {
        let bounds = self.scratch.bounds(path, style, None);
        let within = |from: f32, to: f32, side: usize| {
            (from.floor() as usize).min(side)..(to.ceil() as usize).min(side)
        };
        let columns = within(bounds.min.x, bounds.max.x, self.width);
        let rows = within(bounds.min.y, bounds.max.y, self.height);
        if columns.is_empty() || rows.is_empty() {
            return;
        }
        let (coverage, _) = Mask::with_scratch(path, &mut self.scratch)
            .style(style)
            .transform(Some(Transform::translation(-(columns.start as f32), -(rows.start as f32))))
            .size(columns.len() as u32, rows.len() as u32)
            .render();
        let strength = (opacity * 255.0).round() as u32;
        for (row, covered) in rows.zip(coverage.chunks_exact(columns.len())) {
            let start = row * (1 + 3 * self.width) + 1 + 3 * columns.start;
            for (column, &share) in covered.iter().enumerate() {
                if share > 0 {
                    let weight = u32::from(share) * strength / 255;
                    for (old, new) in self.lines[start + 3 * column..].iter_mut().zip([red, green, blue]) {
                        *old =
                            ((u32::from(*old) * (255 - weight) + u32::from(new) * weight + 127) / 255) as u8;
                    }
                }
            }
        }
    }
}

fn dots(length: f64) -> f32 {
    (length * DOTS_PER_UNIT) as f32
}

fn point((x, y): Spot) -> Point {
    Point::new(dots(x), dots(y))
}

fn path_of(outline: &Outline) -> Vec<Command> {
    let mut path = Vec::new();
    match *outline {
        Outline::Circle { centre, radius } => drop(path.add_circle(point(centre), dots(radius))),
        Outline::Open(ref spots) | Outline::Closed(ref spots) => {
            path.extend(spots.first().map(|&first| Command::MoveTo(point(first))));
            path.extend(spots.iter().skip(1).map(|&spot| Command::LineTo(point(spot))));
            path.extend(matches!(outline, Outline::Closed(_)).then_some(Command::Close));
        }
    }
    path
}

/// The outlines of a text's glyphs.
fn lettering(text: &Text) -> Vec<Command> {
    let (origin, direction) = text.baseline();
    let mut pen = Pen { path: Vec::new(), origin, direction, size: text.size.into(), advance_em: 0.0 };
    for letter in text.content.chars() {
        font::draw(letter, &mut pen);
        pen.advance_em += font::advance_em(letter);
    }
    pen.path
}

struct Pen {
    path: Vec<Command>,
    origin: Spot,
    direction: Spot,
    size: f64,
    advance_em: f64,
}

impl Pen {
    fn at(&self, x: f32, y: f32) -> Point {
        let (along, up) = ((self.advance_em + font::in_ems(x)) * self.size, font::in_ems(y) * self.size);
        let (right, down) = self.direction;
        point((self.origin.0 + along * right + up * down, self.origin.1 + along * down - up * right))
    }
}

impl OutlinePen for Pen {
    fn move_to(&mut self, x: f32, y: f32) {
        self.path.push(Command::MoveTo(self.at(x, y)));
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.path.push(Command::LineTo(self.at(x, y)));
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        self.path.push(Command::QuadTo(self.at(x1, y1), self.at(x, y)));
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        self.path.push(Command::CurveTo(self.at(x1, y1), self.at(x2, y2), self.at(x, y)));
    }

    fn close(&mut self) {
        self.path.push(Command::Close);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn red_at(image: &Image, (x, y): Spot) -> u8 {
        image.lines[dots(y) as usize * (1 + 3 * image.width) + 1 + 3 * dots(x) as usize]
    }

    #[test]
    fn dashes_carry_on_round_a_corner_and_shapes_are_cut_at_the_edge() {
        let mut canvas = Canvas::new(40.0);
        canvas.height = 40.0;
        canvas.line(&[(2.0, 2.0), (10.0, 2.0), (10.0, 30.0)], (0, 0, 0), 2.0, &[10.0, 4.0]);
        canvas.polygon(&[(30.0, -9.0), (90.0, -9.0), (90.0, 20.0), (30.0, 20.0)], (0, 0, 0), 0.2, None);
        let image = Image::of(&canvas);
        let spots = [(5.0, 2.0), (10.0, 3.2), (10.0, 6.0), (10.0, 12.0), (39.9, 0.0), (35.0, 25.0)];
        assert_eq!(spots.map(|spot| red_at(&image, spot)), [0, 0, 255, 0, 204, 255]);
    }

    #[test]
    fn the_file_declares_300_dots_an_inch() {
        let chunk = b"\0\0\0\x09pHYs\0\0\x2e\x23\0\0\x2e\x23\x01\x78\xa5\x3f\x76";
        assert!(png(&Canvas::new(2.0))[33..].starts_with(chunk));
    }
}
