//! Sets of users, as bits.
//!
//! The generations grow in proportion to the users, while a child differs from its parents in only a few.
//! So a child is a patch on a set that its generation shares, and costs what it changes, not what it holds.

use std::rc::Rc;

use crate::MAX_USERS;
use crate::admission::load::Load;

const WORD: usize = u64::BITS as usize;

/// The places of the bits that are set in the word at `index`, ascending.
fn ones(index: usize, mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let bit = (word != 0).then(|| word.trailing_zeros() as usize)?;
        word &= word - 1;
        Some(index * WORD + bit)
    })
}

/// Like [`ones`], descending.
fn ones_back(index: usize, mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let bit = word.checked_ilog2()?;
        word ^= 1 << bit;
        Some(index * WORD + bit as usize)
    })
}

/// A finished set.
#[derive(Default)]
pub(super) struct Solution {
    base: Rc<[u64]>,
    /// The words that replace those of the base.
    patch: Vec<(usize, u64)>,
    pub count: usize,
    load: Load,
}

impl Solution {
    fn words(&self) -> Vec<u64> {
        let mut words = self.base.to_vec();
        self.patch.iter().for_each(|&(index, word)| words[index] = word);
        words
    }

    pub fn users(&self) -> impl Iterator<Item = usize> {
        self.words().into_iter().enumerate().flat_map(|(index, word)| ones(index, word))
    }
}

/// Which of 64 words, or of 64 groups of words, a scan has to look at.
#[derive(Clone, Copy, Default)]
struct Summary {
    occupied_in_base: u64,
    vacant_in_base: u64,
    changed: u64,
}

const _: () = assert!(MAX_USERS <= WORD * WORD * WORD, "two levels of summaries must cover all users");

impl Summary {
    /// From whether each part holds some user, and whether it lacks some.
    fn of(parts: impl DoubleEndedIterator<Item = (bool, bool)>) -> Summary {
        parts.rev().fold(Summary::default(), |summary, (is_occupied, is_vacant)| Summary {
            occupied_in_base: summary.occupied_in_base << 1 | u64::from(is_occupied),
            vacant_in_base: summary.vacant_in_base << 1 | u64::from(is_vacant),
            changed: 0,
        })
    }

    fn maybe_occupied(self) -> u64 {
        self.occupied_in_base | self.changed
    }

    fn maybe_vacant(self) -> u64 {
        self.vacant_in_base | self.changed
    }
}

/// A set that is being changed, and can be put back to its base.
pub(super) struct Draft<'a> {
    loads: &'a [Load],
    base: Solution,
    words: Vec<u64>,
    groups: Vec<Summary>,
    whole: Summary,
    pub count: usize,
    pub load: Load,
}

impl<'a> Draft<'a> {
    pub fn empty(loads: &'a [Load]) -> Draft<'a> {
        Draft::new(loads, vec![0; loads.len().div_ceil(WORD)], 0, Load::default())
    }

    /// A draft of the users that both parents hold, and the words of those that only one does.
    pub fn shared_by(loads: &'a [Load], [first, second]: [&Solution; 2]) -> (Draft<'a>, Vec<(usize, u64)>) {
        let (mut words, mut count, mut load) = (first.words(), first.count, first.load);
        let mut disputed = Vec::new();
        for (index, (word, other)) in words.iter_mut().zip(second.words()).enumerate() {
            if *word != other {
                disputed.push((index, *word ^ other));
                ones(index, *word & !other).for_each(|user| (count, load) = (count - 1, load - loads[user]));
                *word &= other;
            }
        }
        (Draft::new(loads, words, count, load), disputed)
    }

    fn new(loads: &'a [Load], words: Vec<u64>, count: usize, load: Load) -> Draft<'a> {
        let summarise = |group: &[u64]| Summary::of(group.iter().map(|&word| (word != 0, word != !0)));
        let groups: Vec<Summary> = words.chunks(WORD).map(summarise).collect();
        let whole =
            Summary::of(groups.iter().map(|group| (group.occupied_in_base != 0, group.vacant_in_base != 0)));
        let base = Solution { base: words[..].into(), patch: Vec::new(), count, load };
        Draft { loads, base, words, groups, whole, count, load }
    }

    pub fn reset(&mut self) {
        for group in ones(0, std::mem::take(&mut self.whole.changed)) {
            ones(group, std::mem::take(&mut self.groups[group].changed))
                .for_each(|index| self.words[index] = self.base.base[index]);
        }
        (self.count, self.load) = (self.base.count, self.base.load);
    }

    /// Overwrites `solution`, whose buffer is used again.
    pub fn save_to(&self, solution: &mut Solution) {
        solution.patch.clear();
        for group in ones(0, self.whole.changed) {
            ones(group, self.groups[group].changed)
                .for_each(|index| solution.patch.push((index, self.words[index])));
        }
        (solution.base, solution.count, solution.load) = (self.base.base.clone(), self.count, self.load);
    }

    /// Adds the users of `bits` in the word at `index`, of whom it must hold none.
    pub fn add_all(&mut self, index: usize, bits: u64) {
        self.toggle(index, bits);
        self.count += bits.count_ones() as usize;
        self.load = ones(index, bits).fold(self.load, |load, user| load + self.loads[user]);
    }

    #[inline]
    pub fn flip(&mut self, user: usize) {
        let sign = if self.words[user / WORD] >> (user % WORD) & 1 == 1 { -1 } else { 1 };
        self.toggle(user / WORD, 1 << (user % WORD));
        self.count = self.count.wrapping_add_signed(sign as isize);
        self.load += self.loads[user] * sign;
    }

    /// Removes users, from the first on, until `is_done`.
    pub fn remove_first_until(&mut self, is_done: impl Fn(Load) -> bool) {
        self.remove_until(ones, is_done);
    }

    /// Removes users, from the last back, until `is_done`.
    pub fn remove_last_until(&mut self, is_done: impl Fn(Load) -> bool) {
        self.remove_until(ones_back, is_done);
    }

    fn remove_until<Scan: Iterator<Item = usize>>(
        &mut self,
        scan: impl Fn(usize, u64) -> Scan,
        is_done: impl Fn(Load) -> bool,
    ) {
        for group in scan(0, self.whole.maybe_occupied()) {
            for index in scan(group, self.groups[group].maybe_occupied()) {
                for user in scan(index, self.words[index]) {
                    if is_done(self.load) {
                        return;
                    }
                    self.flip(user);
                }
            }
        }
    }

    /// Adds, from the first on, each user with whom the load `fits`. `least_from` gives the least load on each
    /// link among a user and all later ones, which tells when none is left that could.
    pub fn add_while_room(&mut self, least_from: &[Load], fits: impl Fn(Load) -> bool) {
        for group in ones(0, self.whole.maybe_vacant()) {
            for index in ones(group, self.groups[group].maybe_vacant()) {
                for user in ones(index, !self.words[index]) {
                    if least_from.get(user).is_none_or(|&least| !fits(self.load + least)) {
                        return;
                    }
                    if fits(self.load + self.loads[user]) {
                        self.flip(user);
                    }
                }
            }
        }
    }

    fn toggle(&mut self, index: usize, bits: u64) {
        self.words[index] ^= bits;
        self.groups[index / WORD].changed |= 1 << (index % WORD);
        self.whole.changed |= 1 << (index / WORD);
    }
}
