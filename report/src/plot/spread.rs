//! How a result spreads over the seeds: boxes, and cumulative shares.

use std::collections::BTreeMap;

use broadfarm_store::Datum;

use super::request::PlotKind;
use super::ruler::Ruler;
use super::series::Arrangement;
use crate::ReportError;
use crate::draw::{Boxes, Content, Curve, Panel, Scale, Style, span};
use crate::estimate::Estimate;
use crate::figure::Plotted;
use crate::quantity::{Quantity, SATISFIED};
use crate::sample::Sample;
use crate::study::Cell;

/// Steps smaller than this share of a panel, both ways, are drawn as one.
const FINEST_STEP: f64 = 1.0 / 2000.0;
/// On each staircase.
const MARKERS: u32 = 3;

/// The numbers of a kind of figure, for its CSV file.
pub(super) fn columns(kind: PlotKind) -> &'static [&'static str] {
    match kind {
        PlotKind::Box => &[
            "least",
            "lower_whisker",
            "lower_quartile",
            "median",
            "upper_quartile",
            "upper_whisker",
            "greatest",
        ],
        PlotKind::Availability => &["value", "share_at_least"],
        _ => &["value", "share_at_most"],
    }
}

pub(super) struct Spread<'a, 'p> {
    pub arrangement: &'a Arrangement<'a>,
    pub kind: PlotKind,
    pub quantity: Quantity<'p>,
    pub samples: BTreeMap<Cell, Sample>,
}

impl<'p> Spread<'_, 'p> {
    /// Also gives the footnote's first sentence.
    pub fn draw(&self, plotted: &mut Plotted<'p>) -> Result<(Content, String), ReportError> {
        self.arrangement.require_one_cell_a_place(None)?;
        if self.samples.is_empty() {
            plotted.require_some(self.quantity)?;
        }
        if self.kind == PlotKind::Box { self.boxes(plotted) } else { self.shares(plotted) }
    }

    /// Every sample's least and greatest value.
    fn extremes(&self) -> Vec<f64> {
        self.samples.values().flat_map(Sample::extremes).collect()
    }

    fn boxes(&self, plotted: &mut Plotted<'p>) -> Result<(Content, String), ReportError> {
        let (arrangement, mut panels) = (self.arrangement, Vec::new());
        for group in &arrangement.groups {
            let (ruler, count) = (Ruler::along(arrangement, group, true), group.series.len());
            let mut content = Vec::new();
            for (place, series) in group.series.iter().enumerate() {
                let mut boxes = Vec::new();
                for &(level, cell) in &series.entries {
                    let Some(sample) = self.samples.get(&cell) else { continue };
                    let (found, [least, greatest]) = (sample.quartiles(), sample.extremes());
                    let numbers = [
                        least,
                        found.whiskers[0],
                        found.lower,
                        found.median,
                        found.upper,
                        found.whiskers[1],
                        greatest,
                    ];
                    plotted.record(cell, self.quantity, sample.n(), vec![numbers.map(Datum::Real).to_vec()]);
                    boxes.push((ruler.place(level, (place, count), ruler.spacing(count)), found));
                }
                let style = Style { dashes: None, ..series.style };
                content.push(Boxes {
                    label: series.label.clone(),
                    style,
                    width: 0.8 * ruler.spacing(count),
                    boxes,
                });
            }
            panels.push(ruler.panel(group.heading.clone(), content));
        }
        let title = arrangement.wording.y_label.clone().unwrap_or_else(|| self.quantity.title());
        let method = format!(
            "Medians and quartiles of {}. Whiskers reach the farthest value within 1.5 times the box's height.",
            plotted.seeds()
        );
        let values: Vec<f64> =
            self.samples.values().flat_map(Sample::steps).map(|(value, _)| value).collect();
        let y =
            arrangement.framing.scale(title, (&values, &[]), self.quantity.suits_log(&self.extremes()))?;
        Ok((Content::Boxes(arrangement.chart(y, panels)), method))
    }

    fn shares(&self, plotted: &mut Plotted<'p>) -> Result<(Content, String), ReportError> {
        let (arrangement, wording) = (self.arrangement, self.arrangement.wording);
        let symbol =
            if self.kind == PlotKind::Availability && self.quantity == SATISFIED { " k" } else { "" };
        let title = wording.x_label.clone().unwrap_or_else(|| self.quantity.title() + symbol);
        let extremes = self.extremes();
        let x = match self.quantity.suits_log(&extremes) {
            true => Scale::logarithmic(title, span(extremes), 0.04),
            false => Scale::linear(title, span(extremes), 0.04, 8.0),
        };
        let is_time =
            arrangement.layout.study.sweeps.iter().all(|sweep| !sweep.plan().weather_inputs.is_empty());
        let y = self.scale_of_shares(if is_time { "time" } else { "seeds" })?;
        let mut panels = Vec::new();
        for group in &arrangement.groups {
            let mut content = Vec::new();
            for (place, series) in group.series.iter().enumerate() {
                let cell = series.entries[0].1;
                let Some(sample) = self.samples.get(&cell) else { continue };
                let row = |(value, [below, up_to]): (f64, [u64; 2])| {
                    let seeds = if self.kind == PlotKind::Ecdf { up_to } else { sample.n() - below };
                    vec![Datum::Real(value), Datum::Real(seeds as f64 / sample.n() as f64)]
                };
                plotted.record(cell, self.quantity, sample.n(), sample.steps().map(row).collect());
                let turn = (place + 1) as f64 / (group.series.len() + 1) as f64;
                content.push(series.named(self.staircase(sample, [&x, &y], series.style, turn)));
            }
            panels.push(Panel { heading: group.heading.clone(), x: x.clone(), marked_x: None, content });
        }
        let weather = if is_time { ", each with its own draw of the weather" } else { "" };
        let stretch = if y.is_in_nines() { " The y axis stretches the shares near 100%." } else { "" };
        let method = format!("From {}{weather}.{stretch}", plotted.seeds());
        Ok((Content::Curves(arrangement.chart(y, panels)), method))
    }

    fn scale_of_shares(&self, whole: &str) -> Result<Scale, ReportError> {
        let title = self.arrangement.wording.y_label.clone().unwrap_or_else(|| match self.kind {
            PlotKind::Ecdf => "Cumulative share of seeds (%)".to_owned(),
            _ if self.quantity == SATISFIED => format!("Share of {whole} with at least k (%)"),
            _ => format!("Share of {whole} at or above (%)"),
        });
        let (framing, seeds) =
            (self.arrangement.framing, self.samples.values().map(Sample::n).max().unwrap_or(1));
        if self.kind == PlotKind::Availability && framing.y_scale.is_none() {
            return framing.limited(Scale::nines(title, seeds));
        }
        framing.scale(title, (&[0.0, 100.0 / seeds as f64, 100.0], &[]), false)
    }

    /// In percent, from end to end of `x`. By its `turn`, from 0 to 1, each curve has its markers at heights of
    /// its own, so that curves which coincide both show.
    fn staircase(&self, sample: &Sample, [x, y]: [&Scale; 2], style: Style, turn: f64) -> Curve {
        // From the share of seeds that lie to the left to the share that is drawn, and back.
        let passed = |share: f64| if self.kind == PlotKind::Ecdf { share } else { 1.0 - share };
        let ([start, end], n) = (x.ends(), sample.n() as f64);
        let height = |share: f64| y.fraction(100.0 * passed(share));
        let mut corners = vec![(start, 0.0)];
        for (value, [below, up_to]) in sample.steps() {
            let (last_value, last_share) = corners[corners.len() - 1];
            if x.fraction(value) - x.fraction(last_value) > FINEST_STEP
                || (height(up_to as f64 / n) - height(last_share)).abs() > FINEST_STEP
            {
                corners.extend([(value, below as f64 / n), (value, up_to as f64 / n)]);
            }
        }
        corners.push((end, 1.0));
        let shares = (0..MARKERS)
            .map(|step| passed(y.value_at((f64::from(step) + turn) / f64::from(MARKERS)) / 100.0));
        let markers: Vec<(f64, f64)> = shares
            .filter(|share| (0.0..=1.0).contains(share))
            .map(|share| (sample.at_share(share), share))
            .collect();
        corners.extend(&markers);
        corners.sort_by(|one, other| one.0.total_cmp(&other.0).then(one.1.total_cmp(&other.1)));
        let marked =
            markers.iter().filter_map(|marker| corners.iter().position(|corner| corner == marker)).collect();
        let point = |&(value, share): &(f64, f64)| (value, Some(Estimate::exactly(100.0 * passed(share))));
        Curve { marked, ..Curve::new(String::new(), style, corners.iter().map(point).collect()) }
    }
}
