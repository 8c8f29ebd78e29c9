use crate::geometry::Region;
use crate::link::Backhaul;
use crate::{Parameters, Population, Position};

/// What an algorithm decides. [`run_trial`](crate::run_trial) checks it against every constraint.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Plan {
    pub position: Position,
    /// The admitted users' places in the population, from 0, in any order.
    pub admitted: Vec<u32>,
    /// The effort, in the algorithm's own steps.
    pub iterations: u32,
    /// A count that no position exceeds, if the algorithm proves one.
    pub upper_bound: Option<u32>,
}

/// One trial as an algorithm sees it.
pub struct Problem<'a> {
    parameters: &'a Parameters,
    users: Population,
    seed: u64,
    backhaul: Backhaul,
}

impl<'a> Problem<'a> {
    pub fn new(parameters: &'a Parameters, seed: u64) -> Problem<'a> {
        Problem {
            parameters,
            users: Population::draw(parameters, seed),
            seed,
            backhaul: Backhaul::new(parameters),
        }
    }
    pub fn parameters(&self) -> &'a Parameters {
        self.parameters
    }
    pub fn users(&self) -> &Population {
        &self.users
    }
    pub fn seed(&self) -> u64 {
        self.seed
    }
    pub fn mbs(&self) -> Position {
        self.parameters.mbs
    }
    pub fn backhaul_mbps(&self, at: Position) -> f64 {
        self.backhaul.rate_mbps(at)
    }
    pub fn spectral_efficiency(&self, at: Position) -> Vec<f64> {
        let p = self.parameters;
        self.users
            .x_m()
            .iter()
            .zip(self.users.y_m())
            .map(|(x, y)| {
                let ground = libm::hypot(x - at.x_m, y - at.y_m);
                let los = 1.0
                    / (1.0
                        + p.los_alpha
                            * libm::exp(
                                -p.los_beta * (libm::atan2(at.altitude_m, ground).to_degrees() - p.los_alpha),
                            ));
                let loss = 20.0 * libm::log10(41.9169 * p.carrier_ghz * libm::hypot(ground, at.altitude_m))
                    + los * p.los_loss_db
                    + (1.0 - los) * p.nlos_loss_db;
                libm::log1p(p.dbs_power_w * 1e3 * libm::exp10(-(loss + p.noise_dbm) / 10.0))
                    / std::f64::consts::LN_2
            })
            .collect()
    }
    pub fn admit(&self, at: Position) -> Vec<u32> {
        let (efficiency, rates) = (self.spectral_efficiency(at), self.users.rate_mbps());
        let mut order: Vec<u32> = (0..rates.len() as u32).collect();
        order.sort_by(|&a, &b| rates[a as usize].total_cmp(&rates[b as usize]));
        let (mut backhaul, mut band) = (self.backhaul_mbps(at), self.parameters.bandwidth_mhz);
        order
            .into_iter()
            .take_while(|&user| {
                backhaul -= rates[user as usize];
                band -= rates[user as usize] / efficiency[user as usize];
                backhaul >= 0.0 && band >= 0.0
            })
            .collect()
    }
    pub fn plan_at(&self, position: Position) -> Plan {
        Plan { position, admitted: self.admit(position), iterations: 1, upper_bound: None }
    }
    pub(crate) fn bandwidth_mhz(&self, at: Position, users: &[u32]) -> Vec<f64> {
        let efficiency = self.spectral_efficiency(at);
        users.iter().map(|&user| self.users.rate_mbps()[user as usize] / efficiency[user as usize]).collect()
    }
    pub(crate) fn region(&self) -> Region {
        Region { low_m: [0.0; 3], high_m: [0.0; 3] }
    }
    pub(crate) fn into_users(self) -> Population {
        self.users
    }
}
