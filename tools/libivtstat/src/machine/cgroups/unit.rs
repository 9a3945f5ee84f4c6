// SPDX-License-Identifier: GPL-2.0

//! What a cgroup's path says of its owner, by the habits of systemd and of the usual managers.

use super::configs::Config;
use crate::text::plain;

/// The bytes of a path or a name. A longer one is cut.
const LONGEST: usize = 4096;
/// The characters of a container's ID that its manager shows.
const SHORT_ID: usize = 12;
/// What the scope of a container begins with, and who runs that.
const RUNTIMES: [(&str, &str); 4] = [
    ("docker-", "docker"),
    ("libpod-", "podman"),
    ("cri-containerd-", "container"),
    ("crio-", "container"),
];

/// A service, a container, a virtual machine or a session, with all cgroups below it. Any other cgroup
/// is a unit of its own.
#[derive(Clone, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub struct Unit {
    pub path: String,
    /// Such as `VM 101`. It is empty if the name says it all.
    kind: String,
    /// What its path has for a name.
    name: String,
    /// Where a better one may be.
    pub(super) config: Option<Config>,
}

/// All of a [`Unit`] but its path.
type Known = (String, String, Option<Config>);

fn cut(text: &str) -> String {
    let mut text = plain(text);
    let end = (0..=LONGEST).rfind(|&end| text.is_char_boundary(end));
    text.truncate(end.unwrap_or(0));
    text
}

/// systemd writes `\x2d` for a dash in a name, and so on.
fn unescape(name: &str) -> String {
    let mut pieces = name.split("\\x");
    let mut bytes = Vec::from(pieces.next().unwrap_or_default());
    for piece in pieces {
        match piece.get(..2).map(|digits| u8::from_str_radix(digits, 16)) {
            Some(Ok(byte)) => bytes.extend([byte].into_iter().chain(piece[2..].bytes())),
            _ => bytes.extend(format!("\\x{piece}").bytes()),
        }
    }
    String::from_utf8_lossy(&bytes).into()
}

fn named(kind: &str, name: &str) -> Known {
    (kind.into(), name.into(), None)
}

fn container(runtime: &str, id: &str) -> Option<Known> {
    let is_id = id.len() == 64 && id.bytes().all(|byte| byte.is_ascii_hexdigit());
    let config = (runtime == "docker").then(|| Config::Docker(id.into()));
    is_id.then(|| (runtime.into(), id[..SHORT_ID].into(), config))
}

fn of_proxmox(kind: &str, id: &str, config: fn(u32) -> Config) -> Option<Known> {
    let id = id.parse().ok()?;
    Some((format!("{kind} {id}"), String::new(), Some(config(id))))
}

/// libvirt puts its driver and a number in front of a guest's name.
fn machine(name: &str) -> Known {
    let parts: Vec<_> = name.splitn(3, '-').collect();
    match parts[..] {
        ["qemu", number, name] if number.parse::<u32>().is_ok() => named("VM", name),
        ["lxc", number, name] if number.parse::<u32>().is_ok() => named("lxc", name),
        _ => named("machine", name),
    }
}

fn scope(parent: &str, stem: &str) -> Option<Known> {
    if parent == "qemu.slice" {
        return of_proxmox("VM", stem, Config::ProxmoxVm);
    }
    if let Some(name) = stem.strip_prefix("machine-") {
        return Some(machine(&unescape(name)));
    }
    let runs = |&(prefix, runtime): &(&str, &str)| container(runtime, stem.strip_prefix(prefix)?);
    RUNTIMES.iter().find_map(runs)
}

/// One of Kubernetes, which is `pod` and its UID, alone or at the end of a slice's name.
fn pod(own: &str) -> Option<Known> {
    let last = own
        .strip_suffix(".slice")
        .map_or(Some(own), |it| it.rsplit('-').next())?;
    Some(named("pod", &last.strip_prefix("pod")?.replace('_', "-")))
}

/// The unit that begins at a directory, if one does.
fn unit_at(above: &[&str], own: &str) -> Option<Known> {
    let of_systemd = || named("", &unescape(own));
    if let Some(name) = own.strip_prefix("lxc.payload.") {
        return Some(named("lxc", name));
    }
    match (above, own.rsplit_once('.')) {
        (["docker"], _) => container("docker", own),
        (["lxc" | "lxc.payload"], _) => {
            of_proxmox("CT", own, Config::ProxmoxContainer).or(Some(named("lxc", own)))
        }
        (["machine"], Some((name, "libvirt-qemu" | "libvirt-lxc"))) => Some(machine(name)),
        ([first, ..], _) if first.starts_with("kubepods") => pod(own),
        (_, Some((stem, "scope"))) => {
            scope(above.last().unwrap_or(&""), stem).or(Some(of_systemd()))
        }
        // A user's own services and containers are below this one.
        (_, Some((stem, "service"))) if stem.starts_with("user@") => None,
        (_, Some((_, "service" | "socket" | "mount"))) => Some(of_systemd()),
        _ => None,
    }
}

impl Unit {
    /// The outermost one that has this cgroup, so a container keeps the services that run in it.
    pub(super) fn of(path: &[u8]) -> Self {
        let path = cut(&String::from_utf8_lossy(path));
        let steps: Vec<_> = path.split('/').skip(1).collect();
        // From within a cgroup namespace, the path of one outside leads up first.
        let root = steps.iter().take_while(|&&step| step == "..").count();
        let found = (root..steps.len()).find_map(|depth| {
            let known = unit_at(&steps[root..depth], steps[depth])?;
            Some((format!("/{}", steps[..=depth].join("/")), known))
        });
        let (path, (kind, name, config)) = found.unwrap_or((path.clone(), named("", &path)));
        Self {
            path,
            kind,
            name,
            config,
        }
    }

    /// With the name that its configuration has `given` it, if any.
    pub(super) fn name(&self, given: Option<&str>) -> String {
        cut(format!("{} {}", self.kind, given.unwrap_or(&self.name)).trim())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cgroup_belongs_to_the_unit_that_its_owner_knows() {
        let id = "0123456789abcdef".repeat(4);
        // A bar stands where the unit's path ends.
        for (path, name) in [
            ("/|", "/"),
            ("/batch/job7|", "/batch/job7"),
            ("/system.slice/nginx.service|", "nginx.service"),
            ("/system.slice/systemd-udevd.service|/udev", "systemd-udevd.service"),
            (r"/system.slice/system-pg.slice/pg@15\x2dmain.service|", "pg@15-main.service"),
            (r"/a\x1b\x\xzz.service|", r"a?\x\xzz.service"),
            ("/system.slice/docker-ID.scope|/init.scope", "docker 0123456789ab"),
            ("/system.slice/docker-backup.scope|", "docker-backup.scope"),
            ("/docker/ID|/inner", "docker 0123456789ab"),
            ("/machine.slice/libpod-ID.scope|/container", "podman 0123456789ab"),
            ("/lxc.payload.web|/system.slice/cron.service", "lxc web"),
            ("/lxc/200|/ns/system.slice/cron.service", "CT 200"),
            ("/../../lxc/200|/ns/system.slice/cron.service", "CT 200"),
            ("/lxc/mail|", "lxc mail"),
            ("/qemu.slice/101.scope|", "VM 101"),
            (r"/machine.slice/machine-qemu\x2d3\x2ddb\x2d2.scope|/libvirt/vcpu1", "VM db-2"),
            ("/machine/qemu-3-db.libvirt-qemu|/emulator", "VM db"),
            ("/machine.slice/machine-build.scope|/payload", "machine build"),
            ("/user.slice/user-1000.slice/session-4.scope|", "session-4.scope"),
            ("/user.slice/user-0.slice/user@0.service/app.slice/a.service|/b", "a.service"),
            ("/kubepods/burstable/pod12-ab|/ID", "pod 12-ab"),
            (
                "/kubepods.slice/kubepods-burstable.slice/kubepods-burstable-pod12_ab.slice|/crio-ID.scope",
                "pod 12-ab",
            ),
        ] {
            let path = path.replace("ID", &id);
            let unit = Unit::of(path.replace('|', "").as_bytes());
            let expected = (path.split('|').next().unwrap(), name);
            assert_eq!((&*unit.path, &*unit.name(None)), expected);
        }
    }

    #[test]
    fn a_path_and_a_name_are_plain_text_of_a_limited_length() {
        let unit = Unit::of(&[&b"/\x1b"[..], &[0xff; 4000]].concat());
        assert!(unit.path.starts_with("/?\u{fffd}") && unit.path.len() == LONGEST - 2);
        let name = Unit::of(b"/qemu.slice/101.scope").name(Some(&"\x07".repeat(5000)));
        assert!(name.starts_with("VM 101 ??") && name.len() == LONGEST);
    }
}
