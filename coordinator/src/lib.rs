//! Leases trials to workers and records their results.
