//! A cache server on loopback that can misbehave.

use std::collections::HashMap;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::{Arc, Mutex, MutexGuard};
use std::thread;
use std::time::Duration;

#[derive(Clone, Debug, Default)]
pub(super) enum Behaviour {
    #[default]
    Sound,
    /// Answers everything with this status, and echoes the credentials.
    Status(u16),
    ReadOnly,
    Redirect(String),
    HangUp,
    Silent,
    /// A body that arrives one byte at a time, for ever.
    Trickle,
    Endless,
    NotHttp,
    /// A login page in place of every entry.
    Html,
    /// Every blob has one bit wrong.
    Corrupt,
    /// A miss is 204, not 404.
    NoContent,
    /// Answers with this status the first time that it is asked for each thing.
    BusyAtFirst(u16),
    /// Each PUT takes this long.
    SlowUploads(Duration),
    /// A proxy that joins every CONNECT to this address.
    TunnelTo(String),
}

#[derive(Clone, Debug)]
pub(super) struct Request {
    pub method: String,
    pub path: String,
    pub authorization: Option<String>,
}

#[derive(Default)]
pub(super) struct State {
    pub behaviour: Behaviour,
    pub blobs: HashMap<String, Vec<u8>>,
    pub requests: Vec<Request>,
    /// The round trip.
    pub delay: Duration,
}

impl State {
    fn delay_of(&self, reading: bool) -> Duration {
        match self.behaviour {
            Behaviour::SlowUploads(delay) if !reading => delay,
            _ => self.delay,
        }
    }
}

pub(super) struct Server {
    pub url: String,
    state: Arc<Mutex<State>>,
}

impl Server {
    pub(super) fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let server = Self {
            url: format!("http://{}", listener.local_addr().unwrap()),
            state: Arc::default(),
        };
        let state = server.state.clone();
        thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let state = state.clone();
                thread::spawn(move || serve(&stream, &state));
            }
        });
        server
    }

    pub(super) fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }

    /// The requests since this was last asked.
    pub(super) fn requests(&self) -> Vec<Request> {
        std::mem::take(&mut self.state().requests)
    }
}

fn serve(mut stream: &TcpStream, state: &Mutex<State>) -> io::Result<()> {
    let mut reader = BufReader::new(stream);
    while let Some((request, body)) = read_request(&mut reader)? {
        let reading = request.method == "GET";
        let delay = state.lock().unwrap().delay_of(reading);
        thread::sleep(delay / 2);
        let mut state = state.lock().unwrap();
        let is_repeated = state
            .requests
            .iter()
            .any(|earlier| earlier.method == request.method && earlier.path == request.path);
        state.requests.push(request.clone());
        let (status, body) = match state.behaviour.clone() {
            Behaviour::Status(status) => (
                status.to_string(),
                request.authorization.unwrap_or_default().into_bytes(),
            ),
            Behaviour::ReadOnly if !reading => ("403".to_owned(), Vec::new()),
            Behaviour::Html => ("200".to_owned(), b"<html>Please log in</html>".to_vec()),
            Behaviour::Redirect(url) => (
                format!("307 Moved\r\nLocation: {url}{}", request.path),
                Vec::new(),
            ),
            Behaviour::BusyAtFirst(status) if !is_repeated => (status.to_string(), Vec::new()),
            Behaviour::TunnelTo(address) => {
                drop(state);
                return tunnel(stream, &TcpStream::connect(address)?);
            }
            Behaviour::HangUp => break,
            Behaviour::NotHttp => return stream.write_all(b"\x15\x03\x01 SSH-2.0\r\n\r\n"),
            Behaviour::Silent => continue,
            behaviour @ (Behaviour::Trickle | Behaviour::Endless) => {
                drop(state);
                stream.write_all(b"HTTP/1.1 200 OK\r\nContent-Length: 99999999999\r\n\r\n")?;
                let (size, pause) = if matches!(behaviour, Behaviour::Trickle) {
                    (1, 50)
                } else {
                    (1 << 16, 0)
                };
                loop {
                    stream.write_all(&vec![0; size])?;
                    thread::sleep(Duration::from_millis(pause));
                }
            }
            _ if !reading => {
                state.blobs.insert(request.path, body);
                ("201".to_owned(), Vec::new())
            }
            behaviour => match state.blobs.get(&request.path).cloned() {
                Some(mut blob) => {
                    if matches!(behaviour, Behaviour::Corrupt) && request.path.contains("/cas/") {
                        *blob.last_mut().unwrap() ^= 1;
                    }
                    ("200".to_owned(), blob)
                }
                None if matches!(behaviour, Behaviour::NoContent) => ("204".to_owned(), Vec::new()),
                None => ("404".to_owned(), b"Not found".to_vec()),
            },
        };
        drop(state);
        thread::sleep(delay / 2);
        let status = if status.len() == 3 {
            status + " Whatever"
        } else {
            status
        };
        let head = format!(
            "HTTP/1.1 {status}\r\nContent-Length: {}\r\n\r\n",
            body.len()
        );
        stream.write_all(&[head.as_bytes(), &body].concat())?;
    }
    Ok(())
}

fn tunnel(mut client: &TcpStream, server: &TcpStream) -> io::Result<()> {
    client.write_all(b"HTTP/1.1 200 Connected\r\n\r\n")?;
    thread::scope(|scope| {
        for (mut from, mut to) in [(client, server), (server, client)] {
            scope.spawn(move || {
                let _ = io::copy(&mut from, &mut to);
                to.shutdown(Shutdown::Both)
            });
        }
    });
    Ok(())
}

fn read_request(reader: &mut impl BufRead) -> io::Result<Option<(Request, Vec<u8>)>> {
    let head: Vec<String> = reader
        .by_ref()
        .lines()
        .map_while(Result::ok)
        .take_while(|line| !line.is_empty())
        .collect();
    let Some((method, rest)) = head.first().and_then(|line| line.split_once(' ')) else {
        return Ok(None);
    };
    let header = |name: &str| {
        let mut fields = head.iter().filter_map(|line| line.split_once(": "));
        fields
            .find(|(field, _)| field.eq_ignore_ascii_case(name))
            .map(|(_, value)| value.to_owned())
    };
    let mut body = Vec::new();
    reader
        .take(header("content-length").map_or(0, |length| length.parse().unwrap()))
        .read_to_end(&mut body)?;
    let path = rest.split(' ').next().unwrap().to_owned();
    Ok(Some((
        Request {
            method: method.to_owned(),
            path,
            authorization: header("authorization"),
        },
        body,
    )))
}
