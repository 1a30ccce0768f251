//! How much memory PostgreSQL gets for its buffers.

use std::fs;
use std::path::Path;

const MEGABYTE: u64 = 1 << 20;
const UNKNOWN_MACHINE: u64 = 256;

/// A quarter of what this process may use, as PostgreSQL's manual advises. Buffers cost nothing
/// until they are filled. The cap is for machines that have other work to do.
pub fn buffer_megabytes() -> u64 {
    buffers_under(Path::new("/"))
}

fn buffers_under(root: &Path) -> u64 {
    let Some(installed) = installed(root) else { return UNKNOWN_MACHINE };
    let usable = limits(root).into_iter().fold(installed, u64::min);
    (usable / 4 / MEGABYTE).clamp(32, 2048)
}

fn installed(root: &Path) -> Option<u64> {
    let text = fs::read_to_string(root.join("proc/meminfo")).ok()?;
    let total = text.lines().find_map(|line| line.strip_prefix("MemTotal:"))?;
    total.split_whitespace().next()?.parse::<u64>().ok()?.checked_mul(1024)
}

/// Those of a container or a service: of this process's control group, and of each one above it.
fn limits(root: &Path) -> Vec<u64> {
    let groups = fs::read_to_string(root.join("proc/self/cgroup")).unwrap_or_default();
    let mut limits = Vec::new();
    for line in groups.lines() {
        let (mount, file, group) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => ("sys/fs/cgroup", "memory.max", group),
            [_, "memory", group] => ("sys/fs/cgroup/memory", "memory.limit_in_bytes", group),
            _ => continue,
        };
        let limit = |group: &Path| -> Option<u64> {
            fs::read_to_string(root.join(mount).join(group).join(file)).ok()?.trim().parse().ok()
        };
        limits.extend(Path::new(group.trim_start_matches('/')).ancestors().filter_map(limit));
    }
    limits
}

#[cfg(test)]
mod tests {
    use super::*;

    const FOUR_GIGABYTES: (&str, &str) = ("proc/meminfo", "MemTotal:  4194304 kB\nMemFree: 1 kB\n");

    fn buffers_with(files: &[(&str, &str)]) -> u64 {
        let root = tempfile::tempdir().unwrap();
        for (name, text) in files {
            let path = root.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        buffers_under(root.path())
    }

    #[test]
    fn buffers_are_a_quarter_of_the_machine_up_to_two_gigabytes() {
        assert_eq!(buffers_with(&[FOUR_GIGABYTES]), 1024);
        assert_eq!(buffers_with(&[("proc/meminfo", "MemTotal: 67108864 kB\n")]), 2048);
        assert_eq!(buffers_with(&[]), 256);
    }

    #[test]
    fn the_lowest_limit_of_a_service_or_a_container_counts_instead() {
        let service = [
            FOUR_GIGABYTES,
            ("proc/self/cgroup", "0::/system.slice/basalt.service\n"),
            ("sys/fs/cgroup/system.slice/basalt.service/memory.max", "max\n"),
            ("sys/fs/cgroup/system.slice/memory.max", "1073741824\n"),
            ("sys/fs/cgroup/memory.max", "2147483648\n"),
        ];
        assert_eq!(buffers_with(&service), 256);
        // In the first version of control groups, a container sees its own at the top.
        let container = [
            FOUR_GIGABYTES,
            ("proc/self/cgroup", "5:cpu,cpuacct:/docker/a1\n4:memory:/docker/a1\n"),
            ("sys/fs/cgroup/memory/memory.limit_in_bytes", "536870912\n"),
        ];
        assert_eq!(buffers_with(&container), 128);
    }
}
