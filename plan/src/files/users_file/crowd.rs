//! The users' numbers: who is kept, and where the origin lies.

use broadfarm_sim::{GeoPoint, UserList, UserListError};

use super::column::{Column, setting_as, without_rates};
use super::grid::Grid;
use super::header::Role;
use super::rows::User;
use crate::files::remark::Remark;

pub(super) struct Crowd<'a> {
    pub grid: &'a Grid,
    /// x or latitude, y or longitude, and the rate if there is one.
    pub columns: &'a [Column],
    /// At least one.
    pub users: Vec<User>,
}

/// The value below which `share` of the values lie. There must be some.
pub(super) fn quantile(values: impl Iterator<Item = f64>, share: f64) -> f64 {
    let mut values: Vec<f64> = values.collect();
    let place = ((values.len() - 1) as f64 * share) as usize;
    *values.select_nth_unstable_by(place, f64::total_cmp).1
}

/// The middle and the side of the range of `values`.
pub(super) fn middle_and_side(values: impl Iterator<Item = f64>) -> (f64, f64) {
    let (low, high) = values
        .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| (low.min(value), high.max(value)));
    ((low + high) / 2.0, high - low)
}

fn on_earth([latitude_deg, longitude_deg]: [f64; 2]) -> GeoPoint {
    GeoPoint { latitude_deg, longitude_deg }
}

impl<'a> Crowd<'a> {
    pub fn new(grid: &'a Grid, columns: &'a [Column], users: Vec<User>) -> Result<Crowd<'a>, Remark> {
        let mut crowd = Crowd { grid, columns, users };
        if crowd.users.is_empty() {
            return Err(Remark::whole_file(UserListError::Empty.to_string()));
        }
        if crowd.is_in_degrees() {
            crowd.check_degrees()?;
            let median = GeoPoint::median_of(&crowd.points());
            crowd.users.iter_mut().for_each(|user| user.apart_m = on_earth(user.at).distance_m(median));
        } else {
            let [x_m, y_m] = crowd.median();
            crowd
                .users
                .iter_mut()
                .for_each(|user| user.apart_m = libm::hypot(user.at[0] - x_m, user.at[1] - y_m));
        }
        Ok(crowd)
    }

    pub fn is_in_degrees(&self) -> bool {
        self.columns[0].role == Role::Latitude
    }

    pub fn along(&self, axis: usize) -> impl Iterator<Item = f64> {
        self.users.iter().map(move |user| user.at[axis])
    }

    /// Of each coordinate; for an even count, halfway between the two middle values.
    pub fn median(&self) -> [f64; 2] {
        [0, 1].map(|axis| {
            quantile(self.along(axis), 0.5) / 2.0 - quantile(self.along(axis).map(|value| -value), 0.5) / 2.0
        })
    }

    fn points(&self) -> Vec<GeoPoint> {
        self.users.iter().map(|user| on_earth(user.at)).collect()
    }

    pub fn lines(&self, is_meant: impl Fn(&User) -> bool) -> Vec<usize> {
        self.users.iter().filter(|user| is_meant(user)).map(|user| user.line).collect()
    }

    /// As in "2 users (lines 4 and 6)".
    pub fn describe(&self, lines: &[usize]) -> String {
        let plural = if lines.len() == 1 { "" } else { "s" };
        format!("{} user{plural} ({})", lines.len(), self.grid.counting.list(lines))
    }

    fn check_degrees(&self) -> Result<(), Remark> {
        let is_impossible = |user: &User| !on_earth(user.at).is_possible();
        let Some(user) = self.users.iter().position(is_impossible) else { return Ok(()) };
        let mut cause = UserListError::Coordinate { user, point: on_earth(self.users[user].at) }.to_string();
        let lines = self.lines(is_impossible);
        if lines.len() > 1 {
            cause += &format!("; that holds for {}", self.describe(&lines));
        }
        let may_be_swapped = self.users.iter().all(|User { at, .. }| on_earth([at[1], at[0]]).is_possible());
        if may_be_swapped && !self.columns[0].holds_points {
            cause += "; if the two are swapped, set ";
            cause += &setting_as(&["longitude", "latitude"], self.columns);
        }
        Err(Remark::at(lines[0], cause + &self.points_may_be_metres()))
    }

    fn points_may_be_metres(&self) -> String {
        let advice =
            format!("; if the points are in metres, set {}", setting_as(&["y_m", "x_m"], self.columns));
        if self.is_in_degrees() && self.columns[0].holds_points { advice } else { String::new() }
    }

    /// Leaves out the users beyond `within_km` of the median position, and says which.
    pub fn keep_within(&mut self, within_km: f64) -> Result<Option<Remark>, Remark> {
        let is_far = |user: &User| user.apart_m > 1e3 * within_km;
        let lines = self.lines(is_far);
        if lines.len() == self.users.len() {
            let cause = format!("no user is within `users_within_km` = {within_km} of the median position");
            return Err(Remark::whole_file(cause));
        }
        self.users.retain(|user| !is_far(user));
        let (left_out, kept) = (self.describe(&lines), self.users.len());
        let cause = format!("`users_within_km` = {within_km} leaves out {left_out}, and keeps {kept}");
        Ok((!lines.is_empty()).then(|| Remark::whole_file(cause)))
    }

    pub fn list(&self, is_centred: bool) -> Result<UserList, Remark> {
        let rate_mbps = self.users.iter().map(|user| user.rate_mbps).collect();
        let from_origin = |axis: usize| {
            let (middle_m, _) = middle_and_side(self.along(axis));
            // To the micrometre, which gives the very bits of a file that was centred in decimal.
            let centred = |metres: f64| ((metres - middle_m) * 1e6).round() / 1e6;
            self.along(axis).map(|metres| if is_centred { centred(metres) } else { metres }).collect()
        };
        let list = match self.is_in_degrees() {
            true => UserList::geographic(&self.points(), rate_mbps),
            false => UserList::planar(from_origin(0), from_origin(1), rate_mbps),
        };
        list.map_err(|error| self.explain(&error, is_centred))
    }

    fn explain(&self, error: &UserListError, is_centred: bool) -> Remark {
        let line = error.user().map(|user| self.users[user].line);
        if matches!(error, UserListError::Rate { .. }) {
            return Remark { line, cause: format!("{error}; {}", without_rates(self.columns)) };
        }
        if !matches!(error, UserListError::TooFar { .. } | UserListError::Position { .. }) {
            return Remark { line, cause: error.to_string() };
        }
        let far = self.lines(|user| user.apart_m > UserList::REACH_M);
        let Some(&first) = far.first() else {
            let advice = match self.is_in_degrees() || is_centred {
                true => "leave out far users with `users_within_km`",
                false => {
                    "for map coordinates in metres on the ground, such as UTM, set users_origin=\"middle\""
                }
            };
            return Remark { line, cause: format!("{error}; {advice}") };
        };
        let (reach_km, far) = (UserList::REACH_M / 1e3, self.describe(&far));
        let cause = format!("too far from the others, over {reach_km} km from the median position: {far}");
        Remark::at(
            first,
            cause + "; remove such rows, or set `users_within_km`" + &self.points_may_be_metres(),
        )
    }
}
