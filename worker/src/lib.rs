//! Leases trials, computes them and reports.
