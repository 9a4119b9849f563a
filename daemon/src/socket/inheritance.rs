//! What a process inherits from its parent that a test could notice, apart from its variables and its directory.
//!
//! Workers and the toolchain inherit it from the daemon, and the daemon from the client that started it. So a daemon
//! gives a client the verdicts of `--no-daemon` only if the two have inherited the same.

use std::fmt::Write;

use rustix::process::{self, Resource};

const LIMITS: [Resource; 9] = [
    Resource::As,
    Resource::Core,
    Resource::Cpu,
    Resource::Data,
    Resource::Fsize,
    Resource::Memlock,
    Resource::Nofile,
    Resource::Nproc,
    Resource::Stack,
];

/// A hash of what this process has inherited, as one word.
pub(crate) fn inheritance() -> String {
    let mut facts = format!(
        "{:?} {:?} {:?} {:?}",
        process::getgid(),
        process::getegid(),
        process::getgroups(),
        process::getpriority_process(None),
    );
    for limit in LIMITS {
        let _ = write!(facts, " {:?}", process::getrlimit(limit));
    }
    match kernel_facts() {
        Some(more) => facts += &more,
        None => {
            let _ = write!(facts, " {:?}", umask());
        }
    }
    format!("{:016x}", xxhash_rust::xxh3::xxh3_64(facts.as_bytes()))
}

/// The umask, and the namespaces and restrictions of a sandbox. `None` where there is no /proc, as on macOS.
fn kernel_facts() -> Option<String> {
    const FIELDS: [&str; 5] = [
        "Umask:",
        "CapEff:",
        "NoNewPrivs:",
        "Seccomp:",
        "Cpus_allowed:",
    ];
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let mut facts: String = status
        .lines()
        .filter(|line| FIELDS.iter().any(|field| line.starts_with(field)))
        .collect();
    for kind in ["mnt", "net", "pid", "user"] {
        let namespace = std::fs::read_link(format!("/proc/self/ns/{kind}")).unwrap_or_default();
        facts += &namespace.to_string_lossy();
    }
    facts.contains("Umask:").then_some(facts)
}

/// It can be read only by setting it. A file that another thread makes in between is private, which does no harm.
fn umask() -> rustix::fs::Mode {
    let mask = process::umask(rustix::fs::Mode::RWXG | rustix::fs::Mode::RWXO);
    process::umask(mask);
    mask
}
