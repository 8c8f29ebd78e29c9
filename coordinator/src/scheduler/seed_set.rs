//! A set of seeds, held as runs.

use std::ops::Range;

use smallvec::SmallVec;

/// Runs in order that neither touch nor overlap. Most sets are one or two runs, held inline.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct SeedSet(SmallVec<[(u32, u32); 2]>);

impl SeedSet {
    pub fn insert(&mut self, seeds: Range<u32>) {
        if seeds.is_empty() {
            return;
        }
        let from = self.0.partition_point(|&(_, end)| end < seeds.start);
        let to = self.0.partition_point(|&(first, _)| first <= seeds.end);
        let merged =
            self.0.drain(from..to).fold((seeds.start, seeds.end), |a, b| (a.0.min(b.0), a.1.max(b.1)));
        self.0.insert(from, merged);
    }

    pub fn remove(&mut self, seeds: Range<u32>) {
        let sides = |&(first, end): &(u32, u32)| [first..end.min(seeds.start), first.max(seeds.end)..end];
        for rest in std::mem::take(&mut self.0).iter().flat_map(sides) {
            self.insert(rest);
        }
    }

    /// The first run of seeds within `seeds` that the set lacks.
    pub fn first_gap(&self, seeds: Range<u32>) -> Option<Range<u32>> {
        let mut runs = self.0[self.0.partition_point(|&(_, end)| end <= seeds.start)..].iter().peekable();
        let start = runs.next_if(|&&(first, _)| first <= seeds.start).map_or(seeds.start, |&(_, end)| end);
        let end = runs.next().map_or(seeds.end, |&(first, _)| first.min(seeds.end));
        (start < end).then_some(start..end)
    }

    pub fn gaps(&self, seeds: Range<u32>) -> impl Iterator<Item = Range<u32>> {
        let end = seeds.end;
        std::iter::successors(self.first_gap(seeds), move |gap| self.first_gap(gap.end..end))
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::SeedSet;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]
        #[test]
        fn it_agrees_with_a_plain_set(steps in prop::collection::vec((any::<bool>(), 0..40_u32, 0..9_u32), 0..30)) {
            let (mut runs, mut plain) = (SeedSet::default(), BTreeSet::new());
            for (adds, first, length) in steps {
                let seeds = first..first + length;
                if adds {
                    runs.insert(seeds.clone());
                    plain.extend(seeds);
                } else {
                    runs.remove(seeds.clone());
                    plain.retain(|seed| !seeds.contains(seed));
                }
                let lacking: Vec<u32> = (length..45).filter(|seed| !plain.contains(seed)).collect();
                prop_assert_eq!(runs.gaps(length..45).flatten().collect::<Vec<_>>(), lacking);
                prop_assert!(runs.0.windows(2).all(|pair| pair[0].1 < pair[1].0));
            }
        }
    }
}
