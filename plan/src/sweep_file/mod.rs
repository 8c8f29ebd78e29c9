//! The sweep file's TOML, read into a [`Plan`] with a line for every complaint.

mod combinations;
mod draft;
mod exclude;
mod reseed;
mod sections;
mod source;
mod syntax_hints;
mod top_keys;
mod values;

use std::path::Path;
use std::sync::Arc;

use broadfarm_sim::Options;

use crate::InputError;
use crate::design::{Key, Layout, Reach, Setting};
use crate::files::read_text_file;
use crate::frozen::{Freezer, Input, Origin, WeatherInput};
use crate::limits::{MAX_CELLS, MAX_SWEEP_FILE_BYTES, MAX_TRIALS, MAX_VARIANTS};
use crate::plan::{AlgorithmChoice, Axis, OptionAxis, Plan};
use draft::Draft;
use source::Source;
pub use top_keys::check_sweep_name;

impl Plan {
    /// Reads a sweep file, and the files that it names, relative to itself.
    pub fn read(path: &Path) -> Result<Self, InputError> {
        let source = read_text_file(path, MAX_SWEEP_FILE_BYTES)?;
        Self::read_text(&path.display().to_string(), &source, path.parent().unwrap_or(Path::new("")))
    }

    /// Reads a sweep file's text, and the files that it names, relative to `folder`. `file` names it in errors.
    pub fn read_text(file: &str, source: &str, folder: &Path) -> Result<Self, InputError> {
        plan(file, source, Origin::Folder(folder))
    }

    /// Reads a sweep file's text, whose users files are already frozen. `file` names it in errors.
    pub fn parse(file: &str, source: &str, inputs: &[Input]) -> Result<Self, InputError> {
        Self::parse_with(file, source, inputs, &[])
    }

    /// Like [`parse`](Self::parse), with frozen weather files too.
    pub fn parse_with(
        file: &str,
        source: &str,
        inputs: &[Input],
        weather_inputs: &[WeatherInput],
    ) -> Result<Self, InputError> {
        plan(file, source, Origin::Frozen(inputs, weather_inputs))
    }
}

fn plan(file: &str, text: &str, origin: Origin) -> Result<Plan, InputError> {
    if text.len() as u64 > MAX_SWEEP_FILE_BYTES {
        return Err(InputError::new(file, None, format!("over the limit of {MAX_SWEEP_FILE_BYTES} bytes")));
    }
    let source = Source::new(file, text);
    let top = source.parse()?;
    sections::check_top(&source, &top)?;
    let named = top_keys::algorithms(&source, top.get("algorithms"))?;
    let names: Vec<&str> = named.iter().map(|(name, _)| name.as_str()).collect();
    let reading = sections::reading(&source, &top)?;
    let mut draft = Draft::new(&source, &names, Freezer::new(origin, &reading));
    let written = sections::written_values(&mut draft, &top)?;
    let (blocks, design) = combinations::read(&mut draft, written, top.get("design"))?;
    sections::check_reading_has_files(&draft, &reading, &top)?;
    let Draft { variables, freezer, .. } = draft;
    let layout = Layout::new(variables, blocks);
    let (algorithms, reaches) = variants(&source, &layout, &named)?.into_iter().unzip();
    let (axes, option_axes) = axes(&layout);
    let mut plan = Plan {
        seeds: top_keys::seeds(&source, top.get("seeds"))?,
        ci95_result: top_keys::ci95_result(&source, top.get("seeds"))?,
        name: top_keys::name(&source, top.get("name"))?,
        source: text.to_owned(),
        algorithms,
        axes,
        option_axes,
        design,
        inputs: freezer.users,
        weather_inputs: freezer.weather,
        warnings: freezer.warnings,
        file: file.to_owned(),
        algorithms_line: top.get("algorithms").map(|item| source.line(item)),
        layout: Arc::new(layout),
        reaches,
    };
    check_size(&plan, top.get("seeds").map(|item| source.line(item)))?;
    plan.check_points(|_, _| Ok(()))?;
    plan.warnings.extend(plan.rescue_note());
    Ok(plan)
}

fn variants(
    source: &Source,
    layout: &Layout,
    named: &[(String, Option<u32>)],
) -> Result<Vec<(AlgorithmChoice, Reach)>, InputError> {
    let (mut choices, mut count) = (Vec::new(), 0_u64);
    for (name, version) in named {
        let options = layout.variables.iter().filter(|variable| variable.key.algorithm() == Some(name));
        let longest_line = options.max_by_key(|variable| variable.values.len()).map(|variable| variable.line);
        let refuse = |cause: String| InputError::new(source.file, longest_line, cause);
        count = count.saturating_add(longest_line.map_or(0, |_| layout.variant_count(name)));
        if count > MAX_VARIANTS {
            return Err(refuse(format!(
                "the options come to {count} combinations, over the limit of {MAX_VARIANTS} a sweep"
            )));
        }
        let choice = |options: Options| AlgorithmChoice { name: name.clone(), version: *version, options };
        let variants = layout.variants(name).map_err(|error| refuse(error.to_string()))?;
        choices.extend(variants.into_iter().map(|(options, reach)| (choice(options), reach)));
    }
    Ok(choices)
}

fn axes(layout: &Layout) -> (Vec<Axis>, Vec<OptionAxis>) {
    let (mut axes, mut option_axes) = (Vec::new(), Vec::new());
    for (place, variable) in layout.variables.iter().enumerate() {
        let (taken, is_sometimes_unset) = layout.taken(place);
        match variable.key.clone() {
            Key::Parameter(spec) => {
                let values = taken.filter_map(Setting::parameter).cloned().collect();
                axes.push(Axis { spec, values, is_sometimes_unset });
            }
            Key::Option { algorithm, option } => {
                let values = taken.filter_map(Setting::option).cloned().collect();
                option_axes.push(OptionAxis { algorithm, option, values, is_sometimes_unset });
            }
        }
    }
    axes.retain(|axis| !axis.values.is_empty());
    option_axes.retain(|axis| !axis.values.is_empty());
    (axes, option_axes)
}

fn check_size(plan: &Plan, seeds_line: Option<usize>) -> Result<(), InputError> {
    let longest = plan.layout.variables.iter().max_by_key(|variable| variable.values.len());
    let longest_line = longest.map(|variable| variable.line);
    let cells = plan.point_count().saturating_mul(plan.algorithms.len() as u64);
    if cells > MAX_CELLS {
        let cause = format!("points times algorithms come to {cells}, over the limit of {MAX_CELLS} a sweep");
        return Err(InputError::new(&plan.file, longest_line, cause));
    }
    if plan.trial_count() > MAX_TRIALS {
        let cause = format!("{} trials are over the limit of {MAX_TRIALS} a sweep", plan.trial_count());
        return Err(InputError::new(&plan.file, seeds_line.or(longest_line), cause));
    }
    Ok(())
}
