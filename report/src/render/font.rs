//! The built-in font. It has the widths of Arial and Helvetica, so an SVG viewer without it lays text out alike.

use std::sync::LazyLock;

use skrifa::charmap::Charmap;
use skrifa::instance::{LocationRef, Size};
use skrifa::metrics::{GlyphMetrics, Metrics};
use skrifa::outline::OutlinePen;
use skrifa::{FontRef, GlyphId, MetadataProvider};

pub(super) const FILE: &[u8] = include_bytes!("../../fonts/LiberationSans-Regular.ttf");
pub(super) const POSTSCRIPT_NAME: &str = "LiberationSans";
pub(super) const CSS_FAMILIES: &str = "Liberation Sans, Arial, Helvetica, sans-serif";
const WELL_FORMED: &str = "the built-in font is well-formed";

static FONT: LazyLock<FontRef<'static>> = LazyLock::new(|| FontRef::new(FILE).expect(WELL_FORMED));
static CHARMAP: LazyLock<Charmap<'static>> = LazyLock::new(|| FONT.charmap());
static GLYPH_METRICS: LazyLock<GlyphMetrics<'static>> =
    LazyLock::new(|| FONT.glyph_metrics(Size::unscaled(), LocationRef::default()));
/// In the font's own units.
pub(super) static METRICS: LazyLock<Metrics> =
    LazyLock::new(|| FONT.metrics(Size::unscaled(), LocationRef::default()));

/// An empty box, for a character that the font lacks.
pub(super) fn glyph(letter: char) -> GlyphId {
    CHARMAP.map(letter).unwrap_or_default()
}

pub(crate) fn lacks_glyph(letter: char) -> bool {
    CHARMAP.map(letter).is_none()
}

/// A length in the font's own units, as a share of its size.
pub(super) fn in_ems(length: impl Into<f64>) -> f64 {
    length.into() / f64::from(METRICS.units_per_em)
}

pub(super) fn advance_em(letter: char) -> f64 {
    in_ems(GLYPH_METRICS.advance_width(glyph(letter)).unwrap_or(0.0))
}

/// Draws a character's outline, in the font's own units.
pub(super) fn draw(letter: char, pen: &mut impl OutlinePen) {
    let outline = FONT.outline_glyphs().get(glyph(letter)).expect(WELL_FORMED);
    outline.draw(Size::unscaled(), pen).expect(WELL_FORMED);
}

pub(crate) fn text_width(text: &str, size: u32) -> f64 {
    text.chars().map(advance_em).sum::<f64>() * f64::from(size)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn widths_are_those_of_helvetica() {
        // Adobe's metrics, in thousandths: M 833, b 556, i 222, t 278, slash 278, s 500.
        assert!((text_width("Mbit/s", 1000) - 2667.0).abs() < 1.0);
    }

    #[test]
    fn every_label_and_unit_has_its_glyphs() {
        let labels = broadfarm_sim::specs().iter().flat_map(|spec| [spec.label, spec.unit]);
        for text in labels.chain(["²⁄³−…±≤≥×–αβγδλμσΩéüßŁčЖ"]) {
            assert!(!text.chars().any(lacks_glyph), "{text}");
        }
        assert!(lacks_glyph('唇'));
    }
}
