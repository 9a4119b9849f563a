//! GET and PUT, within a deadline.

use std::io::{self, Read};
use std::time::Instant;

use ureq::http::{Method, Request, Response, StatusCode, header};
use ureq::tls::{PemItem, RootCerts, TlsConfig, parse_pem};
use ureq::{Agent, Body};

use crate::endpoint::{ConfigError, Endpoint};

/// How many requests are under way at once.
pub(crate) const CONNECTIONS: usize = 8;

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
}

impl From<ureq::Error> for Trouble {
    fn from(error: ureq::Error) -> Self {
        match error {
            ureq::Error::Timeout(_) => Self::Slow,
            ureq::Error::Io(error)
                if matches!(
                    error.kind(),
                    io::ErrorKind::TimedOut | io::ErrorKind::WouldBlock
                ) =>
            {
                Self::Slow
            }
            ureq::Error::Io(error) => Self::Unreachable(error.to_string()),
            ureq::Error::Protocol(_) => Self::Unreachable("its answer is not HTTP".to_owned()),
            error => Self::Unreachable(error.to_string()),
        }
    }
}

pub(crate) struct Server {
    endpoint: Endpoint,
    agent: Agent,
}

impl Server {
    /// `certificates`, in PEM form, replace the public authorities.
    pub fn new(endpoint: Endpoint, certificates: Option<&[u8]>) -> Result<Self, ConfigError> {
        let mut config = Agent::config_builder()
            .http_status_as_error(false)
            // A redirect could lead our credentials and uploads to another host.
            .max_redirects(0)
            .max_idle_connections_per_host(CONNECTIONS)
            .accept_encoding("identity")
            .user_agent(concat!("incan-test/", env!("CARGO_PKG_VERSION")));
        if endpoint.is_loopback {
            config = config.proxy(None);
        }
        #[expect(
            deprecated,
            reason = "it lacks post-quantum key exchange, but the provider that has it takes minutes to build"
        )]
        let provider = rustls::crypto::ring::default_provider();
        let mut tls = TlsConfig::builder().unversioned_rustls_crypto_provider(provider.into());
        if let Some(pem) = certificates {
            tls = tls.root_certs(authorities(pem)?);
        }
        config = config.tls_config(tls.build());
        Ok(Self {
            endpoint,
            agent: config.build().new_agent(),
        })
    }

    pub fn url(&self) -> &str {
        &self.endpoint.url
    }

    /// `None` if the server has nothing at `path`.
    pub fn get(
        &self,
        path: &str,
        limit: u64,
        deadline: Instant,
    ) -> Result<Option<Vec<u8>>, Trouble> {
        let mut response = self.send(Method::GET, path, (), deadline)?;
        match response.status() {
            StatusCode::OK => {}
            StatusCode::NOT_FOUND => {
                drain(response);
                return Ok(None);
            }
            status => return Err(Trouble::RefusedRead(status)),
        }
        let mut bytes = Vec::new();
        response
            .body_mut()
            .as_reader()
            .take(limit + 1)
            .read_to_end(&mut bytes)
            .map_err(ureq::Error::from)?;
        if bytes.len() as u64 > limit {
            Err(Trouble::Garbage("more data than it should"))
        } else {
            Ok(Some(bytes))
        }
    }

    pub fn put(&self, path: &str, bytes: &[u8], deadline: Instant) -> Result<(), Trouble> {
        let response = self.send(Method::PUT, path, bytes, deadline)?;
        if !response.status().is_success() {
            return Err(Trouble::RefusedWrite(response.status()));
        }
        drain(response);
        Ok(())
    }

    fn send(
        &self,
        method: Method,
        path: &str,
        body: impl ureq::AsSendBody + Copy,
        deadline: Instant,
    ) -> Result<Response<Body>, Trouble> {
        let attempt = || {
            let left = deadline
                .checked_duration_since(Instant::now())
                .ok_or(Trouble::Slow)?;
            let mut request = Request::builder()
                .method(&method)
                .uri(format!("{}/{path}", self.endpoint.url));
            if let Some(authorization) = &self.endpoint.authorization {
                request = request.header(header::AUTHORIZATION, authorization);
            }
            let request = request.body(body).map_err(ureq::Error::from)?;
            Ok(self.agent.run(
                self.agent
                    .configure_request(request)
                    .timeout_global(Some(left))
                    .build(),
            )?)
        };
        // The server may have closed a kept connection just as we used it. Both methods can be repeated.
        let response = match attempt() {
            Err(Trouble::Unreachable(_)) => attempt()?,
            other => other?,
        };
        if response.status().is_redirection() {
            Err(Trouble::Redirect(response.status()))
        } else {
            Ok(response)
        }
    }
}

/// A connection is kept only if its answer was read to the end.
fn drain(mut response: Response<Body>) {
    let _ = io::copy(
        &mut response.body_mut().as_reader().take(16 << 10),
        &mut io::sink(),
    );
}

fn authorities(pem: &[u8]) -> Result<RootCerts, ConfigError> {
    let mut certificates = Vec::new();
    for item in parse_pem(pem) {
        if let PemItem::Certificate(certificate) =
            item.map_err(|error| ConfigError::Certificates(error.to_string()))?
        {
            certificates.push(certificate);
        }
    }
    if certificates.is_empty() {
        return Err(ConfigError::Certificates(
            "the file holds no certificate".to_owned(),
        ));
    }
    Ok(RootCerts::new_with_certs(&certificates))
}
