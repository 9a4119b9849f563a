//! Which certificates are trusted, and what to do about one that is not.

use std::path::PathBuf;

use rustls::CertificateError;
use ureq::tls::{Certificate, PemItem, RootCerts, TlsConfig, parse_pem};

use crate::endpoint::ConfigError;

/// Trusts the certificates in `folders`, and those in `pem` or else the public authorities. With neither, it trusts
/// the platform's as well.
pub(crate) fn config(pem: Option<&[u8]>, folders: &[PathBuf]) -> Result<TlsConfig, ConfigError> {
    let mut authorities = match pem {
        Some(pem) => parse_certificates(pem)?,
        // They are built in, since a small container has no store of its own.
        None => webpki_root_certs::TLS_SERVER_ROOT_CERTS
            .iter()
            .map(|der| Certificate::from_der(der))
            .collect(),
    };
    let stores = if pem.is_none() && folders.is_empty() {
        vec![rustls_native_certs::load_native_certs()]
    } else {
        folders
            .iter()
            .map(|folder| rustls_native_certs::load_certs_from_paths(None, Some(folder)))
            .collect()
    };
    // As in OpenSSL, what cannot be read there is passed over. If it was needed, the handshake says so.
    for der in stores.iter().flat_map(|store| &store.certs) {
        authorities.push(Certificate::from_der(der).to_owned());
    }
    #[expect(
        deprecated,
        reason = "it lacks post-quantum key exchange, but the provider that has it takes minutes to build"
    )]
    let provider = rustls::crypto::ring::default_provider();
    Ok(TlsConfig::builder()
        .unversioned_rustls_crypto_provider(provider.into())
        .root_certs(RootCerts::Specific(authorities.into()))
        .build())
}

fn parse_certificates(pem: &[u8]) -> Result<Vec<Certificate<'static>>, ConfigError> {
    let mut certificates = Vec::new();
    for item in parse_pem(pem) {
        let item = item.map_err(|error| ConfigError::Certificates(error.to_string()))?;
        if let PemItem::Certificate(certificate) = item {
            certificates.push(certificate);
        }
    }
    if certificates.is_empty() {
        return Err(ConfigError::Certificates(
            "the file holds no certificate".to_owned(),
        ));
    }
    Ok(certificates)
}

/// Why a server's certificate was refused, and the cure.
pub(crate) fn explain(error: &CertificateError) -> String {
    use CertificateError::*;
    match error {
        UnknownIssuer | BadSignature => {
            "no trusted authority signed it: add the authority's certificate to the system's store, \
             or name it in SSL_CERT_FILE or its folder in SSL_CERT_DIR"
        }
        NotValidForName | NotValidForNameContext { .. } => {
            "it is for another host: use a name from its subjectAltName in the URL, or issue one that has this name"
        }
        Expired | ExpiredContext { .. } => "it has expired: renew it, or check this machine's clock",
        NotValidYet | NotValidYetContext { .. } => "it is not valid yet: check this machine's clock",
        // rustls has no variant for this one, and passes on the error of a crate that it does not export.
        Other(cause) if cause.to_string().contains("CaUsedAsEndEntity") => {
            "it is an authority's, as `openssl req -x509` makes by default: \
             make it again with `-addext basicConstraints=critical,CA:FALSE`"
        }
        other => return format!("{other}: issue the server a new one, with a subjectAltName"),
    }
    .to_owned()
}
