//! A weather record, with a value for each of its conditions that has been drawn.

use std::sync::{Arc, OnceLock};

use crate::{Conditions, Weather};

/// The values are kept so that a [`Problem`](crate::Problem) can borrow them for as long as the point's parameters.
#[derive(Debug)]
pub(crate) struct Draws<T> {
    pub record: Arc<Weather>,
    by_condition: OnceLock<Vec<OnceLock<Box<T>>>>,
}

impl<T> Draws<T> {
    pub fn new(record: Arc<Weather>) -> Self {
        Self { record, by_condition: OnceLock::new() }
    }

    /// The conditions that `seed` draws, and their value, which `make` gives the first time.
    pub fn draw(&self, seed: u64, make: impl FnOnce(Conditions) -> T) -> (&T, Conditions) {
        let (place, drawn) = self.record.draw_place(seed);
        let by_condition =
            self.by_condition.get_or_init(|| self.record.spells().map(|_| OnceLock::new()).collect());
        (by_condition[place].get_or_init(|| Box::new(make(drawn))), drawn)
    }
}

impl<T> Clone for Draws<T> {
    fn clone(&self) -> Self {
        Self::new(self.record.clone())
    }
}

impl<T> PartialEq for Draws<T> {
    fn eq(&self, other: &Self) -> bool {
        self.record == other.record
    }
}
