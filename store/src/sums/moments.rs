//! The mean and the squares about it, of each result and metric in a block.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::LazyLock;

use broadfarm_sim::RESULT_NAMES;
use rusqlite::Connection;

use super::Block;
use crate::TimedOutcome;

#[derive(Clone, Copy)]
struct Moments {
    n: f64,
    mean: f64,
    squares: f64,
}

impl Moments {
    /// Two passes, about the first mean, so that equal values give exactly that value and no spread.
    fn of(parts: &[Moments]) -> Moments {
        let (n, shift) = (parts.iter().map(|part| part.n).sum::<f64>(), parts[0].mean);
        let mean = shift + parts.iter().map(|part| part.n * (part.mean - shift)).sum::<f64>() / n;
        let squares =
            parts.iter().map(|part| part.squares + part.n * (part.mean - mean) * (part.mean - mean));
        Moments { n, mean, squares: squares.sum() }
    }
}

static SELECT_TRIALS: LazyLock<String> = LazyLock::new(|| {
    format!(
        "SELECT {} FROM results WHERE point_id = ? AND algorithm_id = ? AND seed >= ? AND seed < ? ORDER BY seed",
        RESULT_NAMES.join(", ")
    )
});

static SELECT_BLOCKS: LazyLock<String> = LazyLock::new(|| {
    format!(
        "SELECT {}, {} FROM block_sums
         WHERE point_id = ? AND algorithm_id = ? AND first_seed >= ? AND first_seed < ? AND size = ? ORDER BY first_seed",
        RESULT_NAMES.map(|name| format!("{name}_mean")).join(", "),
        RESULT_NAMES.map(|name| format!("{name}_squares")).join(", "),
    )
});

static INSERT: LazyLock<String> = LazyLock::new(|| {
    format!(
        "INSERT OR REPLACE INTO block_sums (point_id, algorithm_id, size, first_seed, {}) VALUES (?, ?, ?, ?{})",
        RESULT_NAMES.map(|name| format!("{name}_mean, {name}_squares")).join(", "),
        ", ?, ?".repeat(RESULT_NAMES.len())
    )
});

/// What a block is summed from.
#[derive(Clone, Copy)]
pub(super) enum Parts<'a> {
    /// Smaller blocks, of this size.
    Blocks(u32),
    /// Single trials. Those from `first_seed` on may already be in memory.
    Trials { first_seed: u32, at_hand: &'a [TimedOutcome] },
}

type Columns = [Vec<Moments>; RESULT_NAMES.len()];

fn key(block: Block, seeds: Range<u32>, part_size: Option<u32>) -> impl rusqlite::Params {
    let key = [block.cell.point, block.cell.algorithm, seeds.start.into(), seeds.end.into()];
    rusqlite::params_from_iter(key.into_iter().chain(part_size.map(i64::from)))
}

fn read(
    connection: &Connection,
    block: Block,
    seeds: Range<u32>,
    part_size: Option<u32>,
    columns: &mut Columns,
) -> rusqlite::Result<()> {
    if seeds.is_empty() {
        return Ok(());
    }
    let mut select =
        connection.prepare_cached(if part_size.is_some() { &SELECT_BLOCKS } else { &SELECT_TRIALS })?;
    let mut parts = select.query(key(block, seeds, part_size))?;
    while let Some(part) = parts.next()? {
        for (at, column) in columns.iter_mut().enumerate() {
            let Some(mean) = part.get(at)? else { continue };
            let squares = if part_size.is_some() { part.get(RESULT_NAMES.len() + at)? } else { 0.0 };
            column.push(Moments { n: part_size.unwrap_or(1).into(), mean, squares });
        }
    }
    Ok(())
}

pub(super) fn sum(connection: &Connection, block: Block, parts: Parts) -> rusqlite::Result<()> {
    let (point, algorithm, first_seed, end_seed) = block.key();
    let (part_size, first_at_hand, at_hand) = match parts {
        Parts::Blocks(size) => (Some(size), first_seed, &[][..]),
        Parts::Trials { first_seed, at_hand } => (None, first_seed, at_hand),
    };
    let part_count = (block.size / part_size.unwrap_or(1)) as usize;
    let mut columns = RESULT_NAMES.map(|_| Vec::with_capacity(part_count));
    let [from, to] =
        [first_at_hand, first_at_hand + at_hand.len() as u32].map(|seed| seed.clamp(first_seed, end_seed));
    read(connection, block, first_seed..from, part_size, &mut columns)?;
    for seed in from..to {
        for (column, value) in columns.iter_mut().zip(at_hand[(seed - first_at_hand) as usize].values()) {
            column.extend(value.map(|mean| Moments { n: 1.0, mean, squares: 0.0 }));
        }
    }
    read(connection, block, to..end_seed, part_size, &mut columns)?;
    let mut insert = connection.prepare_cached(&INSERT)?;
    for (at, value) in (1..).zip([point, algorithm, block.size.into(), first_seed.into()]) {
        insert.raw_bind_parameter::<usize, _>(at, value)?;
    }
    for (at, column) in (5..).step_by(2).zip(&columns) {
        let moments = (column.len() == part_count).then(|| Moments::of(column));
        insert.raw_bind_parameter::<usize, _>(at, moments.map(|moments| moments.mean))?;
        insert.raw_bind_parameter(at + 1, moments.map(|moments| moments.squares))?;
    }
    insert.raw_execute()?;

    let mut select = connection.prepare_cached(match part_size {
        None => {
            "SELECT m.id, 1, value, 0 FROM metric_series m CROSS JOIN metric_values
             WHERE point_id = ? AND algorithm_id = ? AND series_id = m.id AND seed >= ? AND seed < ?
             ORDER BY m.name, seed"
        }
        Some(_) => {
            "SELECT m.id, n, mean, squares FROM metric_series m CROSS JOIN block_metrics
             WHERE point_id = ? AND algorithm_id = ? AND series_id = m.id AND first_seed >= ? AND first_seed < ?
                 AND size = ? ORDER BY m.name, first_seed"
        }
    })?;
    let (mut parts, mut series) =
        (select.query(key(block, first_seed..end_seed, part_size))?, BTreeMap::<i64, Vec<Moments>>::new());
    while let Some(part) = parts.next()? {
        let (id, n, mean, squares) = part.try_into()?;
        series.entry(id).or_default().push(Moments { n, mean, squares });
    }
    for (id, parts) in series {
        let Moments { n, mean, squares } = Moments::of(&parts);
        let sql = "INSERT OR REPLACE INTO block_metrics VALUES (?, ?, ?, ?, ?, ?)";
        connection.prepare_cached(sql)?.execute((id, block.size, first_seed, n, mean, squares))?;
    }
    Ok(())
}
