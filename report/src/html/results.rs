//! A sweep's figures and tables.

use std::collections::BTreeSet;

use broadfarm_store::Reader;

use super::page::{Content, Entry, MOST_ROWS, Page};
use crate::estimate::Estimate;
use crate::numbers::{seed_counts, typeset};
use crate::quantity::{ACCESS, ALTITUDE, BACKHAUL, GAP, OFFSET, Quantity, SATISFIED, Source, THROUGHPUT};
use crate::sample::{Assured, seeds_needed};
use crate::study::{Cell, Estimates, Study, Summary, Wording};
use crate::table::{Keys, Table};
use crate::{PlotKind, PlotRequest, ReportError, plot};

pub(super) const FIGURES: [Quantity; 6] = [SATISFIED, THROUGHPUT, OFFSET, ALTITUDE, BACKHAUL, ACCESS];
/// Shares of time, each with the number of hours in which one may fall short.
const LEVELS: [(&str, u64); 3] = [("90%", 10), ("99%", 100), ("99.9%", 1000)];

pub(super) struct Results<'a> {
    pub page: &'a mut Page,
    pub reader: &'a mut Reader,
    pub study: &'a Study,
    pub summary: &'a Summary,
}

impl Results<'_> {
    pub async fn write(mut self, metrics: &[Quantity<'_>]) -> Result<(), ReportError> {
        let summary = self.summary;
        if summary.of(SATISFIED).is_empty() {
            return Ok(());
        }
        self.figures(&FIGURES, PlotKind::Mean).await?;
        self.page.element("h3", "Satisfied users");
        self.page.element("p", "Mean ± half-width of the 95% confidence interval, by Student's t.");
        self.table(SATISFIED, summary.of(SATISFIED));
        self.comparisons().await?;
        self.gaps().await?;
        if !self.study.sweeps[0].plan().weather_inputs.is_empty() {
            self.availability().await?;
        }
        for &metric in metrics {
            let is_trace = metric.source == Source::Trace;
            self.page
                .element("h3", &format!("{}: {}", if is_trace { "Trace" } else { "Metric" }, metric.name));
            self.figures(&[metric], PlotKind::Mean).await?;
            if !is_trace {
                self.table(metric, summary.of(metric));
            }
        }
        Ok(())
    }

    async fn figures(&mut self, quantities: &[Quantity<'_>], kind: PlotKind) -> Result<(), ReportError> {
        let (request, mut figures) = (PlotRequest { kind, ..PlotRequest::default() }, Vec::new());
        for &quantity in quantities {
            match plot::draw(self.reader, (self.study, self.summary), quantity, &request, Vec::new()).await {
                Err(ReportError::Incomplete { .. }) => {}
                figure => figures
                    .push((format!("{}: {}", quantity.title(), kind.name()), figure?.drawing.canvas()?)),
            }
        }
        if figures.is_empty() {
            self.page.element("p", "The points of the figures have no results yet.");
        }
        self.page.figures(&figures);
        Ok(())
    }

    async fn comparisons(&mut self) -> Result<(), ReportError> {
        let mut leads = self.study.gains(self.reader, SATISFIED, 0).await?;
        leads.values_mut().for_each(|gain| gain.mean = -gain.mean);
        if !leads.is_empty() {
            self.page.element("h3", "Paired comparisons");
            let explanation = format!(
                "Satisfied users of {0} minus those of each other algorithm, on the same seeds: above zero, {0} \
                 serves more. Bold marks a 95% interval that leaves out zero, with no correction for the number \
                 of comparisons.",
                self.study.caption(0)
            );
            self.page.element("p", &explanation);
            let mut table = Table::of_all(self.study, SATISFIED, &leads);
            table.name_differences(|other| format!("{} minus {other}", self.study.caption(0)));
            self.write_table(&table, |found| found.ci95.is_some_and(|ci95| found.mean.abs() > ci95));
        }
        Ok(())
    }

    async fn gaps(&mut self) -> Result<(), ReportError> {
        if self.study.find_algorithms("optimal").is_ok() {
            let gaps = self.study.gaps(self.reader, 0, GAP).await?;
            self.page.element("h3", "Gaps to the upper bound");
            self.page.element(
                "p",
                "How many users each algorithm falls short of the proven bound, on the same seeds.",
            );
            self.table(SATISFIED, &gaps);
        }
        Ok(())
    }

    async fn availability(&mut self) -> Result<(), ReportError> {
        self.page.element("h3", "Availability");
        self.figures(&[SATISFIED], PlotKind::Availability).await?;
        let needs = LEVELS.map(|(share, one_in)| format!("{} for {share}", seeds_needed(one_in))).join(", ");
        let explanation = format!(
            "The most users that are served for at least this share of the time, with a 95% confidence interval \
             from order statistics. The interval covers the draw of the seeds, not how well the record stands for \
             other years. The least numbers of seeds are {needs}."
        );
        self.page.element("p", &explanation);
        let cells = self.summary.of(SATISFIED);
        let shown: BTreeSet<Cell> = cells.keys().copied().take(MOST_ROWS).collect();
        let (wording, mut rows) = (Wording::default(), Vec::new());
        let keys = Keys::new(self.study, &wording, &[]);
        for (cell, sample) in self.study.samples(self.reader, SATISFIED, &shown).await? {
            let levels = LEVELS.map(|(_, one_in)| match sample.assured(one_in) {
                Some(Assured { value, interval: [low, high] }) => format!("{value} ({low} to {high})"),
                None => "too few seeds".to_owned(),
            });
            let texts =
                keys.of_cell(cell).into_iter().chain(levels).chain([seed_counts([sample.n()].into_iter())]);
            rows.push(texts.map(|text| (text, false)).collect());
        }
        let mut titles: Vec<String> = keys.columns(true).into_iter().map(|key| key.title).collect();
        titles.extend(
            LEVELS.map(|(share, _)| format!("{share} of the time")).into_iter().chain(["Sample".to_owned()]),
        );
        self.page.table(Content::Numbers, &titles, &rows);
        self.page.note_cut(cells.len() as u64);
        Ok(())
    }

    fn table(&mut self, quantity: Quantity, estimates: &Estimates) {
        self.write_table(&Table::of_all(self.study, quantity, estimates), |_| false);
    }

    fn write_table(&mut self, table: &Table, stands_out: fn(Estimate) -> bool) {
        let titles = table.keys.iter().map(|key| &key.title).chain(&table.titles).cloned();
        let entry = |&estimate: &Option<Estimate>| {
            let text = match estimate.map(|estimate| table.numbers(estimate)) {
                Some((mean, Some(ci95))) => format!("{mean} ± {ci95}"),
                Some((mean, None)) => mean,
                None => "–".to_owned(),
            };
            (typeset(&text), estimate.is_some_and(stands_out))
        };
        let mut rows: Vec<Vec<Entry>> = Vec::new();
        for row in table.rows.iter().take(MOST_ROWS) {
            let sample = seed_counts(row.estimates.iter().flatten().map(|estimate| estimate.n));
            let keys = row.keys.iter().map(|key| (key.clone(), false));
            rows.push(keys.chain(row.estimates.iter().map(entry)).chain([(sample, false)]).collect());
        }
        self.page.table(Content::Numbers, &titles.chain(["Sample".to_owned()]).collect::<Vec<_>>(), &rows);
        self.page.note_cut(table.rows.len() as u64);
    }
}
