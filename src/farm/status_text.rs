//! A status, for people.

use std::collections::HashSet;
use std::io::Write;

use broadfarm_proto::v1::{StatusResponse, SweepStatus};

const MAX_LISTED_WORKERS: usize = 30;

pub fn duration(seconds: f64) -> String {
    match seconds.ceil() as u64 {
        whole @ ..60 => format!("{whole} s"),
        whole @ ..3600 => format!("{} min {} s", whole / 60, whole % 60),
        whole @ ..86_400 => format!("{} h {} min", whole / 3600, whole % 3600 / 60),
        whole => format!("{} d {} h", whole / 86_400, whole % 86_400 / 3600),
    }
}

/// Why a sweep is stuck, and what to do about it.
pub fn way_out(stuck: &SweepStatus) -> String {
    let mut text = format!("`{}` cannot go on: {}.", stuck.name, stuck.obstacles.join("; "));
    if stuck.obstacles.iter().any(|obstacle| obstacle.contains("it now fails")) {
        text += "\nIf that machine was at fault, mend it and give the same command again.";
    }
    if stuck.obstacles.iter().any(|obstacle| obstacle.contains("stored result")) {
        text += "\nTo go on with your present code, run or submit the sweep with --replace (in Python, replace=True). \
                 The stored sweep is kept under a numbered name, and that algorithm is computed again";
    }
    text
}

pub fn waiting_line(sweep: &SweepStatus, status: &StatusResponse) -> Option<String> {
    if sweep.is_stuck {
        return Some(way_out(sweep));
    }
    let (name, algorithms) = (&sweep.name, sweep.waiting_for.join(", "));
    let why = match &sweep.obstacles[..] {
        [] if status.workers.is_empty() => "no worker is connected".to_owned(),
        [] => "no worker offers this".to_owned(),
        obstacles if algorithms.is_empty() => return Some(format!("{name}: {}", obstacles.join("; "))),
        obstacles => obstacles.join("; "),
    };
    (!algorithms.is_empty()).then(|| format!("{name} is waiting for {algorithms}: {why}"))
}

/// A note that several sweeps share comes once.
pub fn note_lines(status: &StatusResponse) -> Vec<String> {
    let mut seen = HashSet::new();
    let notes = status.sweeps.iter().flat_map(|sweep| &sweep.notes);
    notes.filter(|note| seen.insert(*note)).map(|note| format!("note: {note}")).collect()
}

pub fn failure_lines(status: &StatusResponse) -> Vec<String> {
    let lines = status.failures.iter();
    lines
        .map(|f| {
            format!(
                "{}: failed ({}): {}\n  to repeat it: {}",
                f.sweep,
                f.kind,
                f.cause.replace('\n', "\n    "),
                f.command
            )
        })
        .collect()
}

pub fn print_steered(sweeps: &[String], verb: &str, state: &str) -> anyhow::Result<()> {
    let mut out = std::io::stdout();
    if sweeps.is_empty() {
        writeln!(out, "nothing to {verb}")?;
    }
    Ok(sweeps.iter().try_for_each(|sweep| writeln!(out, "{sweep}: {state}"))?)
}

fn table<const N: usize>(header: [&str; N], rows: impl Iterator<Item = [String; N]>) -> String {
    let rows: Vec<[String; N]> = std::iter::once(header.map(String::from)).chain(rows).collect();
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let widths: [usize; N] = std::array::from_fn(width);
    let line = |row: &[String; N]| {
        let cells: String = row.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}  ")).collect();
        cells.trim_end().to_owned()
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}

/// `knows_workers` is false for a status read from the database.
pub fn describe(status: &StatusResponse, knows_workers: bool) -> String {
    let sweeps = status.sweeps.iter().map(|sweep| {
        let rate = sweep.time_left_s.map(|left_s| (format!("{:.1}", sweep.trials_per_s), duration(left_s)));
        let (rate, left) = rate.unwrap_or_else(|| ("-".into(), "-".into()));
        let [done, total, failed] = [sweep.done, sweep.total, sweep.failed].map(|count| count.to_string());
        [sweep.name.clone(), sweep.state.clone(), done, total, failed, rate, left]
    });
    let mut parts =
        vec![table(["sweep", "state", "done", "total", "failed", "trials/s", "time left"], sweeps)];
    parts.extend(status.sweeps.iter().filter_map(|sweep| waiting_line(sweep, status)));
    parts.extend(note_lines(status));
    parts.extend(status.sweeps.iter().filter(|sweep| sweep.conflicts > 0).map(|sweep| {
        format!(
            "CONFLICT: {} repeated trials of {} disagreed; see the view `conflicts`",
            sweep.conflicts, sweep.name
        )
    }));
    if knows_workers {
        let threads: u64 = status.workers.iter().map(|worker| u64::from(worker.threads)).sum();
        parts.push(format!("\nworkers: {}, threads: {threads}", status.workers.len()));
    }
    if !status.workers.is_empty() {
        let workers = status.workers.iter().take(MAX_LISTED_WORKERS).map(|worker| {
            let counts =
                [worker.threads.into(), worker.leases.into(), worker.trials].map(|count| count.to_string());
            let [threads, leases, trials] = counts;
            [worker.name.clone(), threads, leases, trials, format!("{:.0} s ago", worker.silent_s)]
        });
        parts.push(table(["worker", "threads", "leases", "trials", "last heard"], workers));
    }
    if status.workers.len() > MAX_LISTED_WORKERS {
        parts.push("(--json lists all workers)".to_owned());
    }
    parts.extend(failure_lines(status));
    parts.join("\n")
}

#[cfg(test)]
mod tests {
    #[test]
    fn durations_give_their_two_largest_units() {
        let texts = [0.2, 59.5, 3599.0, 7260.0, 700_000.0].map(super::duration);
        assert_eq!(texts, ["1 s", "1 min 0 s", "59 min 59 s", "2 h 1 min", "8 d 2 h"]);
    }
}
