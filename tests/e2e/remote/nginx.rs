//! A real server, set up by the very commands and configuration that docs/ci.md prints.

use std::fs;
use std::io::Write;
use std::net::{TcpListener, TcpStream};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};

use tempfile::TempDir;

use crate::support::{Run, wait_until};

const MANUAL: &str = include_str!("../../../docs/ci.md");
/// The host that the manual names. No test may look it up.
pub(super) const MANUAL_HOST: &str = "cache.example.com";
pub(super) const WRITER: &str = "writer:open-sesame";
pub(super) const READER: &str = "reader:open-barley";

/// The manual's one code block that holds `text`.
#[track_caller]
pub(super) fn block_with(text: &str) -> &'static str {
    let blocks = MANUAL.split("```").skip(1).step_by(2);
    let found: Vec<_> = blocks.filter(|block| block.contains(text)).collect();
    assert_eq!(found.len(), 1, "blocks with {text}");
    found[0].split_once('\n').unwrap().1
}

/// The manual's command for a certificate that the server signs itself, with this `subjectAltName`.
pub(super) fn self_signed(name: &str) -> String {
    block_with("openssl req").replace(&format!("DNS:{MANUAL_HOST}"), name)
}

pub(super) struct Nginx {
    process: Child,
    folder: TempDir,
    /// `127.0.0.1:PORT`
    pub address: String,
}

impl Nginx {
    /// `certify` is a script that makes cache.pem and cache.key. It gives `None`, after saying so, where nginx or openssl
    /// is missing and the test is optional.
    pub(super) fn start(certify: &str) -> Option<Self> {
        let (Some(nginx), Some(_)) = (find("nginx"), find("openssl")) else {
            assert!(
                std::env::var_os("REQUIRE_NGINX").is_none(),
                "REQUIRE_NGINX is set, but nginx or openssl is missing"
            );
            // Past the harness, which hides what a passing test prints.
            std::io::stderr()
                .write_all(b"skipped: the test against nginx needs nginx and openssl\n")
                .unwrap();
            return None;
        };
        let folder = TempDir::new().unwrap();
        let here = folder.path().to_str().unwrap();
        let moved_here = |text: &str| text.replace("/etc/nginx", here).replace("/var/cache", here);

        // This nginx stays the user who starts it.
        let users = moved_here(block_with("openssl passwd")).replace("chown ", "# chown ");
        let mut shell = Command::new("sh");
        shell
            .args(["-ec", &format!("{users}\n{certify}")])
            .current_dir(here)
            .env("WRITER_PASSWORD", WRITER.split_once(':').unwrap().1)
            .env("READER_PASSWORD", READER.split_once(':').unwrap().1);
        Run::of(shell).passes();

        let free = TcpListener::bind("127.0.0.1:0").unwrap().local_addr();
        let address = free.unwrap().to_string();
        let server = moved_here(block_with("dav_methods"));
        assert_eq!(server.matches("listen").count(), 1);
        assert!(server.contains("listen 443 "));
        let server = server.replace("listen 443 ", &format!("listen {address} "));
        let temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
            .map(|kind| format!("{kind}_temp_path tmp;"))
            .join(" ");
        let config = format!(
            "daemon off; master_process off; pid nginx.pid; error_log stderr emerg; events {{}}
            http {{ access_log off; {temporary} {server} }}"
        );
        fs::write(folder.path().join("nginx.conf"), config).unwrap();
        let process = Command::new(nginx)
            .args(["-p", here, "-c", "nginx.conf"])
            .stdin(Stdio::null())
            .spawn()
            .unwrap();
        let mut server = Self {
            process,
            folder,
            address,
        };
        wait_until("nginx listens", || {
            assert!(server.process.try_wait().unwrap().is_none(), "nginx ended");
            TcpStream::connect(&server.address).is_ok()
        });
        Some(server)
    }

    /// The cache's URL for this `USER:PASSWORD`.
    pub(super) fn url(&self, user: &str) -> String {
        format!("https://{user}@{}/incan", self.address)
    }

    pub(super) fn file(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }
}

impl Drop for Nginx {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

fn find(name: &str) -> Option<PathBuf> {
    let path = std::env::var_os("PATH").unwrap_or_default();
    std::env::split_paths(&path)
        .chain(["/usr/sbin".into()])
        .map(|folder| folder.join(name))
        .find(|path| path.is_file())
}
