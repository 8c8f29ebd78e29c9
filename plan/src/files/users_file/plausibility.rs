//! Numbers that are valid one by one, but absurd as a crowd.

use std::collections::HashSet;

use broadfarm_sim::UserList;

use super::column::setting_as;
use super::crowd::{Crowd, middle_and_side, quantile};
use crate::files::remark::Remark;

/// A stray is this many times farther from the median position than three quarters of the users, and over 1 km.
const STRAY_FACTOR: f64 = 5.0;
const LEAST_STRAY_M: f64 = 1e3;
/// A crowd with a radius below this is more likely in kilometres or degrees than in metres.
const TIGHT_RADIUS_M: f64 = 10.0;
const MOST_USERS_PER_M2: f64 = 4.0;
/// Far more than one drone covers.
const WIDE_SIDE_M: f64 = 50e3;
/// Fewer users than this show no pattern.
const FEW: usize = 5;

/// How far from the median position three quarters of the users are.
fn radius_m(crowd: &Crowd) -> f64 {
    quantile(crowd.users.iter().map(|user| user.apart_m), 0.75)
}

fn unit_is_assumed(crowd: &Crowd) -> bool {
    !crowd.is_in_degrees() && crowd.columns[..2].iter().all(|column| column.unit.is_none())
}

/// The middle of a bounding box, and its longer side.
fn frame(x: impl Iterator<Item = f64>, y: impl Iterator<Item = f64>) -> ([f64; 2], f64) {
    let ((x, width), (y, depth)) = (middle_and_side(x), middle_and_side(y));
    ([x, y], width.max(depth))
}

/// Refuses numbers without a unit that are likely to be degrees.
pub(super) fn check_units(crowd: &Crowd) -> Result<(), Remark> {
    if !unit_is_assumed(crowd) {
        return Ok(());
    }
    let [x, y] = crowd.median().map(f64::abs);
    let (middle, side) = frame(crowd.along(0), crowd.along(1));
    let set = |keys: [&str; 2]| setting_as(&keys, crowd.columns);
    let degrees =
        set(if x <= 90.0 && y > 90.0 { ["latitude", "longitude"] } else { ["longitude", "latitude"] });
    let metres = set(["x_m", "y_m"]);
    // 5° is about as far as users may be from their middle.
    if crowd.grid.is_nameless() && x.max(y) <= 180.0 && x.min(y) <= 90.0 && radius_m(crowd) < 5.0 {
        return Err(Remark::whole_file(format!(
            "no header names the columns, and the numbers may be degrees or kilometres; say which is which, as in \
             {degrees}, {} or {metres}",
            set(["x_km", "y_km"])
        )));
    }
    if side > 0.0
        && side < 1.0
        && libm::hypot(middle[0], middle[1]) > side
        && middle.iter().all(|value| value.abs() <= 180.0)
    {
        let cause = format!(
            "the positions look like degrees, since as metres all users would stand within 1 m; set {degrees}, \
             or for metres {metres}"
        );
        return Err(crowd.grid.at_header(cause));
    }
    Ok(())
}

/// `list` holds the crowd's users in metres from the origin.
pub(super) fn doubts(crowd: &Crowd, list: &UserList, is_trimmed: bool) -> Vec<Remark> {
    let limit_m =
        if is_trimmed { f64::INFINITY } else { (STRAY_FACTOR * radius_m(crowd)).max(LEAST_STRAY_M) };
    let in_core = |index: &usize| crowd.users[*index].apart_m <= limit_m;
    let core = || (0..list.len()).filter(in_core);
    let (middle_m, side_m) = frame(core().map(|user| list.x_m()[user]), core().map(|user| list.y_m()[user]));
    let strays = strays(crowd, limit_m);
    // Strays move an origin that lies in the middle, which their own warning says.
    let is_moved = strays.is_some()
        && frame(list.x_m().iter().copied(), list.y_m().iter().copied()).0.iter().all(|m| m.abs() < 1.0);
    let origin = if is_moved || crowd.is_in_degrees() { None } else { off_centre(middle_m, side_m) };
    let size = tight(crowd, side_m).or_else(|| scattered(list, side_m, strays.is_none() && origin.is_none()));
    [strays, origin, size, repeated(crowd)].into_iter().flatten().map(Remark::whole_file).collect()
}

fn strays(crowd: &Crowd, limit_m: f64) -> Option<String> {
    let lines = crowd.lines(|user| user.apart_m > limit_m);
    let farthest_km = crowd.users.iter().map(|user| user.apart_m).fold(0.0, f64::max) / 1e3;
    (!lines.is_empty()).then(|| {
        format!(
            "far from the others: {}, up to {farthest_km:.1} km from the median position, while three quarters are \
             within {:.0} m. An origin in the users' middle moves with such rows; to leave them out, set \
             users_within_km={}",
            crowd.describe(&lines),
            radius_m(crowd),
            (limit_m / 1e2).floor() / 10.0
        )
    })
}

fn off_centre([x_m, y_m]: [f64; 2], side_m: f64) -> Option<String> {
    (libm::hypot(x_m, y_m) > (side_m / 2.0).max(250.0)).then(|| {
        format!(
            "the users' middle is at x = {x_m:.0} m, y = {y_m:.0} m, but the origin is taken as the centre of the \
             area, with the MBS delta_km east of it; to count from their middle, set users_origin=\"middle\""
        )
    })
}

fn tight(crowd: &Crowd, side_m: f64) -> Option<String> {
    let (count, radius_m) = (crowd.users.len(), radius_m(crowd));
    let has_fractions = crowd.along(0).any(|metres| metres.fract() != 0.0);
    let is_tight = match unit_is_assumed(crowd) {
        true => radius_m < TIGHT_RADIUS_M && (count >= FEW || (count > 1 && has_fractions)),
        false => count >= FEW && count as f64 > MOST_USERS_PER_M2 * side_m * side_m,
    };
    (is_tight && radius_m > 0.0 && !crowd.is_in_degrees()).then(|| {
        let set = |keys: [&str; 2]| setting_as(&keys, crowd.columns);
        format!(
            "three quarters of the {count} users stand within {radius_m:.2} m of one spot; if the positions are in \
             kilometres or degrees, set {} or {}",
            set(["x_km", "y_km"]),
            set(["longitude", "latitude"])
        )
    })
}

fn scattered(list: &UserList, side_m: f64, is_centred: bool) -> Option<String> {
    let nearest_m = list
        .x_m()
        .iter()
        .zip(list.y_m())
        .map(|(x_m, y_m)| libm::hypot(*x_m, *y_m))
        .fold(f64::INFINITY, f64::min);
    if side_m > WIDE_SIDE_M {
        Some(format!(
            "the users are spread over {:.0} km, far more than a drone covers; check the unit",
            side_m / 1e3
        ))
    } else if is_centred && nearest_m > 2.0 * LEAST_STRAY_M {
        Some(format!(
            "the users stand in separate groups, and none is within {:.1} km of the origin",
            nearest_m / 1e3
        ))
    } else {
        None
    }
}

fn repeated(crowd: &Crowd) -> Option<String> {
    let count = crowd.users.len();
    let distinct = crowd.users.iter().map(|user| user.at.map(f64::to_bits)).collect::<HashSet<_>>().len();
    if count < FEW {
        None
    } else if 2 * distinct <= count {
        Some(format!(
            "the {count} users share {distinct} distinct positions; are rows repeated, or the numbers rounded?"
        ))
    } else if crowd.users.iter().all(|user| user.at[0] == user.at[1]) {
        Some("both coordinates are equal in every row; is one column a copy of the other?".to_owned())
    } else {
        None
    }
}
