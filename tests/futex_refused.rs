//! What happens when the kernel will not let a thread sleep.

#![cfg(all(
    target_os = "linux",
    target_arch = "x86_64",
    feature = "std",
    not(loom),
    not(miri)
))]

use std::process::Command;
use std::time::Duration;

/// Makes the futex call that we sleep with fail on this thread, as on a kernel that lacks it.
fn refuse_futex() {
    let step = |code: u32, k: u32, skip_unless_equal: u8| libc::sock_filter {
        code: code as u16,
        jt: 0,
        jf: skip_unless_equal,
        k,
    };
    let mut filter = [
        step(libc::BPF_LD | libc::BPF_W | libc::BPF_ABS, 0, 0),
        step(libc::BPF_JMP | libc::BPF_JEQ, libc::SYS_futex as u32, 1),
        step(
            libc::BPF_RET,
            libc::SECCOMP_RET_ERRNO | libc::ENOSYS as u32,
            0,
        ),
        step(libc::BPF_RET, libc::SECCOMP_RET_ALLOW, 0),
    ];
    let program = libc::sock_fprog {
        len: 4,
        filter: filter.as_mut_ptr(),
    };
    // SAFETY: the program outlives the call, and restricts only this thread.
    unsafe {
        assert_eq!(libc::prctl(libc::PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0), 0);
        let set = libc::prctl(
            libc::PR_SET_SECCOMP,
            libc::SECCOMP_MODE_FILTER,
            &raw const program,
        );
        assert_eq!(set, 0);
    }
}

#[test]
#[ignore = "another test runs it in a process of its own"]
fn child_that_waits() {
    refuse_futex();
    _ = proberen::Semaphore::new(0).wait_within(Duration::from_millis(200));
    std::process::exit(0);
}

#[test]
fn a_futex_call_that_is_refused_ends_the_process_with_the_cause() {
    let mut child = Command::new(std::env::current_exe().unwrap());
    let output = child.args(["--ignored", "--nocapture"]).output().unwrap();
    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(
        !output.status.success() && errors.contains("the futex call failed"),
        "{errors}"
    );
}
