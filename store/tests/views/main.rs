//! The views: their text against the lists of parameters and results, and their numbers against plain sums.

mod farm;
mod sums;
mod writing;

use broadfarm_sim::{RESULT_NAMES, specs};

const MIGRATION: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../migrations/0005_code.sql");
const MARK: &str = "-- What follows is written by store/tests/views.\n\n";

/// With BROADFARM_WRITE_VIEWS set, it writes them instead. Only a migration that is not yet released may change.
#[test]
fn the_latest_migration_has_the_views_that_the_lists_give() {
    let names = |is_first| {
        specs().iter().filter(move |spec| spec.is_in_first_protocol() == is_first).map(|spec| spec.name)
    };
    let lists = writing::Lists {
        first_parameters: names(true).collect(),
        later_parameters: names(false).collect(),
        results: &RESULT_NAMES,
    };
    let committed = std::fs::read_to_string(MIGRATION).unwrap();
    let (tables, views) = committed.split_once(MARK).unwrap();
    if std::env::var_os("BROADFARM_WRITE_VIEWS").is_some() {
        return std::fs::write(MIGRATION, format!("{tables}{MARK}{}", lists.views())).unwrap();
    }
    assert!(
        views == lists.views(),
        "the views differ from the lists; see \"Adding to it\" in docs/architecture.md"
    );
}
