//! Decides whether a given number of users fit, where the relaxation allows it and no greedy set shows it.
//!
//! Start from the users who are lighter than the relaxation's marginal one. Adding or removing a user costs
//! the distance of its weight from the marginal weight, and any set that fits stays within a small budget of
//! such costs. A dynamic programme makes the cheapest changes first, keeps only undominated states, and stops
//! at the first that fits. The two kinds of user that the relaxation splits cost nothing, and there may be
//! thousands of each, so they are not enumerated: each state is completed with them in closed form.

use super::load::Load;
use super::{BLEND_ROUNDING, Relaxed};

/// The effort limit. The problem holds subset sum, so contrived users could otherwise run for ever.
const MOST_VISITS: usize = 400_000_000;
const MOST_STATES: usize = 8_000_000;

/// The effort limit was reached.
#[derive(Debug)]
pub(super) struct GaveUp;

/// Users with the same load.
#[derive(Clone, Copy)]
struct Kind<'a> {
    load: Load,
    users: &'a [u32],
    /// The weight less the marginal weight. The start holds those for which it is negative.
    excess: f64,
}

#[derive(Clone, Copy)]
struct State {
    count: i64,
    load: Load,
    cost: f64,
    /// The last change on the way here.
    change: Option<u32>,
}

/// One user added or removed.
struct Change {
    user: u32,
    before: Option<u32>,
}

/// A set of at least `wanted` users that fits, ascending, if there is one.
pub(super) fn find_set(
    loads: &[Load],
    capacity: i64,
    relaxed: &Relaxed,
    wanted: usize,
) -> Result<Option<Vec<u32>>, GaveUp> {
    let weight = |load: Load| load.blended(relaxed.blend);
    // If the blended link takes everyone, any weight from the greatest up serves as the marginal one.
    let marginal = relaxed.marginal_weight.min(loads.iter().map(|&load| weight(load)).fold(0.0, f64::max));
    let excess = |user: u32| weight(loads[user as usize]) - marginal;
    let mut chosen: Vec<bool> = (0..loads.len() as u32).map(|user| excess(user) < 0.0).collect();
    let mut start = State { count: 0, load: Load::default(), cost: 0.0, change: None };
    for (&load, _) in loads.iter().zip(&chosen).filter(|(_, chosen)| **chosen) {
        (start.count, start.load) = (start.count + 1, start.load + load);
    }
    let room = capacity as f64 * (1.0 + 10.0 * BLEND_ROUNDING);
    let budget = room - weight(start.load) - (wanted as i64 - start.count) as f64 * marginal;

    let mut core: Vec<u32> = (0..loads.len() as u32).filter(|&user| excess(user).abs() <= budget).collect();
    core.sort_by_cached_key(|&user| (excess(user).abs().to_bits(), loads[user as usize]));
    let mut kinds = core
        .chunk_by(|&one, &other| loads[one as usize] == loads[other as usize])
        .map(|users| Kind { load: loads[users[0] as usize], users, excess: excess(users[0]) });
    let split =
        [(); 2].map(|()| kinds.next().unwrap_or(Kind { load: Load::default(), users: &[], excess: 0.0 }));
    for kind in split.iter().filter(|kind| kind.excess < 0.0) {
        kind.users.iter().for_each(|&user| chosen[user as usize] = false);
        start.count -= kind.users.len() as i64;
        start.load -= kind.load * kind.users.len() as i64;
    }

    let mut search = Search { split, wanted: wanted as i64, capacity, budget, changes: Vec::new() };
    let Some((state, copies)) = search.run(start, kinds)? else { return Ok(None) };
    let mut last = state.change;
    while let Some(Change { user, before }) = last.map(|index| &search.changes[index as usize]) {
        chosen[*user as usize] ^= true;
        last = *before;
    }
    for (kind, copies) in split.iter().zip(copies) {
        kind.users[..copies as usize].iter().for_each(|&user| chosen[user as usize] = true);
    }
    Ok(Some((0..).zip(chosen).filter(|(_, chosen)| *chosen).map(|(user, _)| user).collect()))
}

struct Search<'a> {
    split: [Kind<'a>; 2],
    wanted: i64,
    capacity: i64,
    budget: f64,
    changes: Vec<Change>,
}

impl<'a> Search<'a> {
    /// A state that fits, and how many of each split kind complete it.
    fn run(
        &mut self,
        start: State,
        kinds: impl Iterator<Item = Kind<'a>>,
    ) -> Result<Option<(State, [i64; 2])>, GaveUp> {
        if let Some(copies) = self.complete(&start) {
            return Ok(Some((start, copies)));
        }
        let (mut states, mut visits) = (vec![start], 0);
        for kind in kinds {
            let (cost, sign) = (kind.excess.abs(), if kind.excess < 0.0 { -1 } else { 1 });
            states
                .retain(|state| state.cost + self.changes_needed(state).max(1) as f64 * cost <= self.budget);
            // A further copy need only be tried on the states that the last copy made.
            let mut fresh = states.clone();
            for &user in kind.users {
                fresh.retain_mut(|state| {
                    (state.count, state.load) = (state.count + sign, state.load + kind.load * sign);
                    state.cost += cost;
                    state.cost + self.changes_needed(state) as f64 * cost <= self.budget
                });
                if fresh.is_empty() {
                    break;
                }
                visits += states.len() + fresh.len();
                if visits > MOST_VISITS || self.changes.len() > MOST_STATES {
                    return Err(GaveUp);
                }
                (states, fresh) = self.merge(&states, &fresh, user);
                if let Some(found) = fresh.iter().find_map(|state| Some((*state, self.complete(state)?))) {
                    return Ok(Some(found));
                }
            }
        }
        Ok(None)
    }

    /// The undominated states of both lists, and those of them that come from `changed`, whose last step was
    /// `user`. All four lists ascend by count, then by load.
    fn merge(&mut self, old: &[State], changed: &[State], user: u32) -> (Vec<State>, Vec<State>) {
        let (mut all, mut fresh) = (Vec::<State>::with_capacity(old.len() + changed.len()), Vec::new());
        let (mut old, mut changed) = (old.iter().peekable(), changed.iter().peekable());
        loop {
            let is_first = |state: &&State| {
                old.peek().is_none_or(|old| (state.count, state.load) < (old.count, old.load))
            };
            let next_changed = changed.next_if(is_first);
            let Some(mut state) = next_changed.or_else(|| old.next()).copied() else { return (all, fresh) };
            if all
                .last()
                .is_some_and(|last| last.count == state.count && last.load.access <= state.load.access)
            {
                continue;
            }
            if next_changed.is_some() {
                self.changes.push(Change { user, before: state.change });
                state.change = Some(self.changes.len() as u32 - 1);
                fresh.push(state);
            }
            all.push(state);
        }
    }

    /// The least changes after which the split kinds can bring the count to just what is wanted.
    fn changes_needed(&self, state: &State) -> i64 {
        let missing = self.wanted - state.count;
        let spare = (self.split[0].users.len() + self.split[1].users.len()) as i64;
        (missing - missing.clamp(0, spare)).abs()
    }

    /// How many of each split kind bring `state` to the wanted count within both links.
    fn complete(&self, state: &State) -> Option<[i64; 2]> {
        let [first, second] = self.split;
        let missing = (self.wanted - state.count).max(0);
        // Take the second kind only, and trade `low` to `high` of them for the first.
        let (mut low, mut high) =
            ((missing - second.users.len() as i64).max(0), missing.min(first.users.len() as i64));
        if low > high {
            return None;
        }
        let (base, trade) = (state.load + second.load * missing, first.load - second.load);
        for (used, step) in [(base.backhaul, trade.backhaul), (base.access, trade.access)] {
            let room = self.capacity - used;
            match step.signum() {
                1 => high = high.min(room.div_euclid(step)),
                -1 => low = low.max(-room.div_euclid(-step)),
                _ if room < 0 => return None,
                _ => {}
            }
        }
        (low <= high).then_some([low, missing - low])
    }
}
