//! Where a project's daemon listens, and the lock that makes it the only one.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::{DirBuilderExt, MetadataExt, PermissionsExt};
use std::os::unix::net::UnixListener;
use std::path::{Path, PathBuf};

/// How many hexadecimal digits name a daemon.
const NAME_LENGTH: usize = 24;

/// The paths of a daemon's socket and lock. They lie outside the project, whose path may be too long for a socket and
/// whose file system may have none. They ignore `TMPDIR`, which differs between shells.
pub(crate) struct Address {
    pub socket: PathBuf,
    lock: PathBuf,
}

/// The right to be a project's daemon.
pub(super) struct Claim {
    pub listener: UnixListener,
    pub lock: File,
}

impl Address {
    /// The address for the folder that `root` names now. Two sandboxes that share /tmp may each have their own checkout
    /// at one path, so the path alone would not do. It fails if the sockets' folder is not ours alone.
    pub(crate) fn of(root: &Path) -> io::Result<Self> {
        let folder = fs::metadata(root)?;
        let identity = [folder.dev().to_le_bytes(), folder.ino().to_le_bytes()];
        Self::hashed(&[root.as_os_str().as_encoded_bytes(), identity.as_flattened()].concat())
    }

    /// Where version 0.1.0 listens. After an upgrade, its daemon may still hold the store.
    pub(super) fn of_first_release(root: &Path) -> io::Result<Self> {
        Self::hashed(root.as_os_str().as_encoded_bytes())
    }

    /// Every address at which a daemon of any version may serve `root`.
    pub(super) fn all_of(root: &Path) -> impl Iterator<Item = Self> {
        [Self::of(root), Self::of_first_release(root)]
            .into_iter()
            .flatten()
    }

    /// The address with this [name](Self::name), which comes from a file that anyone may have written.
    pub(super) fn named(name: &str) -> Option<Self> {
        let is_name =
            name.len() == NAME_LENGTH && name.bytes().all(|byte| byte.is_ascii_hexdigit());
        is_name.then(|| Self::in_own_folder(name).ok())?
    }

    /// One word by which another process of this user can find it.
    pub(crate) fn name(&self) -> String {
        self.socket
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned()
    }

    fn hashed(project: &[u8]) -> io::Result<Self> {
        Self::in_own_folder(&blake3::hash(project).to_hex()[..NAME_LENGTH])
    }

    fn in_own_folder(name: &str) -> io::Result<Self> {
        let user = rustix::process::geteuid().as_raw();
        let folder = PathBuf::from(format!("/tmp/incan-test-{user}"));
        let found = fs::symlink_metadata(&folder).or_else(|_| {
            let _ = fs::DirBuilder::new().mode(0o700).create(&folder);
            fs::symlink_metadata(&folder)
        })?;
        if !found.is_dir() || found.uid() != user || found.mode() & 0o077 != 0 {
            return Err(io::Error::other(format!(
                "its folder {} is open to other users, or is not yours",
                folder.display()
            )));
        }

        Ok(Self {
            socket: folder.join(format!("{name}.sock")),
            lock: folder.join(format!("{name}.lock")),
        })
    }

    /// Takes the address, unless a daemon lives or is being started. A dead one's socket is replaced.
    pub(super) fn claim(&self) -> io::Result<Option<Claim>> {
        let lock = File::options()
            .create(true)
            .write(true)
            .truncate(false)
            .open(&self.lock)?;
        // A daemon unlinks the file as it exits, and a lock on an unlinked file excludes nobody.
        let inode = lock.metadata()?.ino();
        if lock.try_lock().is_err()
            || !fs::metadata(&self.lock).is_ok_and(|named| named.ino() == inode)
        {
            return Ok(None);
        }
        lock.set_len(0)?;
        let _ = fs::remove_file(&self.socket);
        let listener = UnixListener::bind(&self.socket)?;
        fs::set_permissions(&self.socket, fs::Permissions::from_mode(0o600))?;
        Ok(Some(Claim { listener, lock }))
    }

    /// The daemon that holds the lock, even if it does not answer.
    pub(crate) fn holder(&self) -> Option<u32> {
        let lock = File::open(&self.lock).ok()?;
        lock.try_lock_shared()
            .is_err()
            .then(|| io::read_to_string(&lock).ok()?.trim().parse().ok())?
    }

    /// Deletes the socket and the lock. Only the holder of the claim may.
    pub(crate) fn remove(&self) {
        let _ = fs::remove_file(&self.socket);
        let _ = fs::remove_file(&self.lock);
    }
}
