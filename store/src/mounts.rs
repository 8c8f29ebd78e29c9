//! Telling whether a file lies on a network file system.

use std::path::Path;

const NETWORK_TYPES: [&str; 19] = [
    "9p",
    "afs",
    "beegfs",
    "ceph",
    "ceph-fuse",
    "cifs",
    "gcsfuse",
    "glusterfs",
    "gpfs",
    "lustre",
    "nfs",
    "nfs4",
    "panfs",
    "rclone",
    "s3fs",
    "smb3",
    "smbfs",
    "sshfs",
    "wekafs",
];

/// The type of the network file system that holds `path`, which has no links in it. Linux only.
pub fn network_type(path: &Path) -> Option<String> {
    let mounts = std::fs::read("/proc/self/mounts").ok()?;
    network_type_among(&String::from_utf8_lossy(&mounts), path).map(str::to_owned)
}

fn network_type_among<'a>(mounts: &'a str, path: &Path) -> Option<&'a str> {
    let holding = mounts.lines().filter_map(|line| {
        let mut fields = line.split(' ').skip(1);
        let (folder, kind) = (fields.next()?.replace("\\040", " "), fields.next()?);
        path.starts_with(&folder).then_some((folder.len(), kind))
    });
    let (_, kind) = holding.max_by_key(|&(depth, _)| depth)?;
    NETWORK_TYPES.contains(&kind.trim_start_matches("fuse.")).then_some(kind)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_innermost_mount_decides() {
        let mounts = "/dev/a / ext4 rw 0 0\nauto /home autofs rw 0 0\nfiler:/h /home nfs4 rw 0 0\n\
                      tmpfs /home/fast tmpfs rw 0 0\nme@lab: /mnt/my\\040lab fuse.sshfs rw 0 0\n";
        let kind = |path: &str| network_type_among(mounts, Path::new(path));
        assert_eq!(kind("/home/me/a.db"), Some("nfs4"));
        assert_eq!(kind("/mnt/my lab/a.db"), Some("fuse.sshfs"));
        assert_eq!(kind("/home/fast/a.db"), None);
        assert_eq!(kind("/homely/a.db"), None);
    }
}
