//! Cutting a new daemon loose from the client that started it.

use std::fs::{self, File};
use std::io;
use std::os::fd::AsFd;
use std::os::unix::net::UnixListener;

/// Takes the socket and the lock from the standard streams, and lets go of all else that the client had open.
pub(super) fn detach() -> io::Result<(UnixListener, File)> {
    // Someone who types the hidden argument has no socket there, and gets an error before anything is closed.
    UnixListener::from(io::stdin().as_fd().try_clone_to_owned()?).local_addr()?;
    let _ = rustix::process::setsid();
    let inherited = fs::read_dir("/dev/fd").into_iter().flatten().flatten();
    let inherited: Vec<i32> = inherited
        .filter_map(|entry| entry.file_name().to_str()?.parse().ok())
        .collect();
    for descriptor in inherited.into_iter().filter(|&descriptor| descriptor > 2) {
        // SAFETY: this process has one thread and has opened nothing yet, so no value owns the descriptor.
        unsafe { libc::close(descriptor) };
    }
    let listener = UnixListener::from(io::stdin().as_fd().try_clone_to_owned()?);
    let lock = File::from(io::stdout().as_fd().try_clone_to_owned()?);
    let null = File::options().read(true).write(true).open("/dev/null")?;
    rustix::stdio::dup2_stdin(&null)?;
    rustix::stdio::dup2_stdout(&null)?;
    Ok((listener, lock))
}
