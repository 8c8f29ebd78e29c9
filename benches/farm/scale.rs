//! Huge plans and large databases.

use std::time::Duration;

use rustix::process::Signal;

use crate::crowd::SimulatedWorker;
use crate::rig::{
    Served, command_seconds, goal_row, median, near_empty_sweep, peak_memory_mb, resident_memory_mb, row,
    seconds,
};
use crate::support::{Lab, wait_until};

fn submit(lab: &Lab, sweep: String, flags: &str) {
    lab.write("s.toml", sweep);
    command_seconds(lab, &format!("submit s.toml --access client.access {flags}"));
}

fn first_lease(lab: &Lab, served: &Served) {
    served.runtime.block_on(async {
        let worker = SimulatedWorker::new(lab, 0);
        while worker.lease().await.is_none() {}
    });
}

/// 100 million trials, as many seeds and as the most points that a sweep may have.
pub fn submission() {
    let grid = "name = 's'\nseeds = 100\nalgorithms = ['broad']\n[scenario]\n\
                delta_km = { from = 0.02, to = 20, step = 0.02 }\nusers = { from = 1, to = 1000, step = 1 }";
    for (points, sweep) in [(100, near_empty_sweep("s", 5, 100, 1_000_000)), (1_000_000, grid.to_owned())] {
        let lab = Lab::new();
        let served = Served::start(&lab);
        let elapsed_s = seconds(|| {
            submit(&lab, sweep, "");
            first_lease(&lab, &served);
        });
        let what = format!("100 million trials at {points} points");
        goal_row(
            &format!("{what}: submission to first lease"),
            format!("{elapsed_s:.2} s"),
            "1 s",
            elapsed_s < 1.0,
        );
        wait_until("every point is known", || {
            std::thread::sleep(Duration::from_secs(1));
            lab.count("broadfarm.db", "plan_points") == points
        });
        let memory_mb = peak_memory_mb(&served.process).unwrap();
        goal_row(
            &format!("{what}: coordinator's memory"),
            format!("{memory_mb:.0} MB"),
            "200 MB",
            memory_mb < 200.0,
        );
    }
}

fn export_memory_mb(lab: &Lab, sweep: &str) -> f64 {
    let (mut export, mut memory_mb) = (lab.spawn(&format!("export {sweep} --out /dev/null")), 0.0);
    wait_until("the export ends", || {
        memory_mb = peak_memory_mb(&export).unwrap_or(memory_mb);
        !export.is_running()
    });
    export.wait().expect(0, "");
    memory_mb
}

pub fn storage() {
    let lab = Lab::new();
    let mut served = Served::start(&lab);
    let mut worker = lab.spawn("worker --access worker.access --threads 2");
    let wait_for = |trials: u64| {
        while served.status().trials_stored < trials {
            std::thread::sleep(Duration::from_millis(100));
        }
    };
    let typical_mb_from = |trials: u64| {
        wait_for(trials);
        let sample = |_| {
            std::thread::sleep(Duration::from_millis(100));
            resident_memory_mb(&served.process).unwrap()
        };
        median((0..40).map(sample).collect())
    };
    submit(&lab, near_empty_sweep("huge", 6, 100, 1_000_000), "");
    let first_mb = typical_mb_from(1_000_000);
    submit(&lab, near_empty_sweep("small", 4, 100, 1000), "--wait");
    submit(&lab, near_empty_sweep("million", 5, 100, 10_000), "--wait");

    let rate_during = |work: &mut dyn FnMut()| {
        let (before, elapsed_s) = (served.status().trials_stored, seconds(work));
        (served.status().trials_stored - before) as f64 / elapsed_s
    };
    let alone = rate_during(&mut || std::thread::sleep(Duration::from_secs(5)));
    let (summary, mut busy_s) = ("sql \"SELECT * FROM summary WHERE sweep = 'million'\"", 0.0);
    let beside_summary =
        rate_during(&mut || busy_s = (0..3).map(|_| command_seconds(&lab, summary)).sum::<f64>() / 3.0);
    let (last_mb, peak_mb) = (typical_mb_from(10_000_000), peak_memory_mb(&served.process).unwrap());
    goal_row(
        "coordinator's median memory at 1 and at 10 million stored trials, and its peak",
        format!("{first_mb:.0} MB, {last_mb:.0} MB, {peak_mb:.0} MB"),
        "flat, 200 MB",
        last_mb < first_mb * 1.25 && peak_mb < 200.0,
    );

    served.process.signal(Signal::KILL);
    served.process.wait();
    worker.signal(Signal::KILL);
    worker.wait();
    let restart_s = seconds(|| {
        served = Served::start(&lab);
        first_lease(&lab, &served);
    });
    let timed = [
        ("`kill -9` to first lease, there", restart_s),
        ("`status`, there", command_seconds(&lab, "status --access client.access")),
        ("`summary` of a sweep of a million trials, there", command_seconds(&lab, summary)),
    ];
    for (what, elapsed_s) in timed {
        goal_row(what, format!("{elapsed_s:.2} s"), "2 s", elapsed_s < 2.0);
    }
    let share = 100.0 * beside_summary / alone;
    row(
        "the same while a sweep fills both cores",
        format!("{busy_s:.2} s; the sweep keeps {share:.0}% of its rate"),
    );
    let [small_mb, large_mb] = ["small", "million"].map(|sweep| export_memory_mb(&lab, sweep));
    let measured = format!("{small_mb:.0} MB, {large_mb:.0} MB");
    goal_row(
        "`export`'s memory for 100,000 and a million trials",
        measured,
        "flat",
        large_mb < small_mb * 1.5,
    );
}
