//! Figures, tables and HTML reports of stored sweeps.
