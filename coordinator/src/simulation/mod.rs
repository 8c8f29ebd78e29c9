//! The real services, engine and SQLite file, under seeded random sequences of commands and of workers' doings.
//!
//! There are no sockets, and the clock is simulated, so a seed repeats exactly. `BROADFARM_SEEDS=7..8` runs chosen seeds.

mod clients;
mod farm;
mod invariants;
mod model;
mod workers;
mod world;

use std::collections::BTreeMap;
use std::ops::Range;
use std::panic::AssertUnwindSafe;

use self::world::World;

const STEPS_PER_RUN: u64 = 500;

/// How often each kind of event has happened.
type Tally = BTreeMap<&'static str, u64>;

fn simulate(seeds: Range<u64>) -> Tally {
    let chosen = std::env::var("BROADFARM_SEEDS").ok().map(|range| {
        let (first, end) = range.split_once("..").expect("a range, as in 7..8");
        first.parse().unwrap()..end.parse().unwrap()
    });
    let (runtime, mut tally) =
        (tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap(), Tally::new());
    for seed in chosen.unwrap_or(seeds) {
        let mut world = runtime.block_on(World::new(seed));
        let run = async {
            for _ in 0..STEPS_PER_RUN {
                world.random_step().await;
            }
            world.run_to_the_end().await;
        };
        if std::panic::catch_unwind(AssertUnwindSafe(|| runtime.block_on(tokio::task::unconstrained(run))))
            .is_err()
        {
            panic!("in the run with seed {seed}, after these events:\n{}", world.history.join("\n"));
        }
        for (event, count) in runtime.block_on(world.end()) {
            *tally.entry(event).or_default() += count;
        }
    }
    tally
}

#[test]
fn every_stored_number_belongs_to_its_key_whatever_commands_meet() {
    let tally = simulate(0..24);
    println!("{tally:#?}");
    for event in [
        "delete",
        "merge",
        "recompute",
        "rename",
        "restart",
        "set aside",
        "two hashes",
        "later round",
        "failed sweep",
        "refused worker",
    ] {
        assert!(tally.get(event) >= Some(&5), "too few runs met `{event}`: {tally:#?}");
    }
}

#[tokio::test]
async fn an_interrupt_stores_the_reports_that_wait_behind_a_slow_commit() {
    let mut world = World::new(0).await;
    world.submit("name = 's'\nseeds = 9\nalgorithms = ['star']\n[scenario]\nusers = 5".into(), false, false);
    world.turn().await;
    world.add_worker(world.code);
    for _ in 0..3 {
        world.lease(0);
        world.report(0, 1);
    }
    let count = "SELECT count(*) FROM trials";
    assert_eq!(world.observer.rows::<(i64,)>(count), [(0,)]);
    world.farm.take().unwrap().interrupt().await;
    assert_eq!(world.observer.rows::<(i64,)>(count), [(3,)]);
}

#[test]
#[ignore = "it takes most of an hour: cargo test -- --ignored million"]
fn a_million_steps() {
    println!("{:#?}", simulate(0..1_000_000 / STEPS_PER_RUN));
}
