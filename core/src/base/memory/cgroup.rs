//! The memory limits of Linux's control groups, which containers and batch systems set.

use std::fs;
use std::path::{Path, PathBuf};

/// The names that one version of control groups uses.
struct Version {
    file_system: &'static str,
    /// Version 2 has one hierarchy for everything, and names no controller.
    controller: &'static str,
    usual_mount: &'static str,
    /// Each file that holds a limit, and the word before that limit in it.
    limits: [(&'static str, &'static str); 2],
}

const VERSIONS: [Version; 2] = [
    Version {
        file_system: "cgroup",
        controller: "memory",
        usual_mount: "/sys/fs/cgroup/memory",
        // The second includes the groups above a container's mount, which cannot be read.
        limits: [("memory.limit_in_bytes", ""), ("memory.stat", "hierarchical_memory_limit")],
    },
    Version {
        file_system: "cgroup2",
        controller: "",
        usual_mount: "/sys/fs/cgroup",
        // Above the second, a job is not killed but slowed down without end.
        limits: [("memory.max", ""), ("memory.high", "")],
    },
];

/// The tightest limit on this process's group or on any above it. `root` is `/` outside tests.
pub(super) fn limit(root: &Path) -> Option<u64> {
    let read = |path: &Path| {
        fs::read_to_string(root.join(path.strip_prefix("/").unwrap_or(path))).unwrap_or_default()
    };
    let (groups, mounts) =
        (read("proc/self/cgroup".as_ref()), read("proc/self/mountinfo".as_ref()));
    let limits = VERSIONS.iter().flat_map(|version| {
        let folders = version.folders(&groups, &mounts).into_iter();
        folders.flat_map(|folder| version.limits.map(|(file, word)| (folder.join(file), word)))
    });
    let value = |(file, word): (PathBuf, &str)| {
        read(&file).lines().find_map(|line| line.strip_prefix(word)?.trim().parse().ok())
    };
    limits.filter_map(value).min()
}

impl Version {
    fn folders(&self, groups: &str, mounts: &str) -> Vec<PathBuf> {
        let group = groups.lines().find_map(|line| {
            let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
            self.is_among(controllers).then_some(Path::new(group))
        });
        let mut folders = Vec::new();
        let mounts = mounts.lines().filter_map(|line| self.mount(line));
        for (top, folder) in mounts.chain([("/", self.usual_mount)]) {
            // A container mounts only the part of the hierarchy from `top` down.
            let below = group.and_then(|group| group.strip_prefix(top).ok());
            let levels = below.unwrap_or(Path::new("")).ancestors();
            folders.extend(levels.map(|level| Path::new(folder).join(level)));
        }
        folders
    }

    /// The group and the mount point in a line of `mountinfo`, if it is of this version.
    fn mount<'a>(&self, line: &'a str) -> Option<(&'a str, &'a str)> {
        let (place, kind) = line.split_once(" - ")?;
        let (mut place, mut kind) = (place.split(' ').skip(3), kind.split(' '));
        let is_ours = kind.next()? == self.file_system
            && (self.controller.is_empty() || self.is_among(kind.nth(1)?));
        place.next().zip(place.next()).filter(|_| is_ours)
    }

    fn is_among(&self, controllers: &str) -> bool {
        controllers.split(',').any(|name| name == self.controller)
    }
}

#[cfg(test)]
mod tests {
    use std::fs;

    fn limit_of(files: &[(&str, &str)]) -> Option<u64> {
        let root = tempfile::tempdir().unwrap();
        for (name, text) in files {
            let path = root.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        super::limit(root.path())
    }

    #[test]
    fn the_tightest_group_above_the_process_counts() {
        let files = [
            ("proc/self/cgroup", "0::/site/job/task\n"),
            ("sys/fs/cgroup/site/memory.max", "9000\n"),
            ("sys/fs/cgroup/site/job/memory.max", "5000\n"),
            ("sys/fs/cgroup/site/job/task/memory.max", "max\n"),
            ("sys/fs/cgroup/site/neighbour/memory.max", "10\n"),
        ];
        assert_eq!(limit_of(&files), Some(5000));
        assert_eq!(limit_of(&files[..1]), None);
    }

    #[test]
    fn a_limit_that_throttles_counts_and_so_does_one_that_is_inherited() {
        let high = [("sys/fs/cgroup/memory.max", "max\n"), ("sys/fs/cgroup/memory.high", "800\n")];
        assert_eq!(limit_of(&high), Some(800));
        let stat = "cache 5\nhierarchical_memory_limit 600\nhierarchical_memsw_limit 900\n";
        assert_eq!(limit_of(&[("sys/fs/cgroup/memory/memory.stat", stat)]), Some(600));
    }

    #[test]
    fn version_1_is_found_where_a_container_mounts_it() {
        let mounts = "8 1 0:5 /pod /cg/cpu rw - cgroup none rw,cpu\n\
                      9 1 0:6 /pod /cg/mem rw shared:4 - cgroup none rw,blkio,memory\n";
        let files = [
            ("proc/self/cgroup", "5:cpu:/pod/other\n3:blkio,memory:/pod/job\n0::/\n"),
            ("proc/self/mountinfo", mounts),
            ("cg/mem/memory.limit_in_bytes", "7000\n"),
            ("cg/mem/other/memory.limit_in_bytes", "10\n"),
            ("cg/mem/job/memory.limit_in_bytes", "3000\n"),
        ];
        assert_eq!(limit_of(&files), Some(3000));
        assert_eq!(limit_of(&files[..4]), Some(7000));
    }
}
