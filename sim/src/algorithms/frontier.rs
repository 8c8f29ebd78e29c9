//! The open boxes of a branch and bound, the most promising first.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;

pub(super) struct Frontier<T> {
    heap: BinaryHeap<Entry<T>>,
    pushed: u64,
}

/// Equal bounds go by age, so that the order owes nothing to the heap's inner workings.
struct Entry<T> {
    priority: (u64, Reverse<u64>),
    item: T,
}

impl<T> Frontier<T> {
    pub fn new() -> Frontier<T> {
        Frontier { heap: BinaryHeap::new(), pushed: 0 }
    }

    /// `bound` must not be negative, so that its bits are in its order.
    pub fn push(&mut self, bound: f64, item: T) {
        self.heap.push(Entry { priority: (bound.to_bits(), Reverse(self.pushed)), item });
        self.pushed += 1;
    }

    /// The item with the greatest bound.
    pub fn pop(&mut self) -> Option<(f64, T)> {
        self.heap.pop().map(|entry| (f64::from_bits(entry.priority.0), entry.item))
    }
}

impl<T> Ord for Entry<T> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.priority.cmp(&other.priority)
    }
}

impl<T> PartialOrd for Entry<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T> PartialEq for Entry<T> {
    fn eq(&self, other: &Self) -> bool {
        self.priority == other.priority
    }
}

impl<T> Eq for Entry<T> {}
