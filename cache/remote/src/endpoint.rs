//! Where the server is, and who we are to it.

use std::net::IpAddr;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use percent_encoding::percent_decode_str;
use ureq::http::{HeaderValue, Uri};

/// A mistake in the settings. No message repeats the URL or the token, since either may be a secret.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ConfigError {
    #[error("the remote cache's URL must start with http:// or https://")]
    Scheme,
    #[error(
        "the remote cache's URL is malformed: write it as https://[USER:PASSWORD@]HOST[:PORT][/PATH]"
    )]
    Url,
    #[error("the remote cache's token holds a character that HTTP does not allow")]
    Token,
    #[error("the certificates for the remote cache cannot be used: {0}")]
    Certificates(String),
    /// It holds the variable's name.
    #[error(
        "{0} is no proxy for the remote cache: write it as http://[USER:PASSWORD@]HOST:PORT, or add the cache to NO_PROXY"
    )]
    Proxy(&'static str),
}

/// A server or a proxy.
pub(crate) struct Endpoint {
    /// Without credentials or a final slash, so fit to print.
    pub url: String,
    pub authorization: Option<HeaderValue>,
    /// In lower case, and without the brackets of an IPv6 address.
    pub host: String,
    pub port: u16,
}

impl Endpoint {
    /// A token outranks a password in the URL.
    pub(crate) fn parse(url: &str, token: Option<&str>) -> Result<Self, ConfigError> {
        let (scheme, rest) = url.trim().split_once("://").ok_or(ConfigError::Scheme)?;
        let scheme = scheme.to_ascii_lowercase();
        if scheme != "http" && scheme != "https" {
            return Err(ConfigError::Scheme);
        }
        // The last `@`, so that a password with an unescaped `/` or `@` is never taken for the host.
        let (user, place) = rest
            .rsplit_once('@')
            .map_or((None, rest), |(user, place)| (Some(user), place));
        let url = format!("{scheme}://{}", place.trim_end_matches('/'));
        let uri: Uri = url.parse().map_err(|_| ConfigError::Url)?;
        let host = uri
            .host()
            .filter(|host| !host.is_empty())
            .ok_or(ConfigError::Url)?;
        let bad_port = uri.port().is_none()
            && uri
                .authority()
                .is_some_and(|authority| authority.as_str() != host);
        if bad_port || url.contains(['?', '#']) {
            return Err(ConfigError::Url);
        }

        let basic = user.map(|user| {
            let mut pair: Vec<u8> = percent_decode_str(user).collect();
            pair.extend((!user.contains(':')).then_some(b':'));
            format!("Basic {}", STANDARD.encode(pair))
        });
        let bearer = token
            .map(str::trim)
            .filter(|token| !token.is_empty())
            .map(|token| format!("Bearer {token}"));
        let header = bearer.or(basic).map(HeaderValue::try_from);
        let mut authorization = header.transpose().map_err(|_| ConfigError::Token)?;
        if let Some(header) = &mut authorization {
            header.set_sensitive(true);
        }
        let default_port = if scheme == "https" { 443 } else { 80 };
        Ok(Self {
            url,
            authorization,
            host: host.trim_matches(['[', ']']).to_ascii_lowercase(),
            port: uri.port_u16().unwrap_or(default_port),
        })
    }

    pub(crate) fn is_https(&self) -> bool {
        self.url.starts_with("https:")
    }

    /// The host, if it is an address and not a name.
    pub(crate) fn address(&self) -> Option<IpAddr> {
        self.host.parse().ok()
    }

    pub(crate) fn is_loopback(&self) -> bool {
        self.host == "localhost" || self.address().is_some_and(|address| address.is_loopback())
    }

    /// `HOST[:PORT]`
    pub(crate) fn authority(&self) -> &str {
        self.url.split('/').nth(2).unwrap_or_default()
    }

    /// `SCHEME://HOST[:PORT]`
    pub(crate) fn origin(&self) -> &str {
        let path_start = self.url.match_indices('/').nth(2);
        path_start.map_or(&self.url, |(index, _)| &self.url[..index])
    }

    /// What follows the origin: nothing, or `/PATH`.
    pub(crate) fn path(&self) -> &str {
        &self.url[self.origin().len()..]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn credentials_leave_the_url() {
        for url in [
            "https://ci:p%40s%2Fs@cache.test:8080/team/",
            "https://ci:p@s/s@cache.test:8080/team",
        ] {
            let endpoint = Endpoint::parse(url, None).unwrap();
            assert_eq!(endpoint.url, "https://cache.test:8080/team");
            assert_eq!(
                endpoint.authorization.unwrap(),
                format!("Basic {}", STANDARD.encode("ci:p@s/s"))
            );
        }
        let endpoint = Endpoint::parse("http://ci:secret@cache.test", Some("token\n")).unwrap();
        assert_eq!(endpoint.authorization.unwrap(), "Bearer token");
    }

    #[test]
    fn bad_settings_are_refused() {
        let error = |url, token| Endpoint::parse(url, token).err();
        assert_eq!(error("grpc://cache.test", None), Some(ConfigError::Scheme));
        assert_eq!(error("cache.test", None), Some(ConfigError::Scheme));
        for url in [
            "http://",
            "http://a b",
            "http://ci:secret",
            "http://cache.test/?key=secret",
        ] {
            assert_eq!(error(url, None), Some(ConfigError::Url), "{url}");
        }
        assert_eq!(
            error("http://cache.test", Some("a\nb")),
            Some(ConfigError::Token)
        );
    }
}
