//! The limits of Linux's control groups, in version 1 or 2. Containers, systemd and Slurm set them,
//! often on a group above the process's own.

use super::Host;

/// In bytes; infinite if there is no limit.
pub fn memory(host: &dyn Host) -> f64 {
    least(host, "memory", &|file| {
        file("memory.max").or_else(|| file("memory.limit_in_bytes"))?.trim().parse().ok()
    })
}

/// The processor time that may be used per unit of time; infinite if there is no limit.
pub fn cores(host: &dyn Host) -> f64 {
    least(host, "cpu", &|file| {
        let both = file("cpu.max")
            .or_else(|| Some(file("cpu.cfs_quota_us")? + " " + &file("cpu.cfs_period_us")?))?;
        let mut numbers = both.split_whitespace().map(str::parse::<f64>);
        Some(numbers.next()?.ok()? / numbers.next()?.ok()?)
    })
}

/// Reads a limit from the files of one group.
type Limit<'a> = dyn Fn(&dyn Fn(&str) -> Option<String>) -> Option<f64> + 'a;

fn least(host: &dyn Host, controller: &str, limit: &Limit<'_>) -> f64 {
    let limits = groups(host, controller)
        .into_iter()
        .filter_map(|folder| limit(&|name| host.file(&format!("{folder}/{name}"))));
    limits.filter(|&limit| limit > 0.0).fold(f64::INFINITY, f64::min)
}

/// The folders of this process's groups for `controller`, and of all the groups above them.
fn groups(host: &dyn Host, controller: &str) -> Vec<String> {
    let (memberships, mounts) = (host.file("/proc/self/cgroup"), host.file("/proc/self/mountinfo"));
    let mut folders: Vec<String> = Vec::new();
    for line in memberships.as_deref().unwrap_or("0::/").lines() {
        // Version 2 lists no controllers.
        let [_, controllers, path] = line.splitn(3, ':').collect::<Vec<&str>>()[..] else {
            continue;
        };
        let controller = match controllers {
            "" => None,
            _ if controllers.split(',').any(|own| own == controller) => Some(controller),
            _ => continue,
        };
        let usual = (
            "/",
            format!("/sys/fs/cgroup{}", controller.map_or(String::new(), |own| format!("/{own}"))),
        );
        let found =
            mounts.iter().flat_map(|all| all.lines()).filter_map(|line| mount_of(line, controller));
        for (root, folder) in found.chain([usual]) {
            // A container may have only a part of the tree mounted.
            let Ok(inside) = std::path::Path::new(path).strip_prefix(root) else { continue };
            let ancestors = inside.ancestors().map(|group| format!("{folder}/{}", group.display()));
            folders.extend(ancestors.map(|own| own.trim_end_matches('/').to_owned()));
        }
    }
    folders.sort();
    folders.dedup();
    folders
}

/// The group that a line of `mountinfo` mounts and its folder, if it is of the wanted hierarchy.
fn mount_of<'a>(line: &'a str, controller: Option<&str>) -> Option<(&'a str, String)> {
    let (mount, system) = line.split_once(" - ")?;
    let is_wanted = match (controller, &system.split(' ').collect::<Vec<&str>>()[..]) {
        (None, ["cgroup2", ..]) => true,
        (Some(controller), ["cgroup", _, options]) => {
            options.split(',').any(|own| own == controller)
        }
        _ => false,
    };
    let mut fields = mount.split(' ').skip(3);
    is_wanted.then_some((fields.next()?, fields.next()?.replace("\\040", " ")))
}
