//! The SQLite database of sweeps and results.
