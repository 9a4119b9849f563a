//! GET and PUT, within a deadline.

use std::io::{self, Read};
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use ureq::http::{Method, Request, Response, StatusCode, header};
use ureq::unversioned::resolver::DefaultResolver;
use ureq::unversioned::transport::{Connector, DefaultConnector};
use ureq::{Agent, Body};

use crate::endpoint::{ConfigError, Endpoint};
use crate::proxy::Route;
use crate::proxy::absolute_form::AbsoluteForm;
use crate::{Network, tls};

/// How many requests are under way at once. All the bundles then take two turns.
pub(crate) const CONNECTIONS: usize = 9;
/// The pause before a busy server is asked again, unless it names a longer one.
const RETRY_PAUSE: Duration = Duration::from_millis(100);

/// What went wrong with the server. It reads as the end of "the remote cache at URL ...".
///
/// Nothing that the server sent is repeated, since an error page may echo our credentials.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Trouble {
    #[error("cannot be reached ({0})")]
    Unreachable(String),
    #[error("is too slow")]
    Slow,
    #[error("refused a download ({0})")]
    RefusedRead(StatusCode),
    #[error("refused an upload ({0})")]
    RefusedWrite(StatusCode),
    #[error("answered with a redirect ({0}), which is not followed")]
    Redirect(StatusCode),
    #[error("sent {0}")]
    Garbage(&'static str),
    /// It holds the reason and the cure.
    #[error("has a certificate that is refused, because {0}")]
    Untrusted(String),
    #[error("did not get some results, which are too large for a bundle of 16 MiB")]
    TooLarge,
}

impl From<ureq::Error> for Trouble {
    fn from(error: ureq::Error) -> Self {
        match error {
            ureq::Error::Timeout(_) => Self::Slow,
            ureq::Error::Io(error) => Self::from_io(&error),
            ureq::Error::Rustls(rustls::Error::InvalidCertificate(error)) => {
                Self::Untrusted(tls::explain(&error))
            }
            ureq::Error::Protocol(_) => Self::Unreachable("its answer is not HTTP".to_owned()),
            error => Self::Unreachable(error.to_string()),
        }
    }
}

impl Trouble {
    /// Whether it ends a run's requests. One damaged bundle says nothing of the others, and an upload mends it.
    pub(crate) fn is_fatal(&self) -> bool {
        !matches!(self, Self::Garbage(_) | Self::TooLarge)
    }

    fn from_io(error: &io::Error) -> Self {
        let cause = error.get_ref().and_then(|cause| cause.downcast_ref());
        match (error.kind(), cause) {
            (io::ErrorKind::TimedOut | io::ErrorKind::WouldBlock, _) => Self::Slow,
            (_, Some(rustls::Error::InvalidCertificate(error))) => {
                Self::Untrusted(tls::explain(error))
            }
            _ => Self::Unreachable(error.to_string()),
        }
    }
}

/// The connections to one cache server, direct or through a proxy.
pub(crate) struct Server {
    endpoint: Endpoint,
    /// The proxy that requests are addressed to, for plain HTTP.
    forwarder: Option<Endpoint>,
    agent: Agent,
    /// How long a server may stay silent before its first answer of a run, however far off the deadline is.
    first_answer_limit: Duration,
    has_answered: AtomicBool,
}

impl Server {
    /// `certificates`, in PEM form, replace the public authorities and the platform's.
    pub(crate) fn new(
        endpoint: Endpoint,
        certificates: Option<&[u8]>,
        network: &Network,
        first_answer_limit: Duration,
    ) -> Result<Self, ConfigError> {
        let (tunnel, forwarder) = match network.proxies.route_to(&endpoint)? {
            Route::Direct => (None, None),
            Route::Tunnel(proxy) => (Some(proxy), None),
            Route::Forwarded(proxy) => (None, Some(proxy)),
        };
        let mut config = Agent::config_builder()
            .proxy(tunnel)
            .http_status_as_error(false)
            // A redirect could lead our credentials and uploads to another host.
            .max_redirects(0)
            .max_idle_connections_per_host(CONNECTIONS)
            .accept_encoding("identity")
            .user_agent(concat!("incan-test/", env!("CARGO_PKG_VERSION")));
        if forwarder.as_ref().unwrap_or(&endpoint).is_https() {
            config = config.tls_config(tls::config(certificates, &network.certificate_folders)?);
        }
        let agent = if forwarder.is_some() {
            let connector = DefaultConnector::new().chain(AbsoluteForm {
                origin: endpoint.origin().to_owned(),
            });
            Agent::with_parts(config.build(), connector, DefaultResolver::default())
        } else {
            config.build().new_agent()
        };
        Ok(Self {
            endpoint,
            forwarder,
            agent,
            first_answer_limit,
            has_answered: AtomicBool::new(false),
        })
    }

    pub(crate) fn url(&self) -> &str {
        &self.endpoint.url
    }

    /// Whether a request has been served in full since [`Server::forget_answers`].
    pub(crate) fn has_answered(&self) -> bool {
        self.has_answered.load(Ordering::Relaxed)
    }

    pub(crate) fn forget_answers(&mut self) {
        *self.has_answered.get_mut() = false;
    }

    /// `None` if the server has nothing at `path`.
    pub(crate) fn get(
        &self,
        path: &str,
        limit: u64,
        deadline: Instant,
    ) -> Result<Option<Vec<u8>>, Trouble> {
        let response = self.send(Method::GET, path, (), deadline)?;
        let found = match response.status() {
            StatusCode::OK => Some(read_body(response, limit)?),
            // Bazel takes both for a miss, so servers may send either.
            StatusCode::NOT_FOUND | StatusCode::NO_CONTENT => {
                drain(response);
                None
            }
            status => return Err(Trouble::RefusedRead(status)),
        };
        self.has_answered.store(true, Ordering::Relaxed);
        Ok(found)
    }

    pub(crate) fn put(&self, path: &str, bytes: &[u8], deadline: Instant) -> Result<(), Trouble> {
        let response = self.send(Method::PUT, path, bytes, deadline)?;
        if !response.status().is_success() {
            return Err(Trouble::RefusedWrite(response.status()));
        }
        drain(response);
        self.has_answered.store(true, Ordering::Relaxed);
        Ok(())
    }

    /// Tries once more after a failure that may pass. Both methods can be repeated.
    fn send(
        &self,
        method: Method,
        path: &str,
        body: impl ureq::AsSendBody + Copy,
        deadline: Instant,
    ) -> Result<Response<Body>, Trouble> {
        let attempt = || self.send_once(&method, path, body, deadline);
        let mut response = match attempt() {
            // The server may have closed a kept connection just as we used it.
            Err(Trouble::Unreachable(_)) => attempt()?,
            other => other?,
        };
        let time_left = deadline.saturating_duration_since(Instant::now());
        if let Some(pause) = retry_pause(&response).filter(|&pause| pause < time_left) {
            drain(response);
            thread::sleep(pause);
            response = attempt()?;
        }
        if response.status().is_redirection() {
            return Err(Trouble::Redirect(response.status()));
        }
        Ok(response)
    }

    fn send_once(
        &self,
        method: &Method,
        path: &str,
        body: impl ureq::AsSendBody,
        deadline: Instant,
    ) -> Result<Response<Body>, Trouble> {
        let time_left = deadline
            .checked_duration_since(Instant::now())
            .ok_or(Trouble::Slow)?;
        let origin = self.forwarder.as_ref().unwrap_or(&self.endpoint).origin();
        let mut request = Request::builder()
            .method(method)
            .uri(format!("{origin}{}/{path}", self.endpoint.path()));
        if let Some(authorization) = &self.endpoint.authorization {
            request = request.header(header::AUTHORIZATION, authorization);
        }
        if let Some(proxy) = &self.forwarder {
            request = request.header(header::HOST, self.endpoint.authority());
            if let Some(authorization) = &proxy.authorization {
                request = request.header(header::PROXY_AUTHORIZATION, authorization);
            }
        }
        let request = request.body(body).map_err(ureq::Error::from)?;
        let silence = (!self.has_answered()).then_some(self.first_answer_limit);
        let request = self
            .agent
            .configure_request(request)
            .timeout_global(Some(time_left))
            .timeout_resolve(silence)
            .timeout_connect(silence)
            .timeout_recv_response(silence);
        Ok(self.agent.run(request.build())?)
    }
}

/// How long to wait before asking again, if the answer says that the server is busy or failing.
fn retry_pause(response: &Response<Body>) -> Option<Duration> {
    let status = response.status();
    if status != StatusCode::TOO_MANY_REQUESTS && !status.is_server_error() {
        return None;
    }
    let seconds = response
        .headers()
        .get(header::RETRY_AFTER)
        .and_then(|value| value.to_str().ok()?.parse().ok());
    Some(RETRY_PAUSE.max(Duration::from_secs(seconds.unwrap_or(0))))
}

fn read_body(mut response: Response<Body>, limit: u64) -> Result<Vec<u8>, Trouble> {
    let mut bytes = Vec::new();
    let mut body = response.body_mut().as_reader().take(limit + 1);
    body.read_to_end(&mut bytes).map_err(ureq::Error::from)?;
    if bytes.len() as u64 > limit {
        return Err(Trouble::Garbage("more data than it should"));
    }
    Ok(bytes)
}

/// A connection is kept only if its answer was read to the end.
fn drain(mut response: Response<Body>) {
    let _ = io::copy(
        &mut response.body_mut().as_reader().take(16 << 10),
        &mut io::sink(),
    );
}
