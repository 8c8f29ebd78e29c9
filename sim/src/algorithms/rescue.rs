//! RESCUE, as the paper describes it: the best of a grid of block centres over the users' area.
//!
//! The winner is the block with the greatest optimal admission, and of several the first by x, then y, then
//! altitude. A range of blocks is skipped when a bound shows that it holds no winner, which gives the result of
//! trying them all.

use super::Algorithm;
use super::frontier::Frontier;
use crate::admission::Knapsack;
use crate::geometry::Region;
use crate::{ParameterError, Parameters, Plan, Position, Problem};

const MOST_BLOCKS: f64 = 2e6;

pub(super) struct Rescue;

impl Algorithm for Rescue {
    fn name(&self) -> &str {
        "rescue"
    }

    fn version(&self) -> u32 {
        1
    }

    fn check(&self, parameters: &Parameters) -> Result<(), ParameterError> {
        let sides_m = parameters.user_list.as_ref().map_or([parameters.area_m; 2], |list| list.sides_m());
        let blocks: f64 = counts(parameters, sides_m).iter().map(|&count| f64::from(count)).product();
        if blocks <= MOST_BLOCKS {
            return Ok(());
        }
        Err(ParameterError::refused(
            &["rescue_block_m", "area_m", "users_file", "rescue_ceiling_m"],
            format!(
                "`rescue_block_m` = {}: `rescue` would have {blocks} blocks over {:.0} m by {:.0} m, \
                 more than its limit of {MOST_BLOCKS}; use larger blocks",
                parameters.rescue_block_m, sides_m[0], sides_m[1]
            ),
        ))
    }

    /// `iterations` counts the blocks of the grid.
    fn solve(&self, problem: &Problem) -> Plan {
        let grid = Grid::new(problem);
        Plan {
            iterations: grid.counts.iter().product(),
            ..problem.plan_at(grid.centre(winner(problem, &grid)))
        }
    }
}

/// A block's place along x, y and altitude.
type Block = [u32; 3];

/// The number of blocks along each axis.
fn counts(parameters: &Parameters, sides_m: [f64; 2]) -> [u32; 3] {
    let [across, along] = sides_m.map(|side_m| ((side_m / parameters.rescue_block_m).ceil() as u32).max(1));
    let limit_m = parameters.rescue_ceiling_m.min(parameters.max_altitude_m);
    [across, along, steps_up(parameters.min_altitude_m, limit_m, parameters.rescue_block_m) + 1]
}

fn steps_up(min_altitude_m: f64, limit_m: f64, block_m: f64) -> u32 {
    // A limit that is a whole number of blocks up, but for rounding, is tried.
    ((limit_m - min_altitude_m) / block_m + 1e-9) as u32
}

/// The highest altitude that `rescue` tries. `limit_m` is the lower of `rescue_ceiling_m` and `max_altitude_m`.
pub fn rescue_top_m(min_altitude_m: f64, limit_m: f64, block_m: f64) -> f64 {
    let top_m = min_altitude_m + f64::from(steps_up(min_altitude_m, limit_m, block_m)) * block_m;
    top_m.min(limit_m).max(min_altitude_m)
}

struct Grid {
    counts: [u32; 3],
    first_m: [f64; 3],
    pitch_m: [f64; 3],
    max_altitude_m: f64,
}

impl Grid {
    fn new(problem: &Problem) -> Grid {
        let parameters = problem.parameters();
        let [(west, east), (south, north)] = problem.users().spans_m();
        let counts = counts(parameters, [east - west, north - south]);
        let (width_m, depth_m) =
            ((east - west) / f64::from(counts[0]), (north - south) / f64::from(counts[1]));
        Grid {
            counts,
            first_m: [west + width_m / 2.0, south + depth_m / 2.0, parameters.min_altitude_m],
            pitch_m: [width_m, depth_m, parameters.rescue_block_m],
            max_altitude_m: parameters.max_altitude_m,
        }
    }

    fn centre(&self, block: Block) -> Position {
        let [x_m, y_m, altitude_m] =
            std::array::from_fn(|axis| self.first_m[axis] + f64::from(block[axis]) * self.pitch_m[axis]);
        Position { x_m, y_m, altitude_m: altitude_m.min(self.max_altitude_m) }
    }
}

fn winner(problem: &Problem, grid: &Grid) -> Block {
    let mut knapsack = Knapsack::new(problem);
    let (mut best, mut best_count) = ([0; 3], 0usize);
    let mut frontier = Frontier::new();
    frontier.push(problem.users().len() as f64, ([0; 3], grid.counts.map(|count| count - 1)));
    while problem.failure().is_none()
        && let Some((bound, (first, last))) = frontier.pop()
    {
        // A block before the best so far wins with a tie.
        let to_beat = |first: Block, best: Block, count: usize| count - usize::from(first < best);
        if bound as usize <= to_beat(first, best, best_count) {
            continue;
        }
        for (first, last) in halves(first, last) {
            let to_beat = to_beat(first, best, best_count);
            if first == last {
                knapsack.load_point(grid.centre(first));
                if let Some(users) = knapsack.largest_set_above(to_beat) {
                    (best, best_count) = (first, users.len());
                }
            } else if problem.access.favours_sight() {
                let [low_m, high_m] = [first, last].map(|block| grid.centre(block).to_array());
                let region = Region { low_m, high_m };
                knapsack.load_ceiling(problem.users(), &region, problem.backhaul.bound(&region).ceiling_mbps);
                frontier.push(knapsack.relax(to_beat).bound, (first, last));
            } else {
                frontier.push(bound, (first, last));
            }
        }
    }
    best
}

/// Cuts a range of blocks across its longest side. A single block stays whole.
fn halves(first: Block, last: Block) -> impl Iterator<Item = (Block, Block)> {
    let axis = (0..3).rev().max_by_key(|&axis| last[axis] - first[axis]).unwrap_or(0);
    let (mut lower_last, mut upper_first) = (last, first);
    lower_last[axis] = (first[axis] + last[axis]) / 2;
    upper_first[axis] = lower_last[axis] + 1;
    [(first, lower_last), (upper_first, last)].into_iter().take(if first == last { 1 } else { 2 })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::parameters;

    #[test]
    fn the_top_is_the_last_whole_step_up() {
        let tops_m = [120.0, 150.0, 50.0, 10.0].map(|limit_m| rescue_top_m(50.0, limit_m, 50.0));
        assert_eq!(tops_m, [100.0, 150.0, 50.0, 50.0]);
        assert_eq!(rescue_top_m(1.0, 1.7, 0.1), 1.7);
    }

    #[test]
    fn skipping_gives_the_first_best_block_of_the_full_scan() {
        let scenarios = [
            "",
            "delta_km=15",
            "delta_km=20 rescue_block_m=130",
            "visibility_km=1",
            "environment=high-rise hotspots=3 bandwidth_mhz=1",
            "los_loss_db=30 nlos_loss_db=2",
            "area_m=0 rescue_ceiling_m=10",
            "visibility_km=0.5 fog_top_m=60 delta_km=4",
            "visibility_km=0.2 fog_top_m=200 mbs_height_m=200",
            "beam=gaussian turbulence_cn2=1.7e-14 jitter_urad=5 delta_km=6",
            "beam=gaussian turbulence_cn2=1e-13 jitter_urad=20 fso_power_mw=300",
        ];
        for (seed, scenario) in (0..).zip(scenarios) {
            let parameters = parameters(&format!("users=120 bandwidth_mhz=5 admission=exact {scenario}"));
            let problem = Problem::new(&parameters, seed);
            let grid = Grid::new(&problem);
            let [across, along, up] = grid.counts;
            let blocks =
                (0..across * along * up).map(|index| [index / up / along, index / up % along, index % up]);
            let scanned = blocks.rev().max_by_key(|&block| problem.admit(grid.centre(block)).len());
            assert_eq!(Some(winner(&problem, &grid)), scanned, "{scenario}");
        }
    }
}
