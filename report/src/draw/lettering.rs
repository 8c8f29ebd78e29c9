//! The words around the axes: a title, a legend and notes.

use super::style::{BLACK, MARKER_RADIUS, Marker, Style};
use crate::render::{Anchor, Canvas, text_width};

/// 9, 8.4, 7.8 and 7.2 points in print.
const HEADLINE_SIZE: u32 = 15;
pub(super) const TITLE_SIZE: u32 = 14;
pub(super) const TICK_SIZE: u32 = 13;
const NOTE_SIZE: u32 = 12;

/// Cuts out the middle, since file names differ most at their ends.
pub(super) fn shortened(text: &str, size: u32, room: f64) -> String {
    if text_width(text, size) <= room {
        return text.to_owned();
    }
    let letters: Vec<char> = text.chars().collect();
    let keeping = |count: usize| {
        let (head, tail) = (&letters[..count / 3], &letters[letters.len() - (count - count / 3)..]);
        head.iter().chain(&['…']).chain(tail).collect::<String>()
    };
    let fitting =
        (1..letters.len().min(200)).rev().map(keeping).find(|short| text_width(short, size) <= room);
    fitting.unwrap_or_else(|| "…".to_owned())
}

/// Breaks a text into lines, between words.
pub(super) fn wrapped(text: &str, size: u32, room: f64) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_ascii_whitespace() {
        match lines.last_mut().filter(|line| text_width(&format!("{line} {word}"), size) <= room) {
            Some(line) => *line = format!("{line} {word}"),
            None => lines.push(shortened(word, size, room)),
        }
    }
    lines
}

/// Adds a title below what the canvas holds.
pub(super) fn headline(canvas: &mut Canvas, title: &str) {
    for line in wrapped(title, HEADLINE_SIZE, canvas.width - 16.0) {
        canvas.text((canvas.width / 2.0, canvas.height + 16.0), &line, HEADLINE_SIZE, Anchor::Middle, BLACK);
        canvas.height += 20.0;
    }
}

/// Adds a legend below what the canvas holds. Outside the axes, it can hide no data.
pub(crate) fn legend(canvas: &mut Canvas, entries: &[(&str, Style)]) {
    let sample_width = |style: Style| match (style.dashes, style.marker) {
        (Some(_), _) => 36.0,
        (None, Marker::None) => 0.0,
        (None, _) => 14.0,
    };
    let entry_width =
        |&(label, style): &(&str, Style)| sample_width(style) + text_width(label, TICK_SIZE) + 18.0;
    let column_widths = |rows: usize| {
        let columns = entries.len().div_ceil(rows);
        let widest =
            |column| entries.iter().skip(column).step_by(columns).map(entry_width).fold(0.0, f64::max);
        (0..columns).map(widest).collect::<Vec<f64>>()
    };
    let fits = |widths: &Vec<f64>| widths.len() == 1 || widths.iter().sum::<f64>() <= canvas.width - 10.0;
    let Some(widths) = (1..=entries.len()).map(column_widths).find(fits) else { return };
    let left = ((canvas.width + 20.0 - widths.iter().sum::<f64>()) / 2.0).max(6.0);
    for row in entries.chunks(widths.len()) {
        let (mut x, y) = (left, canvas.height + 12.0);
        for (&(label, style), width) in row.iter().zip(&widths) {
            let sample = sample_width(style);
            style.draw_line(canvas, &[(x, y), (x + sample, y)]);
            style.draw_marker(canvas, (x + sample / 2.0, y), MARKER_RADIUS);
            let label = shortened(label, TICK_SIZE, canvas.width - sample - 16.0);
            canvas.text((x + sample + 5.0, y + 4.3), &label, TICK_SIZE, Anchor::Start, BLACK);
            x += width;
        }
        canvas.height += 18.0;
    }
}

/// Adds small print below what the canvas holds.
pub(crate) fn notes(canvas: &mut Canvas, notes: &[String]) {
    for line in wrapped(&notes.join(" "), NOTE_SIZE, canvas.width - 16.0) {
        canvas.text((8.0, canvas.height + 10.0), &line, NOTE_SIZE, Anchor::Start, (70, 70, 70));
        canvas.height += 15.0;
    }
    canvas.height += 2.0;
}
