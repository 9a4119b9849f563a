//! A real server: nginx's WebDAV module, over HTTP and HTTPS.

use std::fs;
use std::io::Write;
use std::net::{TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use tempfile::TempDir;

use super::*;
use crate::support::wait_until;

struct Nginx {
    process: Child,
    folder: TempDir,
    ports: [u16; 2],
}

impl Nginx {
    /// `None`, after saying so, where nginx or openssl is missing and the test is optional.
    fn start() -> Option<Self> {
        let (Some(nginx), Some(openssl)) = (find("nginx"), find("openssl")) else {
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
        make_certificates(&openssl, folder.path());
        let listeners = [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
        let ports @ [http, https] = listeners.map(|listener| listener.local_addr().unwrap().port());
        let temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
            .map(|kind| format!("{kind}_temp_path tmp;"));
        let config = format!(
            "daemon off; master_process off; pid nginx.pid; error_log stderr crit; events {{}}
            http {{
                access_log off; {}
                server {{
                    listen 127.0.0.1:{http};
                    listen 127.0.0.1:{https} ssl;
                    ssl_certificate server.pem; ssl_certificate_key server.key;
                    location /cache/ {{
                        root data;
                        dav_methods PUT;
                        create_full_put_path on;
                        client_max_body_size 16m;
                        auth_basic cache; auth_basic_user_file users;
                    }}
                }}
            }}",
            temporary.join(" ")
        );
        fs::write(folder.path().join("nginx.conf"), config).unwrap();
        fs::write(folder.path().join("users"), "ci:{PLAIN}open-sesame\n").unwrap();
        let mut command = Command::new(nginx);
        command
            .arg("-p")
            .arg(folder.path())
            .args(["-c", "nginx.conf"])
            .stdin(Stdio::null());
        let mut server = Self {
            process: command.spawn().unwrap(),
            folder,
            ports,
        };
        wait_until("nginx listens", || {
            assert!(server.process.try_wait().unwrap().is_none(), "nginx ended");
            TcpStream::connect(("127.0.0.1", https)).is_ok()
        });
        Some(server)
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

/// An authority in ca.pem, and a certificate from it for 127.0.0.1.
fn make_certificates(openssl: &Path, folder: &Path) {
    fs::write(folder.join("server.ext"), "subjectAltName=IP:127.0.0.1\n").unwrap();
    for args in [
        "req -x509 -newkey rsa:2048 -nodes -subj /CN=authority -keyout ca.key -out ca.pem",
        "req -newkey rsa:2048 -nodes -subj /CN=cache -keyout server.key -out server.csr",
        "x509 -req -sha256 -in server.csr -CA ca.pem -CAkey ca.key -set_serial 2 -extfile server.ext -out server.pem",
    ] {
        let output = Command::new(openssl)
            .args(args.split(' '))
            .current_dir(folder)
            .output()
            .unwrap();
        assert!(
            output.status.success(),
            "{}",
            String::from_utf8_lossy(&output.stderr)
        );
    }
}

#[test]
fn nginx_serves_as_the_cache() {
    let Some(nginx) = Nginx::start() else { return };
    let [http, https] = nginx.ports;
    let plain = format!("http://ci:open-sesame@127.0.0.1:{http}/cache");
    let secure = format!("https://ci:open-sesame@127.0.0.1:{https}/cache");
    assert_eq!(
        checkout(SUITE, &plain)
            .json("")
            .passes()
            .stderr_is_empty()
            .ran(),
        BOTH
    );
    assert_eq!(
        checkout(SUITE, &plain)
            .json("")
            .passes()
            .stderr_is_empty()
            .cached(),
        BOTH
    );
    assert_eq!(
        checkout(SUITE, &plain.replace("sesame", "barley"))
            .json("")
            .passes()
            .stderr_has("401")
            .ran(),
        BOTH
    );
    assert_eq!(
        checkout(SUITE, &secure)
            .json("")
            .passes()
            .stderr_has("certificate")
            .ran(),
        BOTH
    );

    let branch = SUITE.replace("n * 2", "n + n");
    let mut trusting = checkout(&branch, &secure);
    trusting.set_env("SSL_CERT_FILE", nginx.folder.path().join("ca.pem"));
    assert_eq!(
        trusting.json("").passes().stderr_is_empty().ran(),
        ["test_double"]
    );
    assert_eq!(checkout(&branch, &plain).json("").passes().cached(), BOTH);
}
