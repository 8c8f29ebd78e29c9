//! The paper's two sweeps, and its six figures.

use std::path::{Path, PathBuf};

use broadfarm_store::Reader;

use crate::draw::{Chart, Content, Curve, Framing, Marker, Panel, Scale, Style};
use crate::figure::Plotted;
use crate::quantity::{ACCESS, ALTITUDE, BACKHAUL, OFFSET, Quantity, SATISFIED};
use crate::study::{Axis, Cell, Study, Summary};
use crate::{Figure, PlotRequest, ReportError, plot};

/// A run of the paper's study.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct PaperRun {
    /// What follows `distance` and `visibility` in the names of its sweeps.
    pub name_ending: String,
    /// The values that are not the paper's, as in `max_altitude_m = 120`.
    pub changes: Vec<String>,
}

/// One of the two sweeps. Its points are in the ascending order of its only axis.
pub(crate) struct Experiment {
    pub study: Study,
    pub summary: Summary,
    axis: usize,
}

impl Experiment {
    /// `distance` and `visibility`.
    pub async fn load_both(reader: &mut Reader, run: &PaperRun) -> Result<[Experiment; 2], ReportError> {
        Ok([
            Self::load(reader, run, "distance", "delta_km").await?,
            Self::load(reader, run, "visibility", "visibility_km").await?,
        ])
    }

    async fn load(reader: &mut Reader, run: &PaperRun, sweep: &str, axis: &str) -> Result<Self, ReportError> {
        let name = format!("{sweep}{}", run.name_ending);
        let (study, summary) =
            Study::load(reader, &[name], &[SATISFIED, OFFSET, ALTITUDE, BACKHAUL, ACCESS]).await?;
        let varied: Vec<usize> = study.varied_axes().collect();
        match varied[..] {
            [only] if study.axes[only].name == axis => Ok(Experiment { study, summary, axis: only }),
            _ => Err(study.lacks(format!("single axis `{axis}`, as the paper's has"))),
        }
    }

    pub fn axis(&self) -> &Axis {
        &self.study.axes[self.axis]
    }

    /// The axis's value at each point.
    pub fn values(&self) -> Vec<f64> {
        self.study
            .points
            .iter()
            .filter_map(|point| self.axis().levels[point.levels[self.axis]].number)
            .collect()
    }

    /// Each of `lines` is a label, an algorithm, a result and a style.
    fn figure(
        &self,
        (name, y_title): (&str, &str),
        lines: &[(&str, &str, Quantity, Style)],
        remarks: Vec<String>,
    ) -> Result<Figure, ReportError> {
        let (study, values) = (&self.study, self.values());
        let (x, mut plotted, mut content) =
            (Scale::for_values(self.axis().title(), &values), Plotted::of_means(study), Vec::new());
        for &(label, algorithm, quantity, style) in lines {
            let algorithm = study.find_one_algorithm(0, Some(algorithm))?;
            let point = |(point, &x): (usize, &f64)| {
                (x, plotted.take(self.summary.of(quantity), quantity, Cell { point, algorithm }))
            };
            let points: Vec<_> = values.iter().enumerate().map(point).collect();
            if quantity == ALTITUDE {
                let limits_m: Vec<[f64; 2]> =
                    study.points.iter().map(|point| point.altitude_limits_m).collect();
                content.extend(plot::altitude_limits(&points, &limits_m, &x));
            }
            content.push(Curve { limits: quantity.limits, ..Curve::new(label.to_owned(), style, points) });
        }
        let first_quantity = lines[0].2;
        plotted.require_some(first_quantity)?;
        let (means, ends) = Curve::reach(content.iter());
        let y = Framing::default().scale(y_title.to_owned(), (&means, &ends), false)?;
        let panels = vec![Panel { heading: None, x, marked_x: None, content }];
        let chart = Chart { title: None, y, keys: Vec::new(), panels, has_small_panels: false };
        let method = format!("Means of {}{}.", plotted.seeds(), plotted.with_intervals("bands"));
        let name = format!("{}-{name}", study.sweeps[0].name());
        plotted.into_figure(name, Content::Curves(chart), Some(method), remarks)
    }
}

/// Three figures for each of the two sweeps.
pub async fn paper_figures(reader: &mut Reader, run: &PaperRun) -> Result<Vec<Figure>, ReportError> {
    let remarks =
        || Vec::from_iter((!run.changes.is_empty()).then(|| format!("With {}.", run.changes.join(", "))));
    let mut figures = Vec::new();
    for experiment in Experiment::load_both(reader, run).await? {
        let loaded = (&experiment.study, &experiment.summary);
        figures.push(plot::draw(reader, loaded, SATISFIED, &PlotRequest::default(), remarks()).await?);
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
        figures.push(experiment.figure(("position", "BROAD's drone position (m)"), &position, remarks())?);
        let utilization = [
            ("BROAD, backhaul", "broad", BACKHAUL, broad),
            ("BROAD, access", "broad", ACCESS, Style { ink: broad.ink, ..Style::nth(2) }),
            ("STAR, backhaul", "star", BACKHAUL, star),
            ("STAR, access", "star", ACCESS, Style { ink: star.ink, ..Style::nth(3) }),
        ];
        figures.push(experiment.figure(("utilization", "Utilisation"), &utilization, remarks())?);
    }
    Ok(figures)
}

/// Writes figures side by side, and returns the files' paths.
pub fn write_figures(figures: &[Figure], out_dir: &Path) -> Result<Vec<PathBuf>, ReportError> {
    let written: Result<Vec<_>, _> = std::thread::scope(|scope| {
        let writers: Vec<_> = figures.iter().map(|figure| scope.spawn(|| figure.write(out_dir))).collect();
        writers
            .into_iter()
            .map(|writer| writer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect()
    });
    Ok(written?.concat())
}
