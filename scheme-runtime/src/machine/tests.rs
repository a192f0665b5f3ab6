//! Jobs as batch systems and containers set them up, in mocked files and variables.

use super::{Host, memory_of, share_of_cores};

struct Mock<'a>(&'a [(&'a str, &'a str)]);

impl Host for Mock<'_> {
    fn file(&self, path: &str) -> Option<String> {
        self.0.iter().find(|entry| entry.0 == path).map(|entry| format!("{}\n", entry.1))
    }

    fn variable(&self, name: &str) -> Option<String> {
        self.file(name)
    }
}

#[test]
fn the_least_memory_limit_above_the_process_holds() {
    let machine = ("/proc/meminfo", "MemTotal: 2000000 kB");
    let nested = [
        machine,
        ("/proc/self/cgroup", "0::/system.slice/job_7/step_0/task_1"),
        ("/sys/fs/cgroup/system.slice/job_7/step_0/task_1/memory.max", "max"),
        ("/sys/fs/cgroup/system.slice/job_7/step_0/memory.max", "900000000"),
        ("/sys/fs/cgroup/system.slice/job_7/memory.max", "500000000"),
        ("/sys/fs/cgroup/system.slice/job_8/memory.max", "1000"),
    ];
    let first_version = [
        machine,
        ("/proc/self/cgroup", "5:cpu,cpuacct:/\n4:memory:/slurm/job_7/step_0\n0::/"),
        ("/sys/fs/cgroup/memory/slurm/job_7/step_0/memory.limit_in_bytes", "9223372036854771712"),
        ("/sys/fs/cgroup/memory/slurm/job_7/memory.limit_in_bytes", "500000000"),
    ];
    let container = [
        machine,
        ("/proc/self/cgroup", "4:memory:/docker/abc/inner"),
        (
            "/proc/self/mountinfo",
            "30 20 0:27 /docker/abc /my\\040groups rw shared:9 - cgroup cgroup rw,memory",
        ),
        ("/my groups/inner/memory.limit_in_bytes", "500000000"),
    ];
    for files in
        [&nested[..], &first_version, &container, &[("/sys/fs/cgroup/memory.max", "500000000")]]
    {
        assert_eq!(memory_of(&Mock(files)), 5e8, "{files:?}");
    }
    assert_eq!(memory_of(&Mock(&[machine])), 2.048e9);
    assert_eq!(memory_of(&Mock(&[])), isize::MAX as f64);
}

#[test]
fn cores_are_divided_once() {
    let mask = |cores: std::ops::Range<usize>| {
        (0..64).map(|core| cores.contains(&core).into()).collect::<Vec<u8>>()
    };
    let share = |files: &[(&str, &str)], masks: [Vec<u8>; 4]| {
        share_of_cores(&Mock(files), &masks[1], &masks.concat())
    };
    let (bound, unbound) =
        ([0, 16, 32, 48].map(|first| mask(first..first + 16)), [(); 4].map(|()| mask(0..64)));
    assert_eq!(share(&[], bound.clone()), 16);
    assert_eq!(share(&[], unbound.clone()), 16);
    assert_eq!(share(&[], [mask(0..32), mask(0..32), mask(32..64), mask(32..64)]), 16);
    assert_eq!(share(&[], [(); 4].map(|()| mask(0..2))), 1);
    assert_eq!(share(&[("SLURM_CPUS_PER_TASK", "6")], unbound.clone()), 6);
    assert_eq!(share(&[("/sys/fs/cgroup/cpu.max", "max 100000")], bound.clone()), 16);
    assert_eq!(share(&[("/sys/fs/cgroup/cpu.max", "3200000 100000")], bound), 8);
    let first_version = [
        ("/proc/self/cgroup", "3:cpu,cpuacct:/job"),
        ("/sys/fs/cgroup/cpu/cpu.cfs_quota_us", "-1"),
        ("/sys/fs/cgroup/cpu/cpu.cfs_period_us", "100000"),
        ("/sys/fs/cgroup/cpu/job/cpu.cfs_quota_us", "1200000"),
        ("/sys/fs/cgroup/cpu/job/cpu.cfs_period_us", "100000"),
    ];
    assert_eq!(share(&first_version, unbound), 3);
}

#[cfg(feature = "cli")]
#[test]
fn copies_are_told_from_a_batch_script() {
    let cause = |variables: &[(&str, &str)]| {
        super::Launch::of(&Mock(variables)).map(|launch| launch.variable)
    };
    assert_eq!(cause(&[("SLURM_NTASKS", "4"), ("SLURM_PROCID", "0")]), None);
    assert_eq!(cause(&[("SLURM_STEP_NUM_TASKS", "1"), ("PMIX_RANK", "0")]), None);
    assert_eq!(cause(&[("OMPI_COMM_WORLD_SIZE", "1"), ("SLURM_STEP_NUM_TASKS", "2")]), None);
    assert_eq!(
        cause(&[("SLURM_STEP_NUM_TASKS", "4"), ("PMIX_RANK", "0")]),
        Some("SLURM_STEP_NUM_TASKS")
    );
    assert_eq!(cause(&[("PMIX_RANK", "3")]), Some("PMIX_RANK"));
    assert_eq!(cause(&[("PMI_SIZE", "2")]), Some("PMI_SIZE"));
}
