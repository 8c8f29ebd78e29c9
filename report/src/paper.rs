//! The paper's six figures.

use std::path::{Path, PathBuf};

use broadfarm_store::Reader;

use crate::draw::{Curve, CurvePanel, Marker, Style, draw_curves};
use crate::figure::Plotted;
use crate::plot::{self, scale_of};
use crate::quantity::{ACCESS, ALTITUDE, BACKHAUL, OFFSET, Quantity, SATISFIED};
use crate::sweep_data::SweepData;
use crate::{Figure, PlotRequest, ReportError};

/// Loads `distance` or `visibility`, which must have `axis` as its only axis.
pub(crate) async fn load(reader: &mut Reader, sweep: &str, axis: &str) -> Result<SweepData, ReportError> {
    let data = SweepData::load(reader, sweep, &[SATISFIED, OFFSET, ALTITUDE, BACKHAUL, ACCESS]).await?;
    match &data.axes[..] {
        [only] if only.spec.name == axis => Ok(data),
        _ => Err(data.lacks(format!("single axis `{axis}`, as the paper's has"))),
    }
}

/// Writes three figures for each of the sweeps `distance` and `visibility`, and returns the files' paths.
pub async fn write_paper_figures(reader: &mut Reader, out_dir: &Path) -> Result<Vec<PathBuf>, ReportError> {
    let mut figures = Vec::new();
    for (sweep, axis) in [("distance", "delta_km"), ("visibility", "visibility_km")] {
        let data = load(reader, sweep, axis).await?;
        figures.push(plot::draw(&data, SATISFIED, &PlotRequest::default())?);
        let (broad, star) = (Style::nth(0), Style::nth(1));
        let position = [
            ("Distance from the centre", "broad", OFFSET, broad),
            (
                "Altitude",
                "broad",
                ALTITUDE,
                Style { marker: Marker::Triangle, ink: Style::nth(2).ink, ..star },
            ),
        ];
        figures.push(figure(&data, "position", "BROAD's drone position (m)", &position)?);
        let utilization = [
            ("BROAD, backhaul", "broad", BACKHAUL, broad),
            ("BROAD, access", "broad", ACCESS, Style { ink: broad.ink, ..Style::nth(2) }),
            ("STAR, backhaul", "star", BACKHAUL, star),
            ("STAR, access", "star", ACCESS, Style { ink: star.ink, ..Style::nth(3) }),
        ];
        figures.push(figure(&data, "utilization", "Utilisation", &utilization)?);
    }
    let written: Result<Vec<_>, _> = std::thread::scope(|scope| {
        let writers: Vec<_> = figures.iter().map(|figure| scope.spawn(|| figure.write(out_dir))).collect();
        writers
            .into_iter()
            .map(|writer| writer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect()
    });
    Ok(written?.concat())
}

/// Each of `lines` is a label, an algorithm, a result and a style.
fn figure(
    data: &SweepData,
    name: &str,
    y_title: &str,
    lines: &[(&str, &str, &Quantity, Style)],
) -> Result<Figure, ReportError> {
    let (axis, mut plotted, mut curves) = (&data.axes[0], Plotted::new(data), Vec::new());
    for &(label, algorithm, quantity, style) in lines {
        let algorithm = data.algorithm(algorithm)?;
        let point = |(level, &x): (usize, &f64)| (x, plotted.take(quantity, algorithm, &vec![level]));
        let points = axis.numbers.iter().flatten().enumerate().map(point).collect();
        curves.push(Curve { label: label.to_owned(), style, points });
    }
    let first_quantity = lines[0].2;
    plotted.require_some(first_quantity)?;
    let panel = CurvePanel { heading: None, curves };
    let canvas = draw_curves(&[panel], &scale_of(axis), y_title.to_owned(), first_quantity.limits);
    plotted.into_figure(format!("{}-{name}", data.name()), canvas, Some("bands"), Vec::new())
}
