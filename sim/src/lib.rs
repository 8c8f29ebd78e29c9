//! The link model and the placement algorithms, as pure functions.
