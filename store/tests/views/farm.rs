//! A database whose results are a known function of the algorithm and the seed.

use std::ops::Range;

use broadfarm_plan::Plan;
use broadfarm_sim::{Extras, Outcome, is_built_in};
use broadfarm_store::{
    CellId, Datum, MergeSource, Reader, ResultRun, Store, Terms, TimedOutcome, copy_database,
};

pub fn result(algorithm: &str, seed: u32) -> TimedOutcome {
    let salt = algorithm.bytes().fold(7, |salt: u64, byte| salt.wrapping_mul(31).wrapping_add(byte.into()));
    let noise = (u64::from(seed) ^ salt).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 40;
    let (satisfied, real) = (100 + (noise % 37) as u32, noise as f64 / 1e4);
    let mut extras = Extras::default();
    if algorithm != "optimal" && !noise.is_multiple_of(5) {
        extras.metrics.set("fairness", 1e6 + real).unwrap();
    }
    let upper_bound = (algorithm == "optimal" && seed % 3000 != 77).then_some(satisfied + (noise % 2) as u32);
    let outcome = Outcome {
        satisfied,
        x_m: 1e7 + real,
        y_m: -real,
        altitude_m: 0.1,
        upper_bound,
        ..Outcome::default()
    };
    TimedOutcome { outcome, extras, runtime_s: 0.25 }
}

pub struct Farm {
    pub store: Store,
    folder: tempfile::TempDir,
}

impl Farm {
    pub async fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        Self { store: Store::open(&folder.path().join("a.db")).await.unwrap(), folder }
    }

    /// A sweep of one point. `rest` is the end of its file. Returns each algorithm's label and cell.
    pub async fn submit(&mut self, name: &str, seeds: Range<u32>, rest: &str) -> Vec<(String, CellId)> {
        let source = format!(
            "name = '{name}'\nseeds = {{ first = {}, count = {} }}\n{rest}",
            seeds.start,
            seeds.len()
        );
        self.store.submit(&[Plan::parse(name, &source, &[]).unwrap()], &Terms::default()).await.unwrap();
        let stored = self.store.plan(name).await.unwrap();
        for name in stored.algorithms.iter().map(|algorithm| &algorithm.name) {
            self.store.fix_version(stored.id, name, 1).await.unwrap();
        }
        for algorithm in self.store.plan(name).await.unwrap().algorithms {
            self.store
                .bind(stored.id, (&algorithm.name, algorithm.revision.unwrap()), None, "")
                .await
                .unwrap();
        }
        let stored = self.store.plan(name).await.unwrap();
        let point = self.store.register_points(&stored, 0..1).await.unwrap()[0].progress.id;
        stored
            .algorithms
            .iter()
            .map(|one| (one.label(), CellId { point, algorithm: one.fixed.unwrap().0 }))
            .collect()
    }

    pub async fn record(&mut self, (label, cell): &(String, CellId), seeds: Range<u32>) {
        let results = seeds.clone().map(|seed| result(label, seed)).collect();
        let code = (!is_built_in(label)).then(|| "c0de".to_owned());
        let run = ResultRun { cell: *cell, first_seed: seeds.start, results, worker: "w".into(), code };
        assert_eq!(self.store.record(&[run], &[]).await.unwrap().conflicts, 0);
    }

    pub async fn merge(&mut self, other: &Farm) -> u64 {
        let copy = self.folder.path().join("copy.db");
        let _ = std::fs::remove_file(&copy);
        copy_database(other.store.path(), &copy).await.unwrap();
        self.store.merge(&[MergeSource { name: "other".into(), copy }]).await.unwrap().new_trials
    }

    pub async fn rows(&self, sql: &str) -> Vec<Vec<Datum>> {
        let (mut reader, mut all) = (Reader::open(self.store.path()).await.unwrap(), Vec::new());
        let mut rows = reader.query(sql).await.unwrap();
        while let Some(row) = rows.next().await.unwrap() {
            all.push(row);
        }
        drop(rows);
        reader.close().await;
        all
    }
}
