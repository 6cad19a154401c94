//! The memory limits of Linux's control groups, in versions 1 and 2.

use std::path::Path;

/// The least limit of this process's group and of those above it. `read` gives the text of a file.
pub fn limit(read: &dyn Fn(&Path) -> Option<String>) -> Option<u64> {
    let groups = read("/proc/self/cgroup".as_ref())?;
    let mounts = read("/proc/self/mountinfo".as_ref())?;
    let mut limits = Vec::new();
    for hierarchy in mounts.lines().filter_map(Hierarchy::mounted) {
        // A container may see only its own group, which then stands at the mount point.
        let group = hierarchy.own_group(&groups).and_then(|group| group.strip_prefix(hierarchy.root).ok());
        for folder in group.unwrap_or(Path::new("")).ancestors() {
            let text = read(&Path::new(hierarchy.mount_point).join(folder).join(hierarchy.limit_file()));
            // Without a limit, version 2 writes `max`.
            limits.extend(text.and_then(|text| text.trim().parse::<u64>().ok()));
        }
    }
    limits.into_iter().min()
}

/// A mounted tree of groups that can limit memory.
struct Hierarchy<'a> {
    /// The group that stands at the mount point.
    root: &'a str,
    mount_point: &'a str,
    is_version_2: bool,
}

impl<'a> Hierarchy<'a> {
    /// From a line of `mountinfo`, which proc(5) describes.
    fn mounted(line: &'a str) -> Option<Self> {
        let (mount, file_system) = line.split_once(" - ")?;
        let mut paths = mount.split(' ').skip(3);
        let is_version_2 = match *file_system.split(' ').collect::<Vec<_>>() {
            ["cgroup2", ..] => true,
            ["cgroup", _, options] if lists_memory(options) => false,
            _ => return None,
        };
        Some(Self { root: paths.next()?, mount_point: paths.next()?, is_version_2 })
    }

    /// From lines `number:controllers:path`. Version 2 lists no controllers.
    fn own_group<'b>(&self, groups: &'b str) -> Option<&'b Path> {
        groups.lines().find_map(|line| {
            let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
            let is_own = if self.is_version_2 { controllers.is_empty() } else { lists_memory(controllers) };
            is_own.then_some(Path::new(path))
        })
    }

    fn limit_file(&self) -> &'static str {
        if self.is_version_2 { "memory.max" } else { "memory.limit_in_bytes" }
    }
}

fn lists_memory(list: &str) -> bool {
    list.split(',').any(|word| word == "memory")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn limit_with(groups: &str, mounts: &str, files: &[(&str, &str)]) -> Option<u64> {
        let files = [&[("/proc/self/cgroup", groups), ("/proc/self/mountinfo", mounts)], files].concat();
        limit(&|path| files.iter().find(|(name, _)| Path::new(name) == path).map(|(_, text)| text.to_string()))
    }

    #[test]
    fn a_group_above_the_process_limits_it() {
        let mounts = "30 23 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw,nsdelegate";
        let files = [
            ("/sys/fs/cgroup/jobs/7/step/memory.max", "max\n"),
            ("/sys/fs/cgroup/jobs/7/memory.max", "4000\n"),
            ("/sys/fs/cgroup/jobs/memory.max", "9000\n"),
            ("/sys/fs/cgroup/other/memory.max", "10\n"),
        ];
        assert_eq!(limit_with("0::/jobs/7/step\n", mounts, &files), Some(4000));
        assert_eq!(limit_with("0::/\n", mounts, &files), None);
    }

    #[test]
    fn version_1_is_found_below_the_root_of_its_mount() {
        let mounts = "33 32 0:30 / /groups/cpu rw - cgroup cgroup rw,cpu\n\
                      36 32 0:33 /docker/a /groups/memory rw - cgroup cgroup rw,memory";
        let files = [
            ("/groups/memory/memory.limit_in_bytes", "5000\n"),
            ("/groups/memory/job/memory.limit_in_bytes", "3000\n"),
        ];
        assert_eq!(limit_with("5:cpu:/\n4:memory:/docker/a/job\n0::/", mounts, &files), Some(3000));
        assert_eq!(limit_with("4:memory:/elsewhere", mounts, &files), Some(5000));
    }
}
