//! `broadfarm verify`: an audit of stored results.

use std::collections::BTreeSet;
use std::io::Write;

use anyhow::{bail, ensure};
use broadfarm_proto::v1::WrongTrials;
use broadfarm_sim::Registry;
use broadfarm_store::{Reader, SweepProgress};

use crate::exit::{BadInput, say};
use crate::farm::audit::{Audit, Findings};
use crate::farm::local::LocalFarm;
use crate::farm::remote::Remote;
use crate::farm::status_text::print_steered;
use crate::flags::Source;

/// Checks every stored trial for what is impossible, and computes a sample again; exits 1 if any is wrong
#[derive(clap::Args)]
#[command(after_help = "Example:
  broadfarm verify --db published.db --sample 1000")]
pub struct Args {
    /// The sweeps to check [default: all but those set aside]
    #[arg(value_name = "NAME")]
    sweeps: Vec<String>,
    /// Trials of each sweep, shared among its algorithms
    #[arg(long, value_name = "N", default_value_t = 200, value_parser = clap::value_parser!(u64).range(1..))]
    sample: u64,
    /// Draws another sample
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Exit 1 unless every algorithm of the sweeps was checked
    #[arg(long)]
    complete: bool,
    /// Compute what is found wrong again. Where your own code differs, the sweep is kept as NAME.1, as by --replace
    #[arg(long)]
    recompute: bool,
    #[command(flatten)]
    source: Source,
}

/// Of all the sweeps.
#[derive(Default)]
struct Outcome {
    checked: u64,
    differing: u64,
    impossible: u64,
    disputed_sweeps: Vec<String>,
    unchecked_algorithms: BTreeSet<String>,
    wrong: Vec<WrongTrials>,
}

pub async fn run(args: Args, registry: &Registry) -> anyhow::Result<()> {
    let audit = async || args.source.read(async |reader| verify(reader, &args, registry).await).await;
    let mut outcome = audit().await?;
    if args.recompute && !outcome.wrong.is_empty() {
        if args.source.remote.access.is_some() {
            let started = args.source.remote.connect()?.recompute(outcome.wrong).await?;
            say(
                "note: a sweep that was stopped needs `resume`; verify once more when the coordinator has finished",
            );
            return print_steered(&started, "start", "running");
        }
        let recompute = async |remote: &Remote| remote.recompute(outcome.wrong).await;
        LocalFarm::on(&args.source.database.path).run(registry, recompute).await?;
        outcome = audit().await?;
    }
    judge(&outcome, &args)
}

fn judge(outcome: &Outcome, args: &Args) -> anyhow::Result<()> {
    let Outcome { checked, differing, impossible, .. } = *outcome;
    let unchecked: Vec<String> =
        outcome.unchecked_algorithms.iter().map(|name| format!("`{name}`")).collect();
    if !unchecked.is_empty() {
        line(format_args!("verified only partly: no trial of {} was computed again", unchecked.join(", ")));
    }
    let mut faults = Vec::new();
    faults.extend((impossible > 0).then(|| format!("{impossible} stored trials are impossible")));
    faults.extend(
        (differing > 0)
            .then(|| format!("{differing} differences among {checked} trials that were computed again")),
    );
    if !faults.is_empty() {
        let advice = match (outcome.wrong.is_empty(), unchecked.is_empty()) {
            (true, true) => "",
            (_, true) => ". The same command with --recompute computes the wrong ones again",
            (_, false) => {
                ". The same command with --recompute, and --load for your own algorithms, computes the wrong ones again"
            }
        };
        bail!("{}{advice}", faults.join(", and there are "));
    }
    if let Some(sweep) = outcome.disputed_sweeps.first() {
        bail!("results in `{sweep}` are known to disagree with each other; run or submit it with --replace");
    }
    ensure!(!args.complete || unchecked.is_empty() && checked > 0, "not every algorithm was checked");
    if checked == 0 {
        bail!(BadInput("no trial could be checked".to_owned()));
    }
    Ok(())
}

async fn verify(reader: &mut Reader, args: &Args, registry: &Registry) -> anyhow::Result<Outcome> {
    for name in &args.sweeps {
        reader.plan(name).await?;
    }
    let (audit, mut outcome) = (Audit { registry, sample: args.sample, seed: args.seed }, Outcome::default());
    for sweep in reader.sweeps_named(&args.sweeps).await? {
        if sweep.is_set_aside && args.sweeps.is_empty() {
            line(format_args!(
                "{}: not checked, since --replace set it aside; name it to check it",
                sweep.name
            ));
            continue;
        }
        let findings = audit.of(reader, &sweep).await?;
        print(&sweep, &findings);
        outcome.checked += findings.checked;
        outcome.differing += findings.differing;
        outcome.impossible += findings.impossible;
        outcome.disputed_sweeps.extend(sweep.dispute.map(|_| sweep.name));
        outcome.unchecked_algorithms.extend(findings.unchecked_algorithms);
        if !(findings.wrong.discarded.is_empty() && findings.wrong.unrepeated.is_empty()) {
            outcome.wrong.push(findings.wrong);
        }
    }
    Ok(outcome)
}

fn print(sweep: &SweepProgress, findings: &Findings) {
    let verdict = match (findings.checked, findings.differing) {
        (0, _) => String::new(),
        (_, 0) => ", all with the same bits".to_owned(),
        (_, differing) => format!(", {differing} DIFFER"),
    };
    let impossible = if findings.impossible > 0 {
        format!("; {} are IMPOSSIBLE", findings.impossible)
    } else {
        String::new()
    };
    let SweepProgress { name, done, total, failed, .. } = sweep;
    line(format_args!(
        "{name}: {} of {done} stored trials computed again{verdict}{impossible}",
        findings.checked
    ));
    let lacking = total.saturating_sub(done + failed);
    let unfinished = (lacking > 0 && sweep.dispute.is_none())
        .then(|| format!("it lacks {lacking} trials; `broadfarm resume {name}` computes them"));
    let notes: Vec<String> = sweep.dispute.iter().chain(&sweep.notes).cloned().chain(unfinished).collect();
    for (kind, texts) in [
        ("impossible", &findings.impossibilities),
        ("differs", &findings.differences),
        ("note", &notes),
        ("not checked", &findings.unchecked),
    ] {
        texts.iter().for_each(|text| line(format_args!("  {kind}: {text}")));
    }
}

/// The exit code matters more than these lines, so a closed pipe is no error.
fn line(text: std::fmt::Arguments<'_>) {
    let _ = writeln!(std::io::stdout(), "{text}");
}
