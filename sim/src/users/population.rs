use crate::Parameters;
use crate::geometry::span;
use crate::random::{Purpose, Stream};

/// The users of one trial.
#[derive(Clone, Debug, PartialEq)]
pub struct Population {
    x_m: Vec<f64>,
    y_m: Vec<f64>,
    rate_mbps: Vec<f64>,
}

impl Population {
    /// Draws what the users file, if any, does not give.
    ///
    /// Only the seed and the parameters that describe users matter, so all algorithms and all link conditions
    /// meet the same users. A larger population starts with the users of a smaller one.
    pub fn draw(parameters: &Parameters, seed: u64) -> Population {
        let list = parameters.user_list.as_deref();
        let (x_m, y_m) = match list {
            Some(list) => (list.x_m().to_vec(), list.y_m().to_vec()),
            None if parameters.hotspots == 0 => uniform_positions(parameters, seed),
            None => clustered_positions(parameters, seed),
        };
        let rate_mbps = match list.and_then(|list| list.rate_mbps()) {
            Some(listed) => listed.to_vec(),
            None => rates_mbps(parameters, x_m.len(), seed),
        };
        Population { x_m, y_m, rate_mbps }
    }

    /// The number of users, which is never 0.
    #[allow(clippy::len_without_is_empty)]
    pub fn len(&self) -> usize {
        self.x_m.len()
    }

    pub fn x_m(&self) -> &[f64] {
        &self.x_m
    }

    pub fn y_m(&self) -> &[f64] {
        &self.y_m
    }

    /// The rate that each user asks for.
    pub fn rate_mbps(&self) -> &[f64] {
        &self.rate_mbps
    }

    /// The users at these places.
    pub(crate) fn subset(&self, users: &[u32]) -> Population {
        let pick = |column: &[f64]| users.iter().map(|&user| column[user as usize]).collect();
        Population { x_m: pick(&self.x_m), y_m: pick(&self.y_m), rate_mbps: pick(&self.rate_mbps) }
    }

    /// The least and greatest x, and the least and greatest y.
    pub(crate) fn spans_m(&self) -> [(f64, f64); 2] {
        [&self.x_m, &self.y_m].map(|column| span(column.iter().copied()))
    }
}

fn point_in_square(side_m: f64, stream: &mut Stream) -> (f64, f64) {
    // Adding zero turns the -0 of an empty square into 0.
    ((stream.unit() - 0.5) * side_m + 0.0, (stream.unit() - 0.5) * side_m + 0.0)
}

fn uniform_positions(parameters: &Parameters, seed: u64) -> (Vec<f64>, Vec<f64>) {
    let mut stream = Stream::new(seed, Purpose::Positions);
    (0..parameters.users).map(|_| point_in_square(parameters.area_m, &mut stream)).unzip()
}

/// Hotspots are uniform on the square. Each user joins one at random, and is uniform on the part of its disc
/// that lies in the square.
fn clustered_positions(parameters: &Parameters, seed: u64) -> (Vec<f64>, Vec<f64>) {
    let mut stream = Stream::new(seed, Purpose::Hotspots);
    let centres: Vec<_> =
        (0..parameters.hotspots).map(|_| point_in_square(parameters.area_m, &mut stream)).collect();
    let (radius_m, edge_m) = (parameters.hotspot_radius_m, parameters.area_m / 2.0);
    // Offsets come from the overlap of the square with the disc's own square, at least π/4 of which is disc.
    let offset_m = |centre_m: f64, stream: &mut Stream| {
        let (low, high) = ((-edge_m - centre_m).max(-radius_m), (edge_m - centre_m).min(radius_m));
        low + stream.unit() * (high - low)
    };
    let mut stream = Stream::new(seed, Purpose::Positions);
    let position = |_| {
        let (x_m, y_m) = centres[stream.below(centres.len())];
        loop {
            let (east, north) = (offset_m(x_m, &mut stream), offset_m(y_m, &mut stream));
            if east * east + north * north <= radius_m * radius_m {
                return (x_m + east, y_m + north);
            }
        }
    };
    (0..parameters.users).map(position).unzip()
}

/// A truncated exponential distribution, by the inverse of its distribution function.
fn rates_mbps(parameters: &Parameters, count: usize, seed: u64) -> Vec<f64> {
    let (least, most, scale) =
        (parameters.rate_min_mbps, parameters.rate_max_mbps, parameters.rate_scale_mbps);
    let kept = libm::expm1((least - most) / scale);
    let mut stream = Stream::new(seed, Purpose::Rates);
    (0..count).map(|_| (least - scale * libm::log1p(stream.unit() * kept)).min(most)).collect()
}
