//! The only source of chance in a simulation.

use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

/// A number from the environment, such as a run's length.
pub fn setting(name: &str, default: u64) -> u64 {
    let number = |text: String| text.parse().unwrap_or_else(|_| panic!("{name} must be a number"));
    std::env::var(name).map_or(default, number)
}

#[derive(Clone)]
pub struct SeededRng(StdRng);

impl SeededRng {
    pub fn new(seed: u64) -> Self {
        Self(StdRng::seed_from_u64(seed))
    }

    pub fn below(&mut self, bound: i64) -> i64 {
        self.0.random_range(0..bound)
    }

    pub fn one_in(&mut self, odds: i64) -> bool {
        self.below(odds) == 0
    }

    /// One of `items`, unless there are none.
    pub fn any<T: Clone>(&mut self, items: &[T]) -> Option<T> {
        let at = self.0.random_range(0..u32::MAX) as usize;
        items.get(at.checked_rem(items.len())?).cloned()
    }

    pub fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        self.any(items).expect("something to pick from")
    }
}
