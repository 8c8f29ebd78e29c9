//! Writes the views into the latest migration, from the lists of parameters and results.
//!
//! Run it with `cargo run -p broadfarm-store --example write_views`. Only an unreleased migration may change.

mod clauses;
mod lists;
mod pairs;
mod progress;
mod views;

use std::io;

use self::lists::Lists;

const MIGRATION: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../migrations/0005_code.sql");
const MARK: &str = "-- What follows is written by store/examples/write_views.\n\n";

fn with_new_views(migration: &str) -> io::Result<String> {
    let lacks_mark = || io::Error::other(format!("{MIGRATION} lacks the line {MARK}"));
    let (tables, _) = migration.split_once(MARK).ok_or_else(lacks_mark)?;
    Ok(format!("{tables}{MARK}{}", Lists::new().views()))
}

fn main() -> io::Result<()> {
    std::fs::write(MIGRATION, with_new_views(&std::fs::read_to_string(MIGRATION)?)?)
}

#[test]
fn the_latest_migration_has_the_views_that_the_lists_give() {
    let committed = std::fs::read_to_string(MIGRATION).unwrap();
    let is_current = with_new_views(&committed).unwrap() == committed;
    assert!(is_current, "the views differ from the lists; see \"Adding to it\" in docs/architecture.md");
}
