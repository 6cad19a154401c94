//! The memory that this process may use.

#[cfg(target_os = "linux")]
mod control_group;

use std::sync::LazyLock;

/// The least of the machine's memory, its control groups' limits and the process's own, in bytes.
///
/// These are totals. What happens to be free would make the same input pass on one day and fail on the next.
pub fn available_memory() -> f64 {
    static LIMIT: LazyLock<Option<u64>> = LazyLock::new(|| system_limit().into_iter().chain(process_limit()).min());
    LIMIT.map_or(f64::INFINITY, |bytes| bytes as f64)
}

#[cfg(target_os = "linux")]
fn system_limit() -> Option<u64> {
    let read = |path: &std::path::Path| std::fs::read_to_string(path).ok();
    let installed = read("/proc/meminfo".as_ref()).and_then(|table| {
        let total = table.lines().find_map(|line| line.strip_prefix("MemTotal:"))?;
        total.trim_end_matches("kB").trim().parse::<u64>().ok()?.checked_mul(1024)
    });
    installed.into_iter().chain(control_group::limit(&read)).min()
}

#[cfg(not(target_os = "linux"))]
fn system_limit() -> Option<u64> {
    let mut system = sysinfo::System::new();
    system.refresh_memory_specifics(sysinfo::MemoryRefreshKind::nothing().with_ram());
    Some(system.total_memory()).filter(|&total| total > 0)
}

/// What `ulimit -v` and `ulimit -d` set.
#[cfg(any(target_os = "linux", target_os = "macos"))]
fn process_limit() -> Option<u64> {
    use nix::sys::resource::{RLIM_INFINITY, Resource, getrlimit};

    let limits = [Resource::RLIMIT_AS, Resource::RLIMIT_DATA].into_iter().filter_map(|kind| getrlimit(kind).ok());
    let least = limits.map(|(soft, _)| soft).filter(|&soft| soft != RLIM_INFINITY).min();
    #[allow(clippy::useless_conversion, reason = "a limit has 32 bits on some targets")]
    least.map(u64::from)
}

#[cfg(not(any(target_os = "linux", target_os = "macos")))]
fn process_limit() -> Option<u64> {
    None
}
