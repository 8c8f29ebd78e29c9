//! Adding loaded algorithms to a registry, in each kind of process.

use std::collections::HashSet;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use broadfarm_sim::Registry;

use super::code::Code;
use super::declaration::{Backend, Declaration, Loaded};
use super::program::Program;
use super::python::Interpreter;

static IN_FORCE: OnceLock<String> = OnceLock::new();

/// The code that this command loaded, as one line for the processes that it starts. Empty for none.
pub fn in_force() -> &'static str {
    IN_FORCE.get().map_or("", String::as_str)
}

/// `registry` with the algorithms of `files`, each ready for a trial.
pub fn from_files(files: &[PathBuf], registry: Registry) -> Result<Registry, String> {
    extend(registry, as_backends(start_all(files, true)?))
}

/// Unless `computes_here`, no process is left running, since an idle one may hold memory or a licence.
pub fn for_command(files: &[PathBuf], registry: Registry, computes_here: bool) -> Result<Registry, String> {
    let programs = start_all(files, computes_here)?;
    if !programs.is_empty() {
        let codes: Vec<&Code> = programs.iter().map(Program::code).collect();
        IN_FORCE.get_or_init(|| serde_json::to_string(&codes).expect("the keys are text"));
    }
    extend(registry, as_backends(programs))
}

/// From another process's [`in_force`]. It starts nothing.
pub fn inherited(line: &str, registry: Registry) -> Result<Registry, String> {
    IN_FORCE.get_or_init(|| line.to_owned());
    extend(registry, as_backends(parse(line)?.into_iter().map(|code| Program::new(code, None)).collect()))
}

/// From the worker's [`in_force`]. Everything starts now, so that no trial's time includes that.
pub fn in_computing_process(line: &str, registry: Registry) -> Result<Registry, String> {
    // Only one file, since two could each import another module of the same name.
    let mut interpreter = Interpreter::hosting();
    let mut backends: Backends = Vec::new();
    for code in parse(line)? {
        if let Some(interpreter) = interpreter.take_if(|_| code.python.is_some()) {
            let (introduction, backend) = (interpreter.import)(&code.import_request().to_string());
            code.check_unchanged(&serde_json::from_str(&introduction).unwrap_or_default())?;
            backends.push((code, backend));
        } else {
            let process = code.start()?;
            backends.extend(as_backends(vec![Program::new(code, Some(process))]));
        }
    }
    extend(registry, backends)
}

type Backends = Vec<(Code, Arc<dyn Backend>)>;

fn as_backends(programs: Vec<Program>) -> Backends {
    programs.into_iter().map(|program| (program.code().clone(), Arc::new(program) as _)).collect()
}

fn parse(line: &str) -> Result<Vec<Code>, String> {
    if line.is_empty() {
        return Ok(Vec::new());
    }
    serde_json::from_str(line).map_err(|error| format!("damaged code: {error}"))
}

fn start_all(files: &[PathBuf], keeps_running: bool) -> Result<Vec<Program>, String> {
    let mut seen = HashSet::new();
    let distinct = files.iter().filter(|file| seen.insert(file.canonicalize().unwrap_or(file.to_path_buf())));
    let started = distinct.map(|file| {
        let (code, process) = Code::read(file)?;
        if keeps_running {
            return Ok(Program::new(code, Some(process)));
        }
        process.close();
        Ok(Program::new(code, None))
    });
    started.collect()
}

fn extend(mut registry: Registry, backends: Backends) -> Result<Registry, String> {
    let mut origins = HashSet::new();
    for (code, backend) in backends {
        let in_file = |cause: String| format!("{}: {cause}", code.name);
        for mut declaration in Declaration::parse_all(&code.algorithms).map_err(in_file)? {
            // One Python file may import the algorithm of another.
            if declaration.origin.clone().is_none_or(|origin| origins.insert(origin)) {
                declaration.digest = code.digest_of(&declaration.name);
                let algorithm = Loaded { declaration, backend: backend.clone() };
                registry.register(algorithm).map_err(|error| in_file(error.to_string()))?;
            }
        }
    }
    Ok(registry)
}
