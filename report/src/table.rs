//! Estimates in rows and columns, for HTML and LaTeX alike.

use std::collections::{BTreeMap, BTreeSet};

use crate::estimate::Estimate;
use crate::numbers::is_plain;
use crate::quantity::Quantity;
use crate::study::{Cell, Estimates, Study, Wording};

/// With more algorithms than this, each gets a row in place of a column.
const MOST_COLUMNS: usize = 12;

/// Which mean of a point a table sets in bold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Best {
    Highest,
    Lowest,
    None,
}

/// A column that says which point or algorithm a row is about.
pub(crate) struct KeyColumn {
    pub title: String,
    pub is_numeric: bool,
}

pub(crate) struct Row {
    pub point: usize,
    pub keys: Vec<String>,
    pub estimates: Vec<Option<Estimate>>,
}

pub(crate) struct Table {
    pub keys: Vec<KeyColumn>,
    pub titles: Vec<String>,
    pub rows: Vec<Row>,
    /// Whether the algorithms have columns, rather than rows.
    is_wide: bool,
    /// `None` for numbers that need an exponent.
    decimals: Option<usize>,
}

impl Table {
    pub fn of_all(study: &Study, quantity: Quantity, estimates: &Estimates) -> Table {
        let algorithms: BTreeSet<usize> = estimates.keys().map(|cell| cell.algorithm).collect();
        let wording = Wording::default();
        Table::new(&Keys::new(study, &wording, &[]), quantity, estimates, &Vec::from_iter(algorithms))
    }

    /// A row for each point and a column for each of `algorithms`, where the design fills that.
    pub fn new(keys: &Keys, quantity: Quantity, estimates: &Estimates, algorithms: &[usize]) -> Table {
        let mut points: Vec<usize> = estimates.keys().map(|cell| cell.point).collect();
        points.dedup();
        let cells = |point: usize| algorithms.iter().map(move |&algorithm| Cell { point, algorithm });
        let is_full = || points.iter().flat_map(|&point| cells(point)).all(|cell| keys.study.covers(cell));
        let is_wide = algorithms.len() <= MOST_COLUMNS && is_full();
        let (titles, rows) = if is_wide {
            let row = |point| Row {
                point,
                keys: keys.of_point(point),
                estimates: cells(point).map(|cell| estimates.get(&cell).copied()).collect(),
            };
            (
                algorithms.iter().map(|&algorithm| keys.of_algorithm(algorithm)).collect(),
                points.into_iter().map(row).collect(),
            )
        } else {
            let row = |cell: Cell| {
                Some(Row {
                    point: cell.point,
                    keys: keys.of_cell(cell),
                    estimates: vec![Some(*estimates.get(&cell)?)],
                })
            };
            (vec!["Mean".to_owned()], points.into_iter().flat_map(cells).filter_map(row).collect())
        };
        let size = estimates.values().map(|estimate| estimate.mean.abs()).fold(0.0, f64::max);
        let four_digits =
            || is_plain(size).then(|| if size > 0.0 { (3.0 - size.log10().floor()) as usize } else { 2 });
        Table {
            keys: keys.columns(!is_wide),
            is_wide,
            titles,
            rows,
            decimals: quantity.decimals.or_else(four_digits),
        }
    }

    /// Replaces each algorithm's name by the subtraction that its numbers come from.
    pub fn name_differences(&mut self, difference: impl Fn(&str) -> String) {
        let names: Vec<&mut String> = match self.is_wide {
            true => self.titles.iter_mut().collect(),
            false => self.rows.iter_mut().filter_map(|row| row.keys.last_mut()).collect(),
        };
        names.into_iter().for_each(|name| *name = difference(name));
    }

    /// The best mean of each point that has several, as it is printed, so that means which read alike tie.
    /// A `rival` competes without being in the table.
    pub fn best_means(&self, best: Best, rival: Option<Estimate>) -> BTreeMap<usize, String> {
        let mut entrants: BTreeMap<usize, Vec<Estimate>> = BTreeMap::new();
        for row in &self.rows {
            entrants
                .entry(row.point)
                .or_insert_with(|| Vec::from_iter(rival))
                .extend(row.estimates.iter().flatten());
        }
        let winner = |(point, mut found): (usize, Vec<Estimate>)| {
            found.sort_by(|one, other| one.mean.total_cmp(&other.mean));
            match (best, &found[..]) {
                (Best::Lowest, &[winner, _, ..]) | (Best::Highest, &[.., _, winner]) => {
                    Some((point, self.numbers(winner).0))
                }
                _ => None,
            }
        };
        entrants.into_iter().filter_map(winner).collect()
    }

    /// The mean, and the half-width of its interval.
    pub fn numbers(&self, estimate: Estimate) -> (String, Option<String>) {
        let spelled = |value: f64, digits: usize| match self.decimals {
            Some(decimals) => {
                let text = format!("{value:.decimals$}");
                // What rounds to zero has no sign.
                if text.parse() == Ok(0.0) { text.replace('-', "") } else { text }
            }
            None => format!("{value:.digits$e}"),
        };
        (spelled(estimate.mean, 3), estimate.ci95.map(|ci95| spelled(ci95, 1)))
    }
}

/// Names a table's points and algorithms.
pub(crate) struct Keys<'a> {
    study: &'a Study,
    wording: &'a Wording,
    /// The parameters that get a column.
    axes: Vec<usize>,
}

impl<'a> Keys<'a> {
    /// An axis that is `held` at one value gets no column.
    pub fn new(study: &'a Study, wording: &'a Wording, held: &[usize]) -> Self {
        let axes = study.varied_axes().filter(|axis| !study.axes[*axis].is_option() && !held.contains(axis));
        Keys { study, wording, axes: axes.collect() }
    }

    pub fn columns(&self, with_algorithm: bool) -> Vec<KeyColumn> {
        let of_axis = |&axis: &usize| KeyColumn {
            title: self.wording.axis_title(self.study, axis),
            is_numeric: self.study.axes[axis].levels.iter().any(|level| level.number.is_some()),
        };
        let algorithm =
            with_algorithm.then(|| KeyColumn { title: "Algorithm".to_owned(), is_numeric: false });
        self.axes.iter().map(of_axis).chain(algorithm).collect()
    }

    /// The values in force.
    fn of_point(&self, point: usize) -> Vec<String> {
        let (study, point) = (self.study, &self.study.points[point]);
        let value = |&axis: &usize| match point.replaced.iter().find(|(other, _)| *other == axis) {
            Some((_, value)) if value.is_empty() => "unset".to_owned(),
            Some((_, value)) => value.clone(),
            None => {
                let level = point.levels[axis];
                self.wording
                    .value(study, axis, level)
                    .unwrap_or_else(|| study.axes[axis].levels[level].shown.clone())
            }
        };
        self.axes.iter().map(value).collect()
    }

    pub fn of_algorithm(&self, algorithm: usize) -> String {
        self.wording.algorithm(self.study, algorithm, |_| true)
    }

    pub fn of_cell(&self, cell: Cell) -> Vec<String> {
        self.of_point(cell.point).into_iter().chain([self.of_algorithm(cell.algorithm)]).collect()
    }
}
