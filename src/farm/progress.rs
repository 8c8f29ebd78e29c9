//! Following sweeps to their end.

use std::io::{IsTerminal, Write};
use std::time::{Duration, Instant};

use anyhow::bail;
use broadfarm_proto::is_transient;
use broadfarm_proto::v1::{StatusResponse, SweepStatus};
use indicatif::{ProgressBar, ProgressStyle};

use super::remote::Remote;
use super::status_text::{duration, failure_lines, note_lines, waiting_line, way_out};
use crate::exit::say;

const BAR_INTERVAL: Duration = Duration::from_millis(250);
const FIRST_LINE_INTERVAL: Duration = Duration::from_secs(2);
/// Lines grow rarer, so that a week's log stays short.
const LAST_LINE_INTERVAL: Duration = Duration::from_secs(10);
/// Asks for the plain lines as often as a bar moves. The Python package draws its bar from them.
const FREQUENT_VARIABLE: &str = "BROADFARM_FREQUENT_PROGRESS";
const RETRY_DELAY: Duration = Duration::from_secs(1);

/// A bar on a terminal, and plain lines elsewhere.
struct Display {
    bar: Option<ProgressBar>,
    notice: String,
}

impl Display {
    fn new() -> Self {
        let style = ProgressStyle::with_template("{wide_bar} {msg}").expect("the template is valid");
        let is_terminal =
            std::io::stderr().is_terminal() && std::env::var("TERM").is_ok_and(|term| term != "dumb");
        Self { bar: is_terminal.then(|| ProgressBar::new(1).with_style(style)), notice: String::new() }
    }

    fn show(&self, status: &StatusResponse) {
        let mut all = SweepStatus::default();
        for sweep in &status.sweeps {
            (all.total, all.done, all.failed) =
                (all.total + sweep.total, all.done + sweep.done, all.failed + sweep.failed);
            all.waiting_for.extend(sweep.waiting_for.iter().cloned());
        }
        all.set_rate(status.sweeps.iter().map(|sweep| sweep.trials_per_s).sum());
        let mut text = format!("{} of {} trials", all.done, all.total);
        if all.failed > 0 {
            text += &format!(", {} failed", all.failed);
        }
        if let Some(left_s) = all.time_left_s {
            text += &format!(", {:.0}/s, {} left", all.trials_per_s, duration(left_s));
        }
        match &self.bar {
            Some(bar) => {
                bar.set_length(all.total);
                bar.set_position(all.done + all.failed);
                bar.set_message(text);
            }
            None => say(text),
        }
    }

    /// Says why nothing moves, once.
    fn notify(&mut self, notice: String) {
        if !notice.is_empty() && notice != self.notice {
            match &self.bar {
                Some(bar) => bar.suspend(|| say(&notice)),
                None => say(&notice),
            }
        }
        self.notice = notice;
    }
}

impl Drop for Display {
    fn drop(&mut self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}

/// Shows progress until none of the sweeps runs or is paused. It outlasts the coordinator's absence.
pub async fn follow(remote: &Remote, sweeps: &[String]) -> anyhow::Result<StatusResponse> {
    let (mut display, started) = (Display::new(), Instant::now());
    let mut wait = Duration::ZERO;
    loop {
        let asked = Instant::now();
        let status = match remote.status(sweeps, wait.as_millis() as u32).await {
            Ok(status) => status,
            Err(error) if is_transient(&error) => {
                tokio::time::sleep(RETRY_DELAY).await;
                display.notify(format!("{}; trying again", remote.error(&error)));
                continue;
            }
            Err(error) => return Err(remote.error(&error)),
        };
        if let Some(stuck) = status.sweeps.iter().find(|sweep| sweep.is_stuck) {
            bail!("{}", way_out(stuck));
        }
        let paused = status.sweeps.iter().find(|sweep| sweep.state == "paused");
        if !status.sweeps.iter().any(SweepStatus::is_running) {
            let Some(paused) = paused else { return Ok(status) };
            display.notify(format!("{} is paused; waiting for it to be resumed", paused.name));
            tokio::time::sleep(RETRY_DELAY).await;
            continue;
        }
        display.show(&status);
        // Workers that start with the sweep need a moment to join.
        if started.elapsed() > RETRY_DELAY {
            let waiting: Vec<String> =
                status.sweeps.iter().filter_map(|sweep| waiting_line(sweep, &status)).collect();
            display.notify(waiting.join("\n"));
        }
        let lines = (started.elapsed() / 4).clamp(FIRST_LINE_INTERVAL, LAST_LINE_INTERVAL);
        // Counting a huge sweep takes time, which should not come out of the computing.
        let counting = asked.elapsed().saturating_sub(wait);
        wait = (if display.bar.is_some() || std::env::var_os(FREQUENT_VARIABLE).is_some() {
            BAR_INTERVAL
        } else {
            lines
        })
        .max(counting * 20)
        .min(LAST_LINE_INTERVAL);
    }
}

/// Prints how the sweeps ended, and fails unless every trial has one undisputed result.
pub fn conclude(status: &StatusResponse) -> anyhow::Result<()> {
    for sweep in &status.sweeps {
        // The exit code matters more than this line.
        let _ = writeln!(
            std::io::stdout(),
            "{}: {}, {} of {} trials stored",
            sweep.name,
            sweep.state,
            sweep.done,
            sweep.total
        );
    }
    note_lines(status).into_iter().chain(failure_lines(status)).for_each(say);
    let total = |count: fn(&SweepStatus) -> u64| status.sweeps.iter().map(count).sum::<u64>();
    let (conflicts, failed) = (total(|sweep| sweep.conflicts), total(|sweep| sweep.failed));
    if conflicts > 0 {
        bail!(
            "{conflicts} repeated trials disagreed with their stored results; the view `conflicts` lists them"
        );
    }
    if failed > 0 {
        bail!(
            "{failed} trials failed; the view `failures` lists them, and `resume --retry-failed` runs them again"
        );
    }
    match status.sweeps.iter().find(|sweep| sweep.state != "finished") {
        Some(sweep) => bail!("the sweep `{}` is {}", sweep.name, sweep.state),
        None => Ok(()),
    }
}
