//! A study's numbers, from the views.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use broadfarm_sim::Value;
use broadfarm_store::{Datum, PointId, Reader, Rows, View};

use super::design::{Cell, Study, Sweep};
use super::names::split_after_label;
use crate::ReportError;
use crate::draw::Styles;
use crate::estimate::Estimate;
use crate::quantity::{GAP, GAP_PERCENT, Quantity, Source};
use crate::sample::Sample;
use crate::trace::TraceMeans;

impl Estimate {
    fn from_row(row: &[Datum], [n, mean, ci95]: [usize; 3]) -> Option<Estimate> {
        Some(Estimate {
            n: row[n].as_number()? as u64,
            mean: row[mean].as_number()?,
            ci95: row[ci95].as_number(),
        })
    }
}

/// For the cells that have any.
pub(crate) type Estimates = BTreeMap<Cell, Estimate>;

/// The algorithms that have estimates, and the others. Only some have an upper bound or a metric.
pub(crate) fn with_values(estimates: &Estimates, algorithms: Vec<usize>) -> (Vec<usize>, Vec<usize>) {
    let having: HashSet<usize> = estimates.keys().map(|cell| cell.algorithm).collect();
    algorithms.into_iter().partition(|algorithm| having.contains(algorithm))
}

/// The estimates of each quantity that was loaded.
pub(crate) struct Summary(HashMap<String, Estimates>);

impl Summary {
    pub fn of(&self, quantity: Quantity) -> &Estimates {
        &self.0[quantity.name]
    }
}

/// Finds the cell of a row of one sweep.
struct Cells {
    points: HashMap<PointId, usize>,
    algorithms: HashMap<String, usize>,
    point_at: usize,
    algorithm_at: usize,
}

impl Cells {
    fn point_id(&self, row: &[Datum]) -> Option<PointId> {
        if let Datum::Integer(id) = row[self.point_at] { Some(id) } else { None }
    }

    fn of(&self, row: &[Datum]) -> Option<Cell> {
        let point = *self.points.get(&self.point_id(row)?)?;
        Some(Cell { point, algorithm: *self.algorithms.get(&text_of(&row[self.algorithm_at]))? })
    }
}

/// Of the algorithms of every sweep, so that one has the same style in all.
pub(crate) async fn read_styles(reader: &mut Reader) -> Result<Styles, ReportError> {
    let mut rows = reader.query("SELECT algorithms FROM sweeps ORDER BY submitted_at").await?;
    let mut names = Vec::new();
    while let Some(row) = rows.next().await? {
        let labels = text_of(&row[0]) + ",";
        let mut rest = labels.as_str();
        while let Some((label, others)) = split_after_label(rest, ',') {
            names.extend(label.split('(').next().map(str::to_owned));
            rest = others;
        }
    }
    Ok(Styles::new(names))
}

impl Study {
    /// Reads the plans of `names`, which must not be empty, and the means of `quantities`.
    pub async fn load(
        reader: &mut Reader,
        names: &[String],
        quantities: &[Quantity<'_>],
    ) -> Result<(Study, Summary), ReportError> {
        let mut sweeps = Vec::new();
        for name in names {
            let stored = reader.plan(name).await?;
            let progress = reader.sweeps_named(std::slice::from_ref(name)).await?.pop();
            let missing = "row in the view `sweeps`".to_owned();
            let progress = progress.ok_or(ReportError::Incomplete { sweep: name.clone(), missing })?;
            sweeps.push(Sweep { stored, progress, point_of: HashMap::new() });
        }
        let mut study = Study::new(sweeps)?;
        let mut summary =
            Summary(quantities.iter().map(|one| (one.name.to_owned(), Estimates::new())).collect());
        for sweep in 0..names.len() {
            study.read_results(reader, sweep, quantities, &mut summary).await?;
            if quantities.iter().any(|quantity| quantity.is_metric()) {
                study.read_metrics(reader, sweep, &mut summary).await?;
            }
            for &gap in quantities.iter().filter(|quantity| quantity.source == Source::Gap) {
                summary
                    .0
                    .entry(gap.name.to_owned())
                    .or_default()
                    .extend(study.gaps(reader, sweep, gap).await?);
            }
        }
        Ok((study, summary))
    }

    /// Also learns the ids of the points, by which all other rows are placed.
    async fn read_results(
        &mut self,
        reader: &mut Reader,
        sweep: usize,
        quantities: &[Quantity<'_>],
        summary: &mut Summary,
    ) -> Result<(), ReportError> {
        let mut rows = reader.view(View::Summary, Some(self.sweeps[sweep].name()), None).await?;
        let mut cells = self.cells(sweep, &rows)?;
        let varied = self.sweeps[sweep].varied_parameters().map(|name| self.column(&rows, name));
        let varied: Vec<usize> = varied.collect::<Result<_, _>>()?;
        let mut wanted = Vec::new();
        for Quantity { name, .. } in quantities.iter().filter(|quantity| quantity.source == Source::Result) {
            wanted.push((*name, self.estimate_columns(&rows, &format!("{name}_"))?));
        }
        while let Some(row) = rows.next().await? {
            let key: Vec<String> = varied.iter().map(|&at| text_of(&row[at])).collect();
            if let Some((id, &point)) = cells.point_id(&row).zip(self.sweeps[sweep].point_of.get(&key)) {
                self.points[point].id = Some(id);
                cells.points.insert(id, point);
            }
            let cell = cells.of(&row).ok_or_else(|| self.misplaced())?;
            for &(name, columns) in &wanted {
                if let Some((estimates, estimate)) =
                    summary.0.get_mut(name).zip(Estimate::from_row(&row, columns))
                {
                    estimates.insert(cell, estimate);
                }
            }
        }
        Ok(())
    }

    async fn read_metrics(
        &self,
        reader: &mut Reader,
        sweep: usize,
        summary: &mut Summary,
    ) -> Result<(), ReportError> {
        let mut rows = reader.view(View::MetricSummary, Some(self.sweeps[sweep].name()), None).await?;
        let (cells, metric_at) = (self.cells(sweep, &rows)?, self.column(&rows, "metric")?);
        let columns = self.estimate_columns(&rows, "")?;
        while let Some(row) = rows.next().await? {
            let estimates = summary.0.get_mut(&text_of(&row[metric_at]));
            if let Some((estimates, estimate)) = estimates.zip(Estimate::from_row(&row, columns)) {
                estimates.insert(cells.of(&row).ok_or_else(|| self.misplaced())?, estimate);
            }
        }
        Ok(())
    }

    /// Each other algorithm of the baseline's sweep minus the baseline, on the same seeds.
    pub async fn gains(
        &self,
        reader: &mut Reader,
        quantity: Quantity<'_>,
        baseline: usize,
    ) -> Result<Estimates, ReportError> {
        let baseline = &self.algorithms[baseline];
        let rows =
            reader.differences(self.sweeps[baseline.sweep].name(), quantity.name, &baseline.label).await?;
        let columns = self.estimate_columns(&rows, "")?;
        self.estimates(baseline.sweep, rows, columns).await
    }

    /// A sweep's gaps to the upper bound. A percentage is a ratio of two means, and has no interval.
    pub async fn gaps(
        &self,
        reader: &mut Reader,
        sweep: usize,
        gap: Quantity<'_>,
    ) -> Result<Estimates, ReportError> {
        let rows = reader.view(View::Gaps, Some(self.sweeps[sweep].name()), None).await?;
        let mut columns = self.estimate_columns(&rows, "gap_")?;
        if gap == GAP {
            return self.estimates(sweep, rows, columns).await;
        }
        columns[1] = self.column(&rows, GAP_PERCENT.name)?;
        let mut percentages = self.estimates(sweep, rows, columns).await?;
        percentages.values_mut().for_each(|estimate| estimate.ci95 = None);
        Ok(percentages)
    }

    async fn estimates(
        &self,
        sweep: usize,
        mut rows: Rows<'_>,
        columns: [usize; 3],
    ) -> Result<Estimates, ReportError> {
        let cells = self.cells(sweep, &rows)?;
        let mut estimates = Estimates::new();
        while let Some(row) = rows.next().await? {
            let cell = cells.of(&row).ok_or_else(|| self.misplaced())?;
            estimates.extend(Estimate::from_row(&row, columns).map(|estimate| (cell, estimate)));
        }
        Ok(estimates)
    }

    /// Every seed's value, for those of `wanted` that have any.
    pub async fn samples(
        &self,
        reader: &mut Reader,
        quantity: Quantity<'_>,
        wanted: &BTreeSet<Cell>,
    ) -> Result<BTreeMap<Cell, Sample>, ReportError> {
        let mut counts: BTreeMap<Cell, Vec<(f64, u64)>> = BTreeMap::new();
        for (place, sweep) in self.sweeps.iter().enumerate() {
            let mut rows =
                reader.value_counts(sweep.name(), quantity.name, &self.point_ids(place, wanted)).await?;
            let (cells, value_at, n_at) =
                (self.cells(place, &rows)?, self.column(&rows, "value")?, self.column(&rows, "n")?);
            while let Some(row) = rows.next().await? {
                let cell = cells.of(&row).ok_or_else(|| self.misplaced())?;
                if let (true, Some(value), Some(n)) =
                    (wanted.contains(&cell), row[value_at].as_number(), row[n_at].as_number())
                {
                    counts.entry(cell).or_default().push((value, n as u64));
                }
            }
        }
        Ok(counts.into_iter().map(|(cell, counts)| (cell, Sample::new(counts))).collect())
    }

    /// The estimate at each step of a trace, for those of `wanted` that have it.
    pub async fn traces(
        &self,
        reader: &mut Reader,
        quantity: Quantity<'_>,
        wanted: &BTreeSet<Cell>,
    ) -> Result<BTreeMap<Cell, Vec<Estimate>>, ReportError> {
        let mut means: BTreeMap<Cell, TraceMeans> = BTreeMap::new();
        for (place, sweep) in self.sweeps.iter().enumerate() {
            let mut rows =
                reader.trace_values(sweep.name(), quantity.name, &self.point_ids(place, wanted)).await?;
            let (cells, step_at, value_at) =
                (self.cells(place, &rows)?, self.column(&rows, "step")?, self.column(&rows, "value")?);
            while let Some(row) = rows.next().await? {
                let cell = cells.of(&row).ok_or_else(|| self.misplaced())?;
                if let (true, Some(step), Some(value)) =
                    (wanted.contains(&cell), row[step_at].as_number(), row[value_at].as_number())
                    && !means.entry(cell).or_default().add(step as usize, value)
                {
                    return Err(self.lacks(format!("steps of `{}` in their order", quantity.name)));
                }
            }
        }
        let mut traces = BTreeMap::new();
        for (cell, means) in means {
            let ci95_per_sd = reader.ci95_per_sd(means.seeds()).await?;
            traces.insert(cell, means.finish(ci95_per_sd));
        }
        Ok(traces)
    }

    fn point_ids(&self, sweep: usize, cells: &BTreeSet<Cell>) -> Vec<PointId> {
        let points = cells.iter().map(|cell| &self.points[cell.point]).filter(|point| point.sweep == sweep);
        let mut ids: Vec<PointId> = points.filter_map(|point| point.id).collect();
        ids.dedup();
        ids
    }

    fn cells(&self, sweep: usize, rows: &Rows) -> Result<Cells, ReportError> {
        let points = self.points.iter().zip(0..).filter(|(point, _)| point.sweep == sweep);
        let algorithms = self.algorithms.iter().zip(0..).filter(|(algorithm, _)| algorithm.sweep == sweep);
        Ok(Cells {
            points: points.filter_map(|(point, place)| Some((point.id?, place))).collect(),
            algorithms: algorithms.map(|(algorithm, place)| (algorithm.label.clone(), place)).collect(),
            point_at: self.column(rows, "point_id")?,
            algorithm_at: self.column(rows, "algorithm")?,
        })
    }

    fn column(&self, rows: &Rows, name: &str) -> Result<usize, ReportError> {
        rows.columns()
            .iter()
            .position(|column| column == name)
            .ok_or_else(|| self.lacks(format!("column `{name}`")))
    }

    fn estimate_columns(&self, rows: &Rows, stem: &str) -> Result<[usize; 3], ReportError> {
        let column = |ending: &str| self.column(rows, &format!("{stem}{ending}"));
        Ok([self.column(rows, "n")?, column("mean")?, column("ci95")?])
    }

    fn misplaced(&self) -> ReportError {
        self.lacks("place for one of its results; if it was just extended, try again")
    }
}

fn text_of(datum: &Datum) -> String {
    match datum {
        Datum::Real(real) => Value::Real(*real).to_string(),
        Datum::Integer(integer) => integer.to_string(),
        Datum::Text(text) => text.clone(),
        Datum::Null | Datum::Blob(_) => String::new(),
    }
}
