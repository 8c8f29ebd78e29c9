//! What must hold of the database after every step, read through its public views.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use broadfarm_plan::Plan;
use rusqlite::Connection;

use super::model::{self, CODES, Effect, OWN};

/// The algorithm, its options, the point and the seed.
pub type Key = (String, String, String, u32);

#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    version: u32,
    x_m: f64,
    y_m: f64,
    altitude_m: f64,
    code: Option<String>,
}

#[derive(Default)]
pub struct Sweep {
    pub name: String,
    pub state: String,
    pub source: String,
    pub rows: BTreeMap<Key, Row>,
    failures: BTreeSet<Key>,
}

/// By id.
pub type Sweeps = BTreeMap<i64, Sweep>;

pub struct Observer {
    pub connection: Connection,
    data_version: i64,
    /// The key of every point that it has seen, also of those since deleted.
    points: BTreeMap<i64, String>,
}

impl Observer {
    pub fn open(database: &Path) -> Self {
        Self { connection: Connection::open(database).unwrap(), data_version: -1, points: BTreeMap::new() }
    }

    pub fn rows<T: for<'a> TryFrom<&'a rusqlite::Row<'a>, Error = rusqlite::Error>>(
        &self,
        sql: &str,
    ) -> Vec<T> {
        let mut select = self.connection.prepare_cached(sql).unwrap();
        select.query_map([], |row| row.try_into()).unwrap().map(Result::unwrap).collect()
    }

    /// `None` if nothing has been written since the last time.
    pub fn read(&mut self) -> Option<Sweeps> {
        let (data_version,) = self.rows("PRAGMA data_version")[0];
        if std::mem::replace(&mut self.data_version, data_version) == data_version {
            return None;
        }
        let mut sweeps = Sweeps::new();
        for (id, name, state, source) in
            self.rows("SELECT p.id, name, s.state, s.source FROM sweeps s JOIN plans p USING (name)")
        {
            sweeps.insert(id, Sweep { name, state, source, ..Sweep::default() });
        }
        let ids: BTreeMap<String, i64> = sweeps.iter().map(|(&id, sweep)| (sweep.name.clone(), id)).collect();
        let trials = "SELECT sweep, algorithm_name, options, 'users=' || users, seed, algorithm_version, x_m, y_m, altitude_m, code FROM trials";
        for (sweep, algorithm, options, point, seed, version, x_m, y_m, altitude_m, code) in self.rows(trials)
        {
            let rows = &mut sweeps.get_mut(&ids[&sweep as &String]).unwrap().rows;
            assert!(
                rows.insert((algorithm, options, point, seed), Row { version, x_m, y_m, altitude_m, code })
                    .is_none()
            );
        }
        for (sweep, algorithm, options, point, seed) in
            self.rows("SELECT sweep, algorithm_name, options, parameters, seed FROM failures")
        {
            sweeps
                .get_mut(&ids[&sweep as &String])
                .unwrap()
                .failures
                .insert((algorithm, options, point, seed));
        }
        Some(sweeps)
    }

    /// No result outlasts its point, and no other point takes the id of a deleted one.
    pub fn check_points(&mut self) {
        for (id, key) in self.rows::<(i64, String)>("SELECT id, key FROM points") {
            assert_eq!(
                *self.points.entry(id).or_insert_with(|| key.clone()),
                key,
                "two points have had the id {id}"
            );
        }
        let orphans: Vec<(i64,)> =
            self.rows("SELECT point_id FROM stored_seeds EXCEPT SELECT id FROM points");
        assert_eq!(orphans, [], "results belong to no point");
    }

    /// The runs of seeds, which the coordinator goes by, are those of the results.
    pub fn check_runs(&self) {
        let miscounted: Vec<(i64,)> = self.rows(
            "SELECT (SELECT count(*) FROM results) - (SELECT coalesce(sum(end_seed - first_seed), 0) FROM stored_seeds)
             UNION ALL SELECT (SELECT coalesce(sum(end_seed - first_seed), 0) FROM code_runs) - count(*)
             FROM results r JOIN algorithms a ON a.id = r.algorithm_id WHERE a.name = 'mine'
             UNION ALL SELECT count(*) FROM code_runs c WHERE end_seed - first_seed <> (
                 SELECT count(*) FROM results r JOIN workers k ON k.id = r.worker_id AND k.code = c.code
                 WHERE (r.point_id, r.algorithm_id) = (c.point_id, c.algorithm_id) AND seed >= first_seed AND seed < end_seed)",
        );
        assert_eq!(miscounted, [(0,); 3], "the runs of seeds are not those of the results");
    }
}

impl Sweep {
    /// Each row is what its key's code computes.
    pub fn check_rows(&self) {
        for (key @ (algorithm, options, point, seed), row) in &self.rows {
            let computes_it = |code: &model::Code| {
                let expected = model::result(algorithm, options, point, *seed, code.effect);
                let hash = (algorithm == OWN && !code.hash.is_empty()).then(|| code.hash.to_owned());
                let version = if algorithm == OWN { code.offer().version } else { 1 };
                *row == Row {
                    version,
                    x_m: expected.x_m,
                    y_m: expected.y_m,
                    altitude_m: expected.altitude_m,
                    code: hash,
                }
            };
            assert!(CODES.iter().any(computes_it), "`{}` has a foreign row for {key:?}: {row:?}", self.name);
        }
    }

    /// Whether one of these effects accounts for every row.
    pub fn is_all_of(&self, effects: &[Effect]) -> bool {
        self.own_rows()
            .all(|((_, _, point, _), row)| effects.iter().any(|effect| effect.y_m(point) == row.y_m))
    }

    pub fn hash_count(&self) -> usize {
        self.own_rows().map(|(_, row)| &row.code).collect::<BTreeSet<_>>().len()
    }

    fn own_rows(&self) -> impl Iterator<Item = (&Key, &Row)> {
        self.rows.iter().filter(|((algorithm, ..), _)| algorithm == OWN)
    }

    /// Nothing is missing, and each point meets its target, has all its seeds, or has a failure in a `failed` sweep.
    /// Returns whether a point went beyond the first round.
    pub fn check_finished(&self) -> bool {
        let (plan, name, mut has_later_round) =
            (Plan::parse(&self.name, &self.source, &[]).unwrap(), &self.name, false);
        assert_eq!(self.state == "failed", !self.failures.is_empty(), "`{name}` is {}", self.state);
        for point in (0..plan.point_count()).map(|index| plan.point(index).unwrap().key()) {
            let seeds_here =
                self.rows.keys().chain(&self.failures).filter(|key| key.2 == point).map(|key| key.3 + 1);
            let seeds = plan.seeds.first..seeds_here.max().unwrap_or(0).max(plan.seeds.first_round().end);
            let may_stop =
                seeds.len() as u32 == plan.seeds.max || self.failures.iter().any(|key| key.2 == point);
            for choice in &plan.algorithms {
                let keys = seeds
                    .clone()
                    .map(|seed| (choice.name.clone(), choice.options.to_json(), point.clone(), seed));
                let unfailed = keys.filter(|key| !self.failures.contains(key));
                let altitude_m = |key| {
                    self.rows
                        .get(&key)
                        .unwrap_or_else(|| panic!("`{name}` is finished without {key:?}"))
                        .altitude_m
                };
                let altitudes_m: Vec<f64> = unfailed.map(altitude_m).collect();
                assert!(
                    may_stop || model::ci95(&altitudes_m) <= plan.seeds.ci95.unwrap() * 1.0001,
                    "`{name}` is finished short of its target, with seeds {seeds:?} at {point}"
                );
            }
            has_later_round |= seeds != plan.seeds.first_round();
        }
        has_later_round
    }
}
