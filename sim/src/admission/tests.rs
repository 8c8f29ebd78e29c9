use super::*;
use crate::testing::parameters;

/// The shares of the backhaul and the access band that each user needs.
type Shares = Vec<[f64; 2]>;

fn with_knapsack<T>(shares: &Shares, use_it: impl FnOnce(&mut Knapsack) -> T) -> T {
    let parameters = parameters("users=1");
    let problem = Problem::new(&parameters, 0);
    let mut knapsack = Knapsack::new(&problem);
    let to_load =
        |&[backhaul, access]: &[f64; 2]| Load { backhaul: to_units(backhaul), access: to_units(access) };
    knapsack.ranking.loads = shares.iter().map(to_load).collect();
    let result = use_it(&mut knapsack);
    assert!(!problem.is_undecided(), "gave up on {} users", shares.len());
    result
}

/// The size of `users`, after checking that they are distinct and fit.
fn checked_count(shares: &Shares, users: Vec<u32>) -> usize {
    assert!(users.is_sorted_by(|one, other| one < other));
    assert!((0..2).all(|link| users.iter().map(|&user| shares[user as usize][link]).sum::<f64>() <= 1.0));
    users.len()
}

fn exact_count(shares: &Shares) -> usize {
    checked_count(shares, with_knapsack(shares, |knapsack| knapsack.largest_set_above(0).unwrap_or_default()))
}

fn brute_force(shares: &[[f64; 2]], room: [f64; 2]) -> usize {
    let Some((first, rest)) = shares.split_first() else { return 0 };
    let left = [room[0] - first[0], room[1] - first[1]];
    brute_force(rest, room).max(if left[0] >= 0.0 && left[1] >= 0.0 {
        1 + brute_force(rest, left)
    } else {
        0
    })
}

/// Shares of about `scale`, of one of the shapes that make the problem hard or degenerate.
fn draw_shares(shape: usize, users: usize, scale: f64, stream: &mut Stream) -> Shares {
    let kinds: Shares =
        (0..2 + stream.below(5)).map(|_| [stream.unit() + 0.05, stream.unit() + 0.05]).collect();
    let user = |_| {
        let (one, other, kind) = (stream.unit(), stream.unit(), kinds[stream.below(kinds.len())]);
        let shares = match shape % SHAPES {
            0 => [one, other],
            1 => [one, 1.0 - one + 0.1 * other],
            2 => [one, one * (0.8 + 0.4 * other)],
            3 => kind,
            4 => [kind[0], kind[0] * (0.5 + other)],
            5 => [kinds[0][0], other],
            6 => [kind[0], 1.1 - kind[0] + 0.2 * kind[1]],
            _ => [one, if other < 0.3 { f64::INFINITY } else { other - 0.3 }],
        };
        shares.map(|share| share * scale)
    };
    (0..users).map(user).collect()
}
const SHAPES: usize = 8;

#[test]
fn exact_admission_equals_brute_force() {
    let mut stream = Stream::new(1, Purpose::Rates);
    let (mut beat_greedy, mut under_bound) = (0, 0);
    for round in 0..40_000 {
        let (users, scale) = (1 + stream.below(13), 0.2 + stream.unit());
        let shares = draw_shares(round, users, scale, &mut stream);
        let most = brute_force(&shares, [1.0; 2]);
        assert_eq!(exact_count(&shares), most, "{shares:?}");
        with_knapsack(&shares, |knapsack| {
            assert!(
                knapsack.bound_above(most).is_none()
                    && (most == 0 || knapsack.bound_above(most - 1).is_some())
            );
            let relaxed = knapsack.relax(0);
            assert!((most..=most + 1).contains(&relaxed.most()), "{relaxed:?} for {shares:?}");
            beat_greedy += usize::from(most > relaxed.greedy.0);
            under_bound += usize::from(most < relaxed.most());
        });
    }
    assert!(
        beat_greedy > 100 && under_bound > 100,
        "the search was barely tried: {beat_greedy}, {under_bound}"
    );
}

/// The most users that fit, for shares that are whole multiples of 1 / (`room` + ½), by the textbook table.
fn by_table(units: &[[usize; 2]], room: usize) -> usize {
    let mut most = vec![vec![0; room + 1]; room + 1];
    for &[backhaul, access] in units {
        for row in (backhaul..=room).rev() {
            for column in (access..=room).rev() {
                most[row][column] = most[row][column].max(most[row - backhaul][column - access] + 1);
            }
        }
    }
    most[room][room]
}

#[test]
fn exact_admission_equals_the_table_on_many_tied_users() {
    let mut stream = Stream::new(2, Purpose::Rates);
    for round in 0..1500 {
        let (room, scale) = (60 + stream.below(100), 3.0 + 15.0 * stream.unit());
        let drawn = draw_shares(round % (SHAPES - 1), 60, scale, &mut stream);
        let units: Vec<[usize; 2]> =
            drawn.iter().map(|shares| shares.map(|share| share as usize + 1)).collect();
        let shares: Shares =
            units.iter().map(|units| units.map(|units| units as f64 / (room as f64 + 0.5))).collect();
        assert_eq!(exact_count(&shares), by_table(&units, room), "{units:?} in {room}");
    }
}

#[test]
fn exact_admission_decides_large_degenerate_crowds() {
    let mut stream = Stream::new(3, Purpose::Rates);
    for round in 0..40 * SHAPES {
        let users = [300, 3000, 3000, 20_000][round / SHAPES % 4];
        let shares = draw_shares(round, users, (3.0 + 20.0 * stream.unit()) / users as f64, &mut stream);
        let (found, bound) =
            (exact_count(&shares), with_knapsack(&shares, |knapsack| knapsack.relax(0).most()));
        assert!(found == bound || found + 1 == bound, "round {round}: {found} of {bound}");
    }
}

#[test]
fn the_blend_gives_the_duals_of_the_relaxation() {
    // Both links bind with the second and third user in part, so 0.6 l₁ + 0.2 l₂ = 0.3 l₁ + 0.9 l₂ = 1.
    let shares = vec![[0.3, 0.3], [0.6, 0.2], [0.3, 0.9], [0.9, 0.9]];
    let relaxed = with_knapsack(&shares, |knapsack| knapsack.bisect(|_| false));
    let duals = [relaxed.blend, 1.0 - relaxed.blend].map(|part| part * FULL as f64 / relaxed.marginal_weight);
    assert!((duals[0] - 0.7 / 0.48).abs() < 1e-8 && (duals[1] - 0.3 / 0.48).abs() < 1e-8, "{duals:?}");
    assert!((relaxed.bound - (1.0 + 0.7 / 0.48)).abs() < 1e-8, "{relaxed:?}");
}

#[test]
fn the_genetic_algorithm_gives_feasible_sets_near_the_optimum() {
    let mut stream = Stream::new(4, Purpose::Rates);
    let mut totals = [0; 3];
    for round in 0..300 {
        let users = [1, 2, 63, 64, 65, 128, 200][round % 7];
        let shares = draw_shares(round, users, 8.0 / users as f64, &mut stream);
        let evolved = |repair| {
            let stream = Stream::new(round as u64, Purpose::Genetic);
            checked_count(&shares, with_knapsack(&shares, |knapsack| knapsack.evolve(repair, stream)))
        };
        let counts = [exact_count(&shares), evolved(Repair::DropAndAdd), evolved(Repair::Printed)];
        assert!(
            counts.iter().all(|&count| count <= counts[0] && (count == 0) == (counts[0] == 0)),
            "{counts:?}"
        );
        totals = std::array::from_fn(|kind| totals[kind] + counts[kind]);
    }
    assert!(totals[1] * 100 >= totals[0] * 95 && totals[2] < totals[1], "{totals:?}");
}

#[test]
fn a_contrived_subset_sum_ends_as_undecided() {
    // Thirty users fit only if their backhaul loads, all even, add up to one odd number.
    let (each, mut stream) = ((FULL / 15) | 1, Stream::new(5, Purpose::Rates));
    let user = |_| 2 * stream.below(each as usize / 2) as i64;
    let loads: Vec<Load> =
        (0..60).map(user).map(|backhaul| Load { backhaul, access: each - backhaul }).collect();
    let relaxed = Relaxed { bound: 30.0, blend: 0.5, marginal_weight: each as f64 / 2.0, greedy: (0, 0.0) };
    assert_eq!(15 * each % 2, 1);
    assert!(exact::find_set(&loads, 15 * each, &relaxed, 30).is_err());
}
