//! The means of a trace over its steps.

use std::collections::{BTreeMap, BTreeSet};

use broadfarm_store::{Datum, Reader};

use super::layout::Layout;
use super::request::PlotRequest;
use super::series::Arrangement;
use crate::ReportError;
use crate::draw::{Content, Curve, Panel, Scale};
use crate::estimate::Estimate;
use crate::figure::Plotted;
use crate::quantity::Quantity;
use crate::study::{Cell, Estimates, Study};

/// The numbers of the figure's CSV file.
pub(super) const COLUMNS: &[&str] = &["step", "mean", "ci95"];

pub(super) struct Convergence<'p> {
    quantity: Quantity<'p>,
    /// The estimate at each step.
    traces: BTreeMap<Cell, Vec<Estimate>>,
    /// The cells that were looked at. Of the others, nothing is known.
    read: BTreeSet<Cell>,
}

impl<'p> Convergence<'p> {
    /// Reads only the points that the figure shows. An algorithm that gives one number in place of a list, as
    /// in `numbers`, has a trace of one step.
    pub async fn read(
        reader: &mut Reader,
        study: &Study,
        (quantity, numbers): (Quantity<'p>, &Estimates),
        request: &PlotRequest,
    ) -> Result<Self, ReportError> {
        let traces = numbers.iter().map(|(&cell, &estimate)| (cell, vec![estimate])).collect();
        let mut this = Convergence { quantity, traces, read: BTreeSet::new() };
        let mut algorithms = study.choose_algorithms(&request.algorithms)?;
        // Without the algorithms that turn out to lack the trace, the layout may hold other points.
        loop {
            let layout = Layout::choose(study, request, &algorithms, true)?;
            let unread: BTreeSet<Cell> = layout.cells().filter(|&cell| this.read.insert(cell)).collect();
            this.traces.extend(study.traces(reader, quantity, &unread).await?);
            let lacks = |&algorithm: &usize| {
                let mut cells = layout.cells().filter(|cell| cell.algorithm == algorithm).peekable();
                cells.peek().is_some() && cells.all(|cell| !this.traces.contains_key(&cell))
            };
            let (lacking, others): (Vec<usize>, Vec<usize>) = algorithms.iter().copied().partition(lacks);
            if lacking.is_empty() || others.is_empty() {
                return Ok(this);
            }
            algorithms = others;
        }
    }

    /// An algorithm is not read if the figure holds one of its options at another value.
    pub fn has_read(&self, algorithm: usize) -> bool {
        self.read.iter().any(|cell| cell.algorithm == algorithm)
    }

    /// The last step of each cell that has the trace.
    pub fn ends(&self) -> Estimates {
        self.traces.iter().filter_map(|(&cell, steps)| Some((cell, *steps.last()?))).collect()
    }

    /// Also gives the footnote's first sentences.
    pub fn draw(
        &self,
        arrangement: &Arrangement,
        plotted: &mut Plotted<'p>,
    ) -> Result<(Content, String), ReportError> {
        arrangement.require_one_cell_a_place(None)?;
        let lengths = arrangement.layout.cells().filter_map(|cell| self.traces.get(&cell)).map(Vec::len);
        let steps: Vec<f64> = (0..lengths.max().unwrap_or(1)).map(|step| step as f64).collect();
        let x = Scale::for_values(arrangement.x_label().map_or("Step", String::as_str).to_owned(), &steps);
        let mut panels = Vec::new();
        for group in &arrangement.groups {
            let mut content = Vec::new();
            for (place, series) in group.series.iter().enumerate() {
                let cell = series.entries[0].1;
                let Some(trace) = self.traces.get(&cell) else { continue };
                let row = |(step, found): (i64, &Estimate)| {
                    vec![
                        Datum::Integer(step),
                        Datum::Real(found.mean),
                        found.ci95.map_or(Datum::Null, Datum::Real),
                    ]
                };
                plotted.record(cell, self.quantity, trace[0].n, (0..).zip(trace).map(row).collect());
                plotted.has_intervals |= trace[0].ci95.is_some();
                let points = steps.iter().copied().zip(trace.iter().copied().map(Some)).collect();
                let mut curve = match trace[..] {
                    [only] if steps.len() > 1 => Curve::level(String::new(), series.style, &x, only),
                    _ => Curve::new(String::new(), series.style, points),
                };
                curve.mark((place, group.series.len()));
                content.push(series.named(curve));
            }
            panels.push(Panel { heading: group.heading.clone(), x: x.clone(), marked_x: None, content });
        }
        plotted.require_some(self.quantity)?;
        let (means, ends) = Curve::reach(panels.iter().flat_map(|panel| &panel.content));
        let title = arrangement.wording.y_label.clone().unwrap_or_else(|| self.quantity.title());
        let y = arrangement.framing.scale(title, (&means, &ends), self.quantity.suits_log(&means))?;
        let mut chart = arrangement.chart(y, panels);
        let (seeds, intervals) = (plotted.seeds(), plotted.with_intervals(chart.settle_intervals()));
        let method = format!("Means of {seeds}{intervals}. A trace that ends early keeps its last value.");
        Ok((Content::Curves(chart), method))
    }
}
