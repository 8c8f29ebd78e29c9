//! The users in order of their blended load, without a full sort.
//!
//! One pass drops them into buckets of nearly equal weight. A question about a prefix of the order then adds
//! up whole buckets, and sorts only the one in which the prefix ends.

use pulp::Arch;

use super::load::Load;
use crate::vector::{from_whole, vectorized};

const USERS_PER_BUCKET: usize = 4;
const MOST_BUCKETS: usize = 2048;

/// A user's place in the order. Equal weights go by the load on both links together, which puts a user
/// before any that it dominates.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    /// Positive doubles are in the order of their bits.
    weight_bits: i64,
    both_links: i64,
    user: u32,
}

#[derive(Clone, Copy, Default)]
struct Bucket {
    load: Load,
    count: u32,
    last: u32,
}

/// The first users of the order.
#[derive(Clone, Copy, Default)]
pub(super) struct Prefix {
    pub count: usize,
    pub load: Load,
    /// The first user left out, if there is one.
    pub next: Option<u32>,
}

#[derive(Default)]
pub(super) struct Ranking {
    pub loads: Vec<Load>,
    /// The blend of the present order. `None` once the loads have changed.
    pub blend: Option<f64>,
    weight_bits: Vec<i64>,
    buckets: Vec<Bucket>,
    /// For each user, the one that entered its bucket before it.
    earlier: Vec<u32>,
    /// The users of one bucket, in order.
    edge: Vec<Rank>,
    edge_bucket: Option<usize>,
}

impl Ranking {
    /// Orders the users by `blend` parts of their backhaul load and the rest of their access load.
    pub fn order_by(&mut self, blend: f64, arch: Arch) {
        if self.blend.replace(blend) == Some(blend) {
            return;
        }
        let users = self.loads.len();
        self.weight_bits.resize(users, 0);
        self.earlier.resize(users, 0);
        let (loads, weight_bits) = (&self.loads[..], &mut self.weight_bits[..]);
        let (least, most) = vectorized!(arch, {
            let (mut least, mut most, blend) = (i64::MAX, 0, blend);
            for (bits, load) in weight_bits.iter_mut().zip(loads) {
                let weight =
                    blend * from_whole(load.backhaul as u64) + (1.0 - blend) * from_whole(load.access as u64);
                *bits = weight.to_bits() as i64;
                (least, most) = (least.min(*bits), most.max(*bits));
            }
            (least, most)
        });
        let wanted = (users / USERS_PER_BUCKET).clamp(1, MOST_BUCKETS) as i64;
        let shift = i64::BITS - ((most - least) / wanted).leading_zeros();
        self.buckets.clear();
        self.buckets.resize(((most - least) >> shift) as usize + 1, Bucket::default());
        self.edge_bucket = None;
        let buckets = &mut self.buckets[..];
        for (user, ((&bits, &load), earlier)) in
            weight_bits.iter().zip(loads).zip(&mut self.earlier).enumerate()
        {
            let bucket = &mut buckets[((bits - least) >> shift) as usize];
            *earlier = bucket.last;
            *bucket = Bucket { load: bucket.load + load, count: bucket.count + 1, last: user as u32 };
        }
    }

    pub fn weight(&self, user: u32) -> f64 {
        f64::from_bits(self.weight_bits[user as usize] as u64)
    }

    /// The longest prefix whose count and load are `allowed`. What is refused must stay so as it grows.
    pub fn longest_prefix(&mut self, allowed: impl Fn(usize, Load) -> bool) -> Prefix {
        let mut prefix = Prefix::default();
        let mut take = |count: usize, load: Load| {
            let taken = allowed(prefix.count + count, prefix.load + load);
            if taken {
                (prefix.count, prefix.load) = (prefix.count + count, prefix.load + load);
            }
            taken
        };
        if let Some(bucket) = self.buckets.iter().position(|bucket| !take(bucket.count as usize, bucket.load))
        {
            self.sort_edge(bucket);
            let next =
                self.edge.iter().map(|rank| rank.user).find(|&user| !take(1, self.loads[user as usize]));
            prefix.next = next;
        }
        prefix
    }

    /// The users of `prefix`, ascending.
    pub fn members(&self, prefix: Prefix) -> Vec<u32> {
        let Some(cut) = prefix.next.map(|user| self.rank(user)) else {
            return (0..self.loads.len() as u32).collect();
        };
        // Writing every user, and advancing only past members, avoids a branch that cannot be predicted.
        let (mut members, mut found) = (vec![0; prefix.count + 1], 0);
        for (user, &bits) in (0..).zip(&self.weight_bits) {
            members[found] = user;
            found += usize::from(if bits == cut.weight_bits {
                self.rank(user) < cut
            } else {
                bits < cut.weight_bits
            });
        }
        members.truncate(found);
        members
    }

    /// Every user, in order.
    pub fn sorted(&mut self) -> Vec<u32> {
        let mut users = Vec::with_capacity(self.loads.len());
        for bucket in 0..self.buckets.len() {
            self.sort_edge(bucket);
            users.extend(self.edge.iter().map(|rank| rank.user));
        }
        users
    }

    fn rank(&self, user: u32) -> Rank {
        let load = self.loads[user as usize];
        Rank { weight_bits: self.weight_bits[user as usize], both_links: load.backhaul + load.access, user }
    }

    fn sort_edge(&mut self, bucket: usize) {
        if self.edge_bucket.replace(bucket) == Some(bucket) {
            return;
        }
        self.edge.clear();
        let mut user = self.buckets[bucket].last;
        for _ in 0..self.buckets[bucket].count {
            self.edge.push(self.rank(user));
            user = self.earlier[user as usize];
        }
        self.edge.sort_unstable();
    }
}
