//! Sweep files and user files, read into plans.
