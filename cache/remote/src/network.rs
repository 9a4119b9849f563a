//! What lies between a client and the server: its proxies, and the authorities that it trusts.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::proxy::ProxyVariables;

/// How long the uploads of one run may take, unless a client says otherwise.
pub const DEFAULT_UPLOAD_TIME_LIMIT: Duration = Duration::from_secs(30);

/// One client's way to the server. A daemon serves many clients, so none of this may come from its own environment.
///
/// Not `Debug`, because a proxy's URL may hold a password.
#[derive(Clone, PartialEq, Eq)]
pub struct Network {
    pub(crate) proxies: ProxyVariables,
    /// The folders of `SSL_CERT_DIR`.
    pub(crate) certificate_folders: Vec<PathBuf>,
    /// How long the uploads of one run may take, all requests together.
    pub upload_time_limit: Duration,
}

impl Network {
    /// The network that a client's variables describe. Relative paths in them start at `cwd`.
    pub fn from_variables(cwd: &Path, variable: impl Fn(&str) -> Option<OsString>) -> Self {
        let folders = variable("SSL_CERT_DIR").unwrap_or_default();
        Self {
            certificate_folders: std::env::split_paths(&folders)
                .filter(|folder| folder != OsStr::new(""))
                .map(|folder| cwd.join(folder))
                .collect(),
            proxies: ProxyVariables::read(|name| variable(name)?.into_string().ok()),
            upload_time_limit: DEFAULT_UPLOAD_TIME_LIMIT,
        }
    }

    pub(crate) fn of_this_process() -> Self {
        Self::from_variables(Path::new(""), |name| std::env::var_os(name))
    }
}
