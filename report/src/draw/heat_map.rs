//! Means over two axes, as colours on one shared scale.

use super::lettering::{TICK_SIZE, TITLE_SIZE};
use super::panels::{Chart, Grid};
use super::scale::Scale;
use super::style::BLACK;
use crate::render::{Anchor, Canvas, Rgb};

/// A slot along x, a slot along y, and a mean. Where there is none, the map stays white.
pub(super) type Tile = (f64, f64, f64);

/// The chart's scales are of [`Scale::slots`].
pub(super) fn draw_heat_maps(chart: &Chart<Tile>, grid: Grid, colours: &Scale) -> Canvas {
    let mut canvas = chart.begin(grid, Vec::new());
    draw_colour_bar(&mut canvas, colours);
    chart.draw_panels(&mut canvas, grid, |canvas, frame, panel| {
        for &(across, up, mean) in &panel.content {
            let (corner, opposite) = (frame.spot(across - 0.5, up + 0.5), frame.spot(across + 0.5, up - 0.5));
            // A slight overlap keeps viewers from showing seams.
            let (width, height) = (opposite.0 - corner.0 + 0.4, opposite.1 - corner.1 + 0.4);
            canvas.rectangle((corner.0 - 0.2, corner.1 - 0.2), width, height, shade(colours.fraction(mean)));
        }
    });
    canvas
}

fn draw_colour_bar(canvas: &mut Canvas, colours: &Scale) {
    const STEPS: u32 = 100;
    let width = (canvas.width - 40.0).min(300.0);
    let (left, top) = ((canvas.width - width) / 2.0, canvas.height);
    canvas.text((canvas.width / 2.0, top + 16.0), &colours.title, TITLE_SIZE, Anchor::Middle, BLACK);
    for step in 0..STEPS {
        let from = f64::from(step) / f64::from(STEPS);
        // Each step reaches to the end and is covered by the next, which leaves no seams.
        let fill = shade(from + 0.5 / f64::from(STEPS));
        canvas.rectangle((left + width * from, top + 24.0), width * (1.0 - from), 12.0, fill);
    }
    for (value, label) in &colours.ticks {
        let x = left + width * colours.fraction(*value);
        canvas.line(&[(x, top + 36.0), (x, top + 40.0)], BLACK, 0.9, &[]);
        canvas.text((x, top + 53.0), label, TICK_SIZE, Anchor::Middle, BLACK);
    }
    canvas.height += 58.0;
}

/// Viridis, from 0 to 1. Its lightness rises steadily, so it survives printing in grey.
fn shade(fraction: f64) -> Rgb {
    colorous::VIRIDIS.eval_continuous(fraction.clamp(0.0, 1.0)).as_tuple()
}
