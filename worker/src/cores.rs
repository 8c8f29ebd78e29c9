//! How many cores this process may use.

/// The least of the affinity mask, the cgroup's quota and the Slurm allocation.
pub fn allotted_cores() -> usize {
    // The standard library covers the first two.
    let available = std::thread::available_parallelism().map_or(1, usize::from);
    within_allocation(available, |name| std::env::var(name).ok())
}

fn within_allocation(available: usize, variable: impl Fn(&str) -> Option<String>) -> usize {
    let cores = |name| variable(name)?.trim().parse().ok().filter(|&cores: &usize| cores > 0);
    cores("SLURM_CPUS_PER_TASK")
        .or_else(|| cores("SLURM_CPUS_ON_NODE"))
        .map_or(available, |n| n.min(available))
}

#[cfg(test)]
mod tests {
    use super::within_allocation;

    #[test]
    fn slurm_can_only_lower_the_count() {
        let cores = |set: &[(&str, &str)]| {
            within_allocation(16, |name| {
                set.iter().find(|(key, _)| *key == name).map(|(_, value)| value.to_string())
            })
        };
        assert_eq!(cores(&[]), 16);
        assert_eq!(cores(&[("SLURM_CPUS_PER_TASK", "4"), ("SLURM_CPUS_ON_NODE", "8")]), 4);
        assert_eq!(cores(&[("SLURM_CPUS_PER_TASK", "0"), ("SLURM_CPUS_ON_NODE", "8")]), 8);
        assert_eq!(cores(&[("SLURM_CPUS_PER_TASK", "64")]), 16);
        assert_eq!(cores(&[("SLURM_CPUS_PER_TASK", "many")]), 16);
    }
}
