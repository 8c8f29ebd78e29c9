//! Any result of any sweep, over its axes.

mod layout;

use broadfarm_store::Reader;

use crate::draw::{Curve, CurvePanel, HeatPanel, Scale, Style, draw_curves, draw_heat_maps};
use crate::figure::Plotted;
use crate::quantity::{Quantity, SATISFIED, algorithm_label};
use crate::sweep_data::{Axis, SweepData};
use crate::{Figure, ReportError};
use layout::{Layout, Second};

/// What to draw. Whatever is left unset is chosen to suit the sweep.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct PlotRequest {
    /// A result column of `trials`; `satisfied` if unset.
    pub result: Option<String>,
    pub x: Option<String>,
    pub second: Option<SecondAxis>,
    /// Axes to hold at one value, as name and value.
    pub held: Vec<(String, String)>,
    /// All of them, if empty.
    pub algorithms: Vec<String>,
}

/// How to show a second axis, and its name.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum SecondAxis {
    Panels(String),
    HeatMap(String),
}

/// Draws the results that the sweep has so far. An axis that is not drawn is held at one value, and the
/// figure says so: nothing is averaged but seeds.
pub async fn plot(reader: &mut Reader, sweep: &str, request: &PlotRequest) -> Result<Figure, ReportError> {
    let quantity = request.result.as_deref().map_or(Ok(SATISFIED), Quantity::find)?;
    let data = SweepData::load(reader, sweep, &[quantity]).await?;
    draw(&data, quantity, request)
}

pub(crate) fn draw(
    data: &SweepData,
    quantity: &Quantity,
    request: &PlotRequest,
) -> Result<Figure, ReportError> {
    let layout = Layout::choose(data, request)?;
    let mut algorithms = Vec::new();
    for name in if request.algorithms.is_empty() { &data.algorithms } else { &request.algorithms } {
        let algorithm = data.algorithm(name)?;
        // Only some algorithms have an upper bound.
        let has_values = data.estimates(quantity).values().any(|at_point| at_point[algorithm].is_some());
        if has_values && !algorithms.contains(&algorithm) {
            algorithms.push(algorithm);
        }
    }
    let mut drawing = Drawing { data, quantity, layout: &layout, algorithms, plotted: Plotted::new(data) };
    let (canvas, intervals) = match (layout.x, layout.second) {
        (Some(x), Some(Second::HeatMap(y))) => {
            let panels = drawing.heat_panels(x, y);
            drawing.plotted.require_some(quantity)?;
            let [x, y] = [x, y].map(|axis| Scale::slots(data.axes[axis].title(), &data.axes[axis].levels));
            (draw_heat_maps(&panels, &x, &y, quantity.title()), None)
        }
        _ => {
            let panels = drawing.curve_panels();
            drawing.plotted.require_some(quantity)?;
            let is_joined = layout.x.is_some_and(|x| data.axes[x].numbers.is_some());
            let canvas = draw_curves(&panels, &drawing.x_scale(), quantity.title(), quantity.limits);
            (canvas, Some(if is_joined { "bands" } else { "intervals" }))
        }
    };
    drawing.plotted.into_figure(layout.file_name(data, quantity), canvas, intervals, layout.remarks(data))
}

pub(crate) fn scale_of(axis: &Axis) -> Scale {
    match &axis.numbers {
        Some(numbers) => Scale::for_values(axis.title(), numbers),
        None => Scale::slots(axis.title(), &axis.levels),
    }
}

struct Drawing<'a> {
    data: &'a SweepData,
    quantity: &'a Quantity,
    layout: &'a Layout,
    algorithms: Vec<usize>,
    plotted: Plotted<'a>,
}

impl Drawing<'_> {
    fn label(&self, algorithm: usize) -> String {
        algorithm_label(&self.data.algorithms[algorithm])
    }

    /// A sweep without axes has its algorithms along x.
    fn x_scale(&self) -> Scale {
        let labels = || self.algorithms.iter().map(|&algorithm| self.label(algorithm)).collect::<Vec<_>>();
        let of_algorithms = || Scale::slots("Algorithm".to_owned(), &labels());
        self.layout.x.map_or_else(of_algorithms, |x| scale_of(&self.data.axes[x]))
    }

    fn curve_panels(&mut self) -> Vec<CurvePanel> {
        let panels: Vec<Option<(usize, usize)>> = match self.layout.second {
            Some(Second::Panels(axis)) => {
                (0..self.data.axes[axis].levels.len()).map(|level| Some((axis, level))).collect()
            }
            _ => vec![None],
        };
        let panel = |panel: Option<(usize, usize)>| CurvePanel {
            heading: panel.map(|(axis, level)| self.data.axes[axis].describe(level)),
            curves: (0..self.algorithms.len()).map(|place| self.curve(place, panel)).collect(),
        };
        panels.into_iter().map(panel).collect()
    }

    fn curve(&mut self, place: usize, panel: Option<(usize, usize)>) -> Curve {
        let (algorithm, axis) = (self.algorithms[place], self.layout.x.map(|x| &self.data.axes[x]));
        let mut style = Style::of_algorithm(&self.data.algorithms[algorithm], &self.data.algorithms);
        let xs = axis.and_then(|axis| axis.numbers.clone()).unwrap_or_else(|| {
            // Names have no order for a line to follow, so the algorithms stand side by side.
            style.dashes = None;
            let count = self.algorithms.len() as f64;
            let shift = (0.7 / count).min(0.16) * (place as f64 + 0.5 - count / 2.0);
            axis.map_or(vec![place as f64], |axis| {
                (0..axis.levels.len()).map(|slot| slot as f64 + shift).collect()
            })
        });
        let label = self.label(algorithm);
        let point = |(level, x): (usize, f64)| {
            let point = self.layout.point(self.layout.x.map(|axis| (axis, level)).into_iter().chain(panel));
            (x, self.plotted.take(self.quantity, algorithm, &point))
        };
        Curve { label, style, points: xs.into_iter().enumerate().map(point).collect() }
    }

    fn heat_panels(&mut self, x: usize, y: usize) -> Vec<HeatPanel> {
        let mut panels = Vec::new();
        for &algorithm in &self.algorithms {
            let mut cells = Vec::new();
            for point in self.data.estimates(self.quantity).keys() {
                if *point == self.layout.point([(x, point[x]), (y, point[y])])
                    && let Some(estimate) = self.plotted.take(self.quantity, algorithm, point)
                {
                    cells.push((point[x], point[y], estimate.mean));
                }
            }
            panels.push(HeatPanel { heading: self.label(algorithm), cells });
        }
        panels
    }
}
