//! `broadfarm paper`: the paper's sweeps, figures and claims.

use std::io::Write;
use std::path::{Path, PathBuf};

use broadfarm_plan::{InputError, MAX_NAME_LENGTH, Plan, Scenario};
use broadfarm_report::{PaperRun, judge_claims, paper_figures, safe_name, write_figures};
use broadfarm_sim::{ParameterError, Registry, Section, Spec, Value};
use broadfarm_store::Reader;

use crate::exit::say;
use crate::farm::local::LocalFarm;
use crate::flags::{Resubmission, key_and_value};
use crate::output;

/// Each sweep's name, its axis and its file.
const SWEEPS: [(&str, &str, &str); 2] = [
    ("distance", "delta_km", include_str!("../../sweeps/distance.toml")),
    ("visibility", "visibility_km", include_str!("../../sweeps/visibility.toml")),
];
/// Leaves room for the longer name, and for the number of a sweep that is set aside.
const MOST_ENDING_BYTES: usize = MAX_NAME_LENGTH - "visibility.999".len();

/// Runs the paper's two sweeps, draws its six figures and judges its claims
#[derive(clap::Args)]
#[command(after_help = "Examples:
  broadfarm paper --seeds 1000 --out figures
  broadfarm paper --set max_altitude_m=120")]
pub struct Args {
    /// Draws of users at each point
    #[arg(long, value_name = "N", default_value_t = 100, value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    seeds: u32,
    /// Where the figures go
    #[arg(long, value_name = "DIR", default_value = "figures")]
    out: PathBuf,
    /// Add the proven optimum
    #[arg(long)]
    optimal: bool,
    /// Repeat the study with another value of any key of [scenario] or [solver], under names of its own
    #[arg(long = "set", value_name = "KEY=VALUE", value_parser = key_and_value)]
    settings: Vec<(String, String)>,
    #[command(flatten)]
    farm: LocalFarm,
}

/// A value that is not the paper's.
struct Change {
    key: String,
    section: Section,
    /// A number in its one spelling, or text.
    value: Value,
}

impl Change {
    fn line(&self) -> String {
        match &self.value {
            Value::Text(text) => format!("{} = {}", self.key, serde_json::Value::from(text.as_str())),
            number => format!("{} = {number}", self.key),
        }
    }
}

impl Args {
    /// Sorted, so that the order of the flags changes no name.
    fn changes(&self) -> Result<Vec<Change>, ParameterError> {
        let (mut checked, mut changes) = (Scenario::default(), Vec::new());
        for (key, text) in &self.settings {
            checked.set(key, text)?;
            // A path is no value of its parameter, and a key that says how to read a file is no parameter.
            let spec = Spec::find(key).ok();
            let value =
                spec.and_then(|spec| spec.parse(text).ok()).unwrap_or_else(|| Value::Text(text.clone()));
            if spec.and_then(Spec::default_value).as_ref() != Some(&value) {
                let section = spec.map_or(Section::Scenario, |spec| spec.section);
                changes.push(Change { key: key.clone(), section, value });
            }
        }
        changes.sort_by(|one, other| one.key.cmp(&other.key));
        Ok(changes)
    }

    /// The flags go into the text, so that the stored sweep file repeats the run.
    fn plan(
        &self,
        (name, axis, source): (&str, &str, &str),
        run: &PaperRun,
        changes: &[Change],
    ) -> Result<Plan, InputError> {
        let mut source = source.replace("seeds = 100", &format!("seeds = {}", self.seeds));
        if self.optimal {
            source = source.replace("\"rescue\"]", "\"rescue\", \"optimal\"]");
        }
        source =
            source.replace(&format!("name = \"{name}\""), &format!("name = \"{name}{}\"", run.name_ending));
        let changes: Vec<&Change> = changes.iter().filter(|change| change.key != axis).collect();
        let is_kept =
            |line: &&str| changes.iter().all(|change| !line.starts_with(&format!("{} =", change.key)));
        let mut lines: Vec<String> = source.lines().filter(is_kept).map(str::to_owned).collect();
        let (solver, scenario): (Vec<&Change>, Vec<&Change>) =
            changes.iter().partition(|change| change.section == Section::Solver);
        lines.extend(scenario.iter().map(|change| change.line()));
        lines.extend((!solver.is_empty()).then(|| "\n[solver]".to_owned()));
        lines.extend(solver.iter().map(|change| change.line()));
        let file = if changes.is_empty() {
            format!("sweeps/{name}.toml")
        } else {
            format!("the paper's sweep `{name}`")
        };
        let plan = Plan::read_text(&file, &(lines.join("\n") + "\n"), Path::new(""));
        // A line of a text that the user never sees would only puzzle.
        plan.map_err(|error| InputError { line: None, ..error })
    }
}

fn run_with(changes: &[Change]) -> PaperRun {
    let mut run = PaperRun::default();
    let ending: String = changes.iter().map(|change| format!("-{}-{}", change.key, change.value)).collect();
    run.name_ending = safe_name(&ending, MOST_ENDING_BYTES);
    run.changes = changes.iter().map(Change::line).collect();
    for (name, axis, _) in SWEEPS {
        if let Some(place) = changes.iter().position(|change| change.key == axis) {
            run.changes[place] += &format!(" (not in `{name}`, which varies it)");
        }
    }
    run
}

pub async fn run(args: Args, registry: &Registry) -> anyhow::Result<()> {
    let changes = args.changes()?;
    let run = run_with(&changes);
    let plans: Vec<Plan> =
        SWEEPS.into_iter().map(|sweep| args.plan(sweep, &run, &changes)).collect::<Result<_, _>>()?;
    plans
        .iter()
        .try_for_each(|plan| plan.check_offered(registry).and_then(|()| plan.check_parameters(registry)))?;
    output::check_folder(&args.out)?;
    let mut warned: Vec<String> = Vec::new();
    for plan in &plans {
        for warning in &plan.warnings {
            let cause = without_place(warning, plan.file());
            if !warned.iter().any(|earlier| earlier == cause) {
                say(format_args!("warning: {cause}"));
                warned.push(cause.to_owned());
            }
        }
    }
    // The figures must show what the flags ask for, so a larger stored run steps aside.
    let resubmission = Resubmission { replace: true, retry_failed: true };
    args.farm.run(registry, async |remote| remote.submit(&plans, resubmission, registry).await).await?;
    let publish = async |reader: &mut Reader| {
        reader.hold_still().await?;
        Ok((paper_figures(reader, &run).await?, judge_claims(reader, &run).await?))
    };
    let (figures, verdicts) = args.farm.database.read(publish).await?;
    let replaced: Vec<String> =
        figures.iter().filter_map(|figure| figure.replacement_note(&args.out)).collect();
    let files = write_figures(&figures, &args.out)?;
    replaced.iter().for_each(|note| say(format_args!("note: {note}")));
    Ok(writeln!(std::io::stdout(), "wrote {} files to {}\n\n{verdicts}", files.len(), args.out.display())?)
}

/// Both sweeps give the same warning, each from a line of its own.
fn without_place<'a>(warning: &'a str, file: &str) -> &'a str {
    warning.strip_prefix(file).and_then(|rest| rest.split_once(": ")).map_or(warning, |(_, cause)| cause)
}
