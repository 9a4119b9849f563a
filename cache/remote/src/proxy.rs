//! Which proxy a request goes through. The variables mean what they do to curl.

pub(crate) mod absolute_form;

use std::net::IpAddr;

use crate::endpoint::{ConfigError, Endpoint};

/// A variable that is set and not empty.
#[derive(Clone, PartialEq, Eq)]
struct Variable {
    name: &'static str,
    value: String,
}

/// A client's `http_proxy`, `https_proxy` and `no_proxy`, with `all_proxy` for those that it lacks.
#[derive(Clone, PartialEq, Eq)]
pub(crate) struct ProxyVariables {
    for_http: Option<Variable>,
    for_https: Option<Variable>,
    exceptions: Option<Variable>,
}

/// The way that requests take to a server.
pub(crate) enum Route {
    Direct,
    /// HTTPS, through a tunnel that the proxy opens on CONNECT.
    Tunnel(ureq::Proxy),
    /// Plain HTTP, which the proxy forwards. Most proxies refuse CONNECT to any port but 443.
    Forwarded(Endpoint),
}

impl ProxyVariables {
    pub(crate) fn read(variable: impl Fn(&str) -> Option<String>) -> Self {
        let first_of = |names: &[&'static str]| {
            names.iter().find_map(|&name| {
                let value = variable(name)?.trim().to_owned();
                (!value.is_empty()).then_some(Variable { name, value })
            })
        };
        Self {
            for_http: first_of(&["http_proxy", "HTTP_PROXY", "all_proxy", "ALL_PROXY"]),
            for_https: first_of(&["https_proxy", "HTTPS_PROXY", "all_proxy", "ALL_PROXY"]),
            exceptions: first_of(&["no_proxy", "NO_PROXY"]),
        }
    }

    pub(crate) fn route_to(&self, server: &Endpoint) -> Result<Route, ConfigError> {
        let Some(Variable { name, value }) = self.proxy_for(server) else {
            return Ok(Route::Direct);
        };
        let url = if value.contains("://") {
            value.clone()
        } else {
            format!("http://{value}")
        };
        if url.to_ascii_lowercase().starts_with("socks") {
            return Ok(Route::Direct);
        }
        let route = if server.is_https() {
            ureq::Proxy::new(&url).ok().map(Route::Tunnel)
        } else {
            Endpoint::parse(&url, None).ok().map(Route::Forwarded)
        };
        route.ok_or(ConfigError::Proxy(name))
    }

    fn proxy_for(&self, server: &Endpoint) -> Option<&Variable> {
        let is_excepted = self.exceptions.as_ref().is_some_and(|exceptions| {
            let mut patterns = exceptions.value.split([',', ' ']);
            patterns.any(|pattern| covers(pattern, server))
        });
        if is_excepted || server.is_loopback() {
            None
        } else if server.is_https() {
            self.for_https.as_ref()
        } else {
            self.for_http.as_ref()
        }
    }
}

/// Whether one pattern of `no_proxy` takes in the server: `*`, a range of addresses, or a domain with all below it.
fn covers(pattern: &str, server: &Endpoint) -> bool {
    if let Some((network, bits)) = pattern.split_once('/') {
        return match (server.address(), network.parse(), bits.parse()) {
            (Some(address), Ok(network), Ok(bits)) => share_prefix(address, network, bits),
            _ => false,
        };
    }
    let pattern = pattern.to_ascii_lowercase();
    if let Some(prefix) = pattern.strip_suffix('*') {
        return server.host.starts_with(prefix);
    }
    let pattern = pattern
        .strip_suffix(&format!(":{}", server.port))
        .unwrap_or(&pattern);
    let domain = pattern.trim_matches(['*', '.', '[', ']']);
    server.host == domain
        || server.address().is_none() && server.host.ends_with(&format!(".{domain}"))
}

fn share_prefix(one: IpAddr, other: IpAddr, bits: u32) -> bool {
    let shared = match (one, other) {
        (IpAddr::V4(one), IpAddr::V4(other)) => (one.to_bits() ^ other.to_bits()).leading_zeros(),
        (IpAddr::V6(one), IpAddr::V6(other)) => (one.to_bits() ^ other.to_bits()).leading_zeros(),
        _ => return false,
    };
    shared >= bits
}

#[cfg(test)]
mod tests {
    use super::*;

    fn route(url: &str, variables: &[(&str, &str)]) -> String {
        let variables = ProxyVariables::read(|name| {
            let found = variables.iter().find(|(set, _)| *set == name);
            found.map(|(_, value)| value.to_string())
        });
        match variables.route_to(&Endpoint::parse(url, None).unwrap()) {
            Ok(Route::Direct) => "direct".to_owned(),
            Ok(Route::Tunnel(proxy)) => format!("tunnel {}", proxy.host()),
            Ok(Route::Forwarded(proxy)) => format!("forwarded {}", proxy.host),
            Err(error) => error.to_string(),
        }
    }

    #[test]
    fn the_scheme_chooses_the_variable() {
        let secure = ("HTTPS_PROXY", "http://secure.test:3128");
        let plain = ("http_proxy", "plain.test:3128");
        let all = ("ALL_PROXY", "http://all.test");
        assert_eq!(route("http://cache.test", &[secure]), "direct");
        assert_eq!(route("https://cache.test", &[plain]), "direct");
        assert_eq!(
            route("http://cache.test", &[secure, plain, all]),
            "forwarded plain.test"
        );
        assert_eq!(
            route("https://cache.test", &[secure, plain, all]),
            "tunnel secure.test"
        );
        assert_eq!(
            route("https://cache.test", &[("https_proxy", ""), all]),
            "tunnel all.test"
        );
        assert_eq!(route("http://localhost:8080", &[plain]), "direct");
        assert_eq!(
            route("https://cache.test", &[("ALL_PROXY", "socks5://all.test")]),
            "direct"
        );
    }

    #[test]
    fn no_proxy_takes_domains_ports_and_ranges() {
        let is_direct = |url, pattern| {
            route(url, &[("http_proxy", "proxy.test"), ("NO_PROXY", pattern)]) == "direct"
        };
        for pattern in [
            "*",
            "corp.test",
            ".corp.test",
            "*.CORP.test",
            "a, cache.corp.test:8080",
        ] {
            assert!(
                is_direct("http://Cache.corp.test:8080", pattern),
                "{pattern}"
            );
        }
        for pattern in ["orp.test", "cache", "corp.test:80", ",", "0.0.0.0/0"] {
            assert!(
                !is_direct("http://cache.corp.test:8080", pattern),
                "{pattern}"
            );
        }
        assert!(is_direct("http://192.0.2.7", "192.0.2.0/24"));
        assert!(is_direct("http://192.0.2.7", "192.0.*"));
        assert!(is_direct("http://[2001:db8::1]", "2001:db8::/32"));
        assert!(!is_direct("http://192.0.2.7", "192.0.2.8/29,2.7"));
    }

    #[test]
    fn a_malformed_proxy_is_named_and_not_repeated() {
        for url in ["http://cache.test", "https://cache.test"] {
            let error = route(url, &[("all_proxy", "ftp://ci:secret@proxy.test")]);
            assert!(
                error.contains("all_proxy") && !error.contains("secret"),
                "{error}"
            );
        }
    }
}
