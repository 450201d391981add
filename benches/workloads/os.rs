//! What the measurements ask of the operating system. Where it has no answer, neither do they.

use std::time::Duration;
use std::{io, thread};

/// The number of CPUs this process may use.
pub fn cpus() -> usize {
    thread::available_parallelism().map_or(1, usize::from)
}

/// The CPU time that the calling thread has used.
pub fn thread_cpu_time() -> Option<Duration> {
    cfg_select! {
        any(target_os = "linux", target_os = "macos") => {
            let mut time = std::mem::MaybeUninit::uninit();
            // SAFETY: the pointer is valid for a `timespec`, which a call that succeeds fills.
            let time = unsafe {
                (libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, time.as_mut_ptr()) == 0)
                    .then(|| time.assume_init())?
            };
            Some(Duration::new(time.tv_sec as u64, time.tv_nsec as u32))
        }
        _ => None,
    }
}

/// How often this process's threads have left a CPU, willingly or not.
pub fn context_switches() -> Option<u64> {
    cfg_select! {
        unix => {
            let mut usage = std::mem::MaybeUninit::zeroed();
            // SAFETY: the pointer is valid for an `rusage`, which is all integers and starts zeroed.
            let usage = unsafe {
                (libc::getrusage(libc::RUSAGE_SELF, usage.as_mut_ptr()) == 0)
                    .then(|| usage.assume_init())?
            };
            Some((usage.ru_nvcsw + usage.ru_nivcsw) as u64)
        }
        _ => None,
    }
}

/// For how long, since boot and on all CPUs together, the hypervisor has run something else while
/// this machine had work. It is zero where the system does not say.
pub fn stolen_time() -> Duration {
    let stat = std::fs::read_to_string("/proc/stat").unwrap_or_default();
    stolen_time_in(&stat).unwrap_or_default()
}

/// The first line of `/proc/stat` has it as its eighth number, in hundredths of a second.
pub fn stolen_time_in(stat: &str) -> Option<Duration> {
    let ticks: u64 = stat
        .lines()
        .next()?
        .split_whitespace()
        .nth(8)?
        .parse()
        .ok()?;
    Some(Duration::from_millis(10 * ticks))
}

/// The numbers of the CPUs that the calling thread may use.
#[cfg(target_os = "linux")]
pub fn allowed_cpus() -> io::Result<Vec<usize>> {
    // SAFETY: a `cpu_set_t` is an array of integers, so zero is a valid one. The call gets its true
    // size, and every index is below `CPU_SETSIZE`.
    unsafe {
        let mut set = std::mem::zeroed();
        if libc::sched_getaffinity(0, size_of::<libc::cpu_set_t>(), &mut set) != 0 {
            return Err(io::Error::last_os_error());
        }
        let all = 0..libc::CPU_SETSIZE as usize;
        Ok(all.filter(|&cpu| libc::CPU_ISSET(cpu, &set)).collect())
    }
}

/// Confines the calling thread, and those it starts later, to some of its [`allowed_cpus`].
#[cfg(target_os = "linux")]
pub fn pin_to(cpus: &[usize]) -> io::Result<()> {
    // SAFETY: as in `allowed_cpus`. `CPU_SET` checks its index.
    unsafe {
        let mut set = std::mem::zeroed();
        for &cpu in cpus {
            libc::CPU_SET(cpu, &mut set);
        }
        match libc::sched_setaffinity(0, size_of::<libc::cpu_set_t>(), &set) {
            0 => Ok(()),
            _ => Err(io::Error::last_os_error()),
        }
    }
}

#[cfg(not(target_os = "linux"))]
pub fn allowed_cpus() -> io::Result<Vec<usize>> {
    Err(io::Error::other("pinning needs Linux"))
}

#[cfg(not(target_os = "linux"))]
pub fn pin_to(_cpus: &[usize]) -> io::Result<()> {
    allowed_cpus().map(drop)
}

/// Confines the calling thread, and those it starts later, to `count` of the CPUs it may use.
pub fn pin(count: usize) -> io::Result<()> {
    let mut cpus = allowed_cpus()?;
    cpus.truncate(count);
    pin_to(&cpus)
}
