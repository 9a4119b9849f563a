//! Where the server is, and who we are to it.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use percent_encoding::percent_decode_str;
use ureq::http::{HeaderValue, Uri};

/// No message repeats the URL or the token, since either may be a secret.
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
}

pub(crate) struct Endpoint {
    /// Without credentials or a final slash, so fit to print.
    pub url: String,
    pub authorization: Option<HeaderValue>,
    pub is_loopback: bool,
}

impl Endpoint {
    /// A token outranks a password in the URL.
    pub fn parse(url: &str, token: Option<&str>) -> Result<Self, ConfigError> {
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
        authorization
            .iter_mut()
            .for_each(|header| header.set_sensitive(true));

        let address = host.trim_matches(['[', ']']).parse::<std::net::IpAddr>();
        let is_loopback = host == "localhost" || address.is_ok_and(|address| address.is_loopback());
        Ok(Self {
            url,
            authorization,
            is_loopback,
        })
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
