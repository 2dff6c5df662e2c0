//! The limit that a container or a scheduler has put on this process's memory.

use std::fs;
use std::path::{Path, PathBuf};

#[derive(Clone, Copy)]
enum Version {
    One,
    Two,
}

/// The lowest limit of our control groups and of those around them. `root` is `/` but in tests.
pub(super) fn memory_limit(root: &Path) -> Option<u64> {
    let groups = read(&root.join("proc/self/cgroup"));
    let mounts = read(&root.join("proc/self/mountinfo"));
    mounts
        .lines()
        .filter_map(Mount::parse)
        .filter_map(|mount| mount.lowest_limit(mount.version.our_group(&groups)?, root))
        .min()
}

/// A file's text, which is empty if there is no such file.
fn read(path: &Path) -> String {
    String::from_utf8_lossy(&fs::read(path).unwrap_or_default()).into_owned()
}

impl Version {
    /// Finds it among lines of `number:controllers:group`.
    fn our_group(self, groups: &str) -> Option<&Path> {
        groups.lines().find_map(|line| {
            let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
            let is_ours = match self {
                Self::One => names_memory(controllers),
                Self::Two => controllers.is_empty(),
            };
            is_ours.then_some(Path::new(group))
        })
    }

    fn limit_in(self, folder: &Path) -> Option<u64> {
        // A file that says `max` sets no limit.
        let number_in = |name| read(&folder.join(name)).trim().parse().ok();
        let limits = match self {
            Self::One => [number_in("memory.limit_in_bytes"), inherited_limit(folder)],
            Self::Two => [number_in("memory.max"), number_in("memory.high")],
        };
        limits.into_iter().flatten().min()
    }
}

/// Version 1 also tells the limit of the outer groups that a container cannot see.
fn inherited_limit(folder: &Path) -> Option<u64> {
    read(&folder.join("memory.stat")).lines().find_map(|line| {
        line.strip_prefix("hierarchical_memory_limit ")?
            .parse()
            .ok()
    })
}

fn names_memory(list: &str) -> bool {
    list.split(',').any(|name| name == "memory")
}

/// A group, with those inside it, shown as a folder.
struct Mount {
    version: Version,
    group: PathBuf,
    folder: PathBuf,
}

impl Mount {
    /// Reads `id parent device group folder … - type source options`.
    fn parse(line: &str) -> Option<Self> {
        let (place, kind) = line.split_once(" - ")?;
        let version = match kind.split(' ').collect::<Vec<_>>()[..] {
            ["cgroup2", ..] => Version::Two,
            ["cgroup", _, options] if names_memory(options) => Version::One,
            _ => return None,
        };
        let unescaped = |path: &str| path.replace("\\040", " ").replace("\\134", "\\").into();
        let mut paths = place.split(' ').skip(3).map(unescaped);
        Some(Self {
            version,
            group: paths.next()?,
            folder: paths.next()?,
        })
    }

    /// The lowest limit from `group` out to the mounted one.
    fn lowest_limit(&self, group: &Path, root: &Path) -> Option<u64> {
        let top = root.join(self.folder.strip_prefix("/").ok()?);
        let inner = group.strip_prefix(&self.group).ok()?;
        inner
            .ancestors()
            .filter_map(|inner| self.version.limit_in(&top.join(inner)))
            .min()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::runtime::default_memory;

    const ONE: &str = "4 3 0:9 /docker/a /cg/memory rw shared:1 - cgroup cgroup rw,cpu,memory";
    const TWO: &str = "5 3 0:8 / /cg rw - cgroup2 cgroup2 rw";

    fn limit(groups: &str, mounts: &str, files: &[(&str, &str)]) -> Option<u64> {
        let root = tempfile::tempdir().unwrap();
        let own = [
            ("proc/self/cgroup", groups),
            ("proc/self/mountinfo", mounts),
        ];
        for (name, text) in own.iter().chain(files) {
            let path = root.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, format!("{text}\n")).unwrap();
        }
        memory_limit(root.path())
    }

    #[test]
    fn the_lowest_limit_around_us_holds_in_version_2() {
        let files = [
            ("cg/job/memory.max", "500"),
            ("cg/job/step/memory.max", "max"),
            ("cg/job/slow/memory.high", "300"),
            ("cg/other/memory.max", "100"),
        ];
        assert_eq!(limit("0::/job/step", TWO, &files), Some(500));
        assert_eq!(limit("0::/job/slow", TWO, &files), Some(300));
        assert_eq!(limit("0::/", TWO, &files), None);
        assert_eq!(limit("0::/", TWO, &[("cg/memory.max", "700")]), Some(700));
    }

    #[test]
    fn version_1_is_found_through_a_containers_mount() {
        let groups = "5:pids:/\n4:cpu,memory:/docker/a/inner\n0::/";
        let mounts = format!("{TWO}\n{ONE}");
        let own = ("cg/memory/inner/memory.limit_in_bytes", "900");
        let outer = (
            "cg/memory/memory.stat",
            "rss 1\nhierarchical_memory_limit 600",
        );
        assert_eq!(limit(groups, &mounts, &[own]), Some(900));
        assert_eq!(limit(groups, &mounts, &[own, outer]), Some(600));
    }

    #[test]
    fn the_default_leaves_room_under_the_limit() {
        assert_eq!(default_memory(None), 2 << 30);
        assert_eq!(default_memory(Some(u64::MAX)), 2 << 30);
        assert_eq!(default_memory(Some(512 << 20)), 384 << 20);
        assert_eq!(default_memory(Some(1)), 64 << 20);
    }
}
