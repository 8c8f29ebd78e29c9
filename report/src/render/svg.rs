//! SVG, whose text stays editable.

use super::canvas::{Anchor, Canvas, Outline, Rgb, Shape, Spot, Stroke, Text, UNITS_PER_INCH};
use super::font::CSS_FAMILIES;

pub(crate) fn svg(canvas: &Canvas) -> String {
    let (width, height) = (canvas.width.ceil(), canvas.height.ceil());
    let [outer_width, outer_height] = [width, height].map(|side| match canvas.has_size_in_print {
        true => format!("{}in", rounded(side / UNITS_PER_INCH)),
        false => side.to_string(),
    });
    let mut svg = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {width} {height}\" width=\"{outer_width}\" \
         height=\"{outer_height}\" font-family=\"{CSS_FAMILIES}\" stroke-linejoin=\"round\">\n\
         <rect width=\"100%\" height=\"100%\" fill=\"#ffffff\"/>\n"
    );
    for shape in &canvas.shapes {
        svg += &match shape {
            Shape::Path { outline, fill, stroke } => path(outline, *fill, stroke.as_ref()),
            Shape::Text(text) => text_element(text),
        };
    }
    svg + "</svg>\n"
}

fn colour((red, green, blue): Rgb) -> String {
    format!("#{red:02x}{green:02x}{blue:02x}")
}

fn rounded(length: f64) -> f64 {
    (length * 100.0).round() / 100.0
}

fn path(outline: &Outline, fill: Option<(Rgb, f64)>, stroke: Option<&Stroke>) -> String {
    let listed = |spots: &[Spot]| {
        spots.iter().map(|&(x, y)| format!("{},{}", rounded(x), rounded(y))).collect::<Vec<_>>().join(" ")
    };
    let mut element = match *outline {
        Outline::Open(ref spots) => format!("<polyline points=\"{}\"", listed(spots)),
        Outline::Closed(ref spots) => format!("<polygon points=\"{}\"", listed(spots)),
        Outline::Circle { centre: (x, y), radius } => {
            format!("<circle cx=\"{}\" cy=\"{}\" r=\"{}\"", rounded(x), rounded(y), rounded(radius))
        }
    };
    element += &format!(" fill=\"{}\"", fill.map_or("none".to_owned(), |(ink, _)| colour(ink)));
    if let Some((_, opacity)) = fill.filter(|&(_, opacity)| opacity < 1.0) {
        element += &format!(" fill-opacity=\"{opacity}\"");
    }
    if let Some(&Stroke { ink, width, dashes }) = stroke {
        element += &format!(" stroke=\"{}\" stroke-width=\"{}\"", colour(ink), rounded(width));
        if !dashes.is_empty() {
            let lengths: Vec<String> = dashes.iter().map(f64::to_string).collect();
            element += &format!(" stroke-dasharray=\"{}\"", lengths.join(" "));
        }
    }
    element + "/>\n"
}

fn text_element(Text { at, content, size, anchor, ink }: &Text) -> String {
    let (x, y) = (rounded(at.0), rounded(at.1));
    let placing = match anchor {
        Anchor::Start => String::new(),
        Anchor::Middle => " text-anchor=\"middle\"".to_owned(),
        Anchor::End => " text-anchor=\"end\"".to_owned(),
        Anchor::Upright => format!(" text-anchor=\"middle\" transform=\"rotate(-90 {x} {y})\""),
    };
    let escaped = content.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    format!(
        "<text x=\"{x}\" y=\"{y}\" font-size=\"{size}\" fill=\"{}\"{placing}>{escaped}</text>\n",
        colour(*ink)
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_stays_text() {
        let mut canvas = Canvas::new(60.0);
        canvas.text((0.0, 10.0), "</text>$a_1$ & \u{1}唇", 10, Anchor::Start, (0, 0, 0));
        assert!(svg(&canvas).contains(">&lt;/text&gt;$a_1$ &amp;  唇</text>"), "{}", svg(&canvas));
    }
}
