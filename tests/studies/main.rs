//! Options, metrics, edits and housekeeping, as real processes.

#[allow(dead_code)]
#[path = "../farm/cluster.rs"]
mod cluster;
mod damage;
mod edits;
mod housekeeping;
mod kills;
mod options;
#[path = "../support/mod.rs"]
mod support;
mod traces;
mod verify;

/// Five users at two distances.
fn sweep(name: &str, seeds: &str, algorithms: &str) -> String {
    format!(
        "name = '{name}'\nseeds = {seeds}\nalgorithms = [{algorithms}]\n[scenario]\nusers = 5\ndelta_km = [5, 18]\n"
    )
}
