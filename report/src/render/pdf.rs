//! PDF as publishers want it: vectors, with the font embedded and the text selectable.

use std::collections::BTreeSet;

use miniz_oxide::deflate::compress_to_vec_zlib;
use pdf_writer::types::{CidFontType, FontFlags, LineJoinStyle, SystemInfo, UnicodeCmap};
use pdf_writer::{Content, Filter, Finish, Name, Pdf, Rect, Ref, Str};
use subsetter::GlyphRemapper;

use super::canvas::{Canvas, Outline, Rgb, Shape, Stroke, Text, UNITS_PER_INCH};
use super::font::{self, METRICS};

const POINTS_PER_UNIT: f32 = 72.0 / UNITS_PER_INCH as f32;
const FONT: Name = Name(b"F");
const IDENTITY: SystemInfo =
    SystemInfo { registry: Str(b"Adobe"), ordering: Str(b"Identity"), supplement: 0 };

pub(crate) fn pdf(canvas: &Canvas) -> Result<Vec<u8>, String> {
    let letters: Vec<char> = canvas.letters().collect::<BTreeSet<_>>().into_iter().collect();
    let [width_pt, height_pt] =
        [canvas.width, canvas.height].map(|side| side.ceil() as f32 * POINTS_PER_UNIT);
    let (mut content, mut opacities) = (Content::new(), BTreeSet::new());
    content.transform([POINTS_PER_UNIT, 0.0, 0.0, -POINTS_PER_UNIT, 0.0, height_pt]);
    content.set_line_join(LineJoinStyle::RoundJoin);
    for shape in &canvas.shapes {
        content.save_state();
        match shape {
            Shape::Path { outline, fill, stroke } => {
                if let Some((_, opacity)) = fill.filter(|&(_, opacity)| opacity < 1.0) {
                    let percent = (opacity * 100.0).round() as u8;
                    opacities.insert(percent);
                    content.set_parameters(Name(opacity_name(percent).as_bytes()));
                }
                paint(&mut content, outline, fill.map(|(ink, _)| ink), stroke.as_ref());
            }
            Shape::Text(text) => show(&mut content, text, &letters),
        }
        content.restore_state();
    }

    let (mut pdf, mut next) = (Pdf::new(), Ref::new(1));
    let [catalog, tree, page_id, content_id] = [(); 4].map(|()| next.bump());
    // Some publishers' checks refuse later versions.
    pdf.set_version(1, 4);
    pdf.catalog(catalog).pages(tree);
    pdf.pages(tree).kids([page_id]).count(1);
    stream(&mut pdf, content_id, &content.finish());
    let font_id = embed_font(&mut pdf, &mut next, &letters)?;
    let mut page = pdf.page(page_id);
    page.parent(tree).media_box(Rect::new(0.0, 0.0, width_pt, height_pt)).contents(content_id);
    let mut resources = page.resources();
    resources.fonts().pair(FONT, font_id);
    let mut states = resources.ext_g_states();
    for percent in opacities {
        let mut state = states.insert(Name(opacity_name(percent).as_bytes())).dict();
        state.pair(Name(b"ca"), f32::from(percent) / 100.0);
    }
    states.finish();
    resources.finish();
    page.finish();
    Ok(pdf.finish())
}

fn opacity_name(percent: u8) -> String {
    format!("Opacity{percent}")
}

fn stream(pdf: &mut Pdf, id: Ref, bytes: &[u8]) {
    pdf.stream(id, &compress_to_vec_zlib(bytes, 6)).filter(Filter::FlateDecode);
}

fn shares((red, green, blue): Rgb) -> [f32; 3] {
    [red, green, blue].map(|channel| f32::from(channel) / 255.0)
}

fn paint(content: &mut Content, outline: &Outline, fill: Option<Rgb>, stroke: Option<&Stroke>) {
    if let Some([red, green, blue]) = fill.map(shares) {
        content.set_fill_rgb(red, green, blue);
    }
    if let Some(&Stroke { ink, width, dashes }) = stroke {
        let [red, green, blue] = shares(ink);
        content.set_stroke_rgb(red, green, blue).set_line_width(width as f32);
        content.set_dash_pattern(dashes.iter().map(|&length| length as f32), 0.0);
    }
    match *outline {
        Outline::Open(ref spots) | Outline::Closed(ref spots) => {
            for (index, &(x, y)) in spots.iter().enumerate() {
                let draw = if index == 0 { Content::move_to } else { Content::line_to };
                draw(content, x as f32, y as f32);
            }
        }
        Outline::Circle { centre, radius } => {
            let [x, y, r] = [centre.0, centre.1, radius].map(|length| length as f32);
            // The handles with which four cubic curves come closest to a circle.
            let handle = 0.552_284_8 * r;
            content.move_to(x + r, y);
            content.cubic_to(x + r, y + handle, x + handle, y + r, x, y + r);
            content.cubic_to(x - handle, y + r, x - r, y + handle, x - r, y);
            content.cubic_to(x - r, y - handle, x - handle, y - r, x, y - r);
            content.cubic_to(x + handle, y - r, x + r, y - handle, x + r, y);
        }
    }
    if !matches!(outline, Outline::Open(_)) {
        content.close_path();
    }
    match (fill, stroke) {
        (Some(_), Some(_)) => content.fill_nonzero_and_stroke(),
        (Some(_), None) => content.fill_nonzero(),
        (None, _) => content.stroke(),
    };
}

/// A character's code is its place in `letters`, from 1. So characters that share a glyph still copy as themselves.
fn show(content: &mut Content, text: &Text, letters: &[char]) {
    let code = |letter: char| (letters.partition_point(|&other| other <= letter) as u16).to_be_bytes();
    let codes: Vec<u8> = text.content.chars().flat_map(code).collect();
    let (((x, y), (right, down)), [red, green, blue]) = (text.baseline(), shares(text.ink));
    content.set_fill_rgb(red, green, blue).begin_text().set_font(FONT, text.size as f32);
    content.set_text_matrix([right, down, down, -right, x, y].map(|entry| entry as f32));
    content.show(Str(&codes)).end_text();
}

/// Embeds the glyphs of `letters` only.
fn embed_font(pdf: &mut Pdf, next: &mut Ref, letters: &[char]) -> Result<Ref, String> {
    let [font_id, glyphs_id, descriptor_id, file_id, unicode_id, mapping_id] = [(); 6].map(|()| next.bump());
    let (mut kept, mut glyph_of_code) = (GlyphRemapper::new(), vec![0, 0]);
    let mut unicode = UnicodeCmap::new(Name(b"Custom"), IDENTITY);
    for (code, &letter) in (1..=u16::MAX).zip(letters) {
        glyph_of_code.extend(kept.remap(font::glyph(letter).to_u32() as u16).to_be_bytes());
        unicode.pair(code, letter);
    }
    let file = subsetter::subset(font::FILE, 0, &kept).map_err(|error| error.to_string())?;
    // Different subsets need different tags, or a paper with several figures may get one's glyphs in another.
    let checksum =
        crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC).checksum(String::from_iter(letters).as_bytes());
    let tag: String =
        (0..6).map(|place| char::from(b'A' + (checksum / 26_u32.pow(place) % 26) as u8)).collect();
    let name = format!("{tag}+{}", font::POSTSCRIPT_NAME);
    let name = Name(name.as_bytes());
    let thousandths = |length: f32| (1000.0 * font::in_ems(length)) as f32;
    let bounds = METRICS.bounds.unwrap_or_default();
    let [left, bottom, right, top] =
        [bounds.x_min, bounds.y_min, bounds.x_max, bounds.y_max].map(thousandths);

    pdf.type0_font(font_id)
        .base_font(name)
        .encoding_predefined(Name(b"Identity-H"))
        .descendant_font(glyphs_id)
        .to_unicode(unicode_id);
    pdf.cid_font(glyphs_id)
        .subtype(CidFontType::Type2)
        .base_font(name)
        .system_info(IDENTITY)
        .font_descriptor(descriptor_id)
        .cid_to_gid_map_stream(mapping_id)
        .widths()
        .consecutive(1, letters.iter().map(|&letter| (1000.0 * font::advance_em(letter)) as f32));
    pdf.font_descriptor(descriptor_id)
        .name(name)
        .flags(FontFlags::SYMBOLIC)
        .bbox(Rect::new(left, bottom, right, top))
        .italic_angle(0.0)
        .ascent(thousandths(METRICS.ascent))
        .descent(thousandths(METRICS.descent))
        .cap_height(thousandths(METRICS.cap_height.unwrap_or(METRICS.ascent)))
        .stem_v(88.0)
        .font_file2(file_id);
    pdf.stream(file_id, &compress_to_vec_zlib(&file, 6))
        .filter(Filter::FlateDecode)
        .pair(Name(b"Length1"), file.len() as i32);
    stream(pdf, unicode_id, &unicode.finish());
    stream(pdf, mapping_id, &glyph_of_code);
    Ok(font_id)
}
