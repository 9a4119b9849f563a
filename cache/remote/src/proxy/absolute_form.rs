//! Requests as a forwarding proxy wants them: `GET http://HOST/PATH`, where ureq can write only `GET /PATH`.

use std::io;

use ureq::unversioned::transport::{Buffers, ConnectionDetails, Connector, NextTimeout, Transport};

/// Wraps each connection to the proxy in a [`Rewriter`].
#[derive(Debug)]
pub(crate) struct AbsoluteForm {
    /// The server's `http://HOST:PORT`.
    pub origin: String,
}

/// A connection that puts the origin into each request's first line.
#[derive(Debug)]
pub(crate) struct Rewriter<T> {
    connection: T,
    origin: String,
    /// Whether the next bytes to be sent begin a request. They do once an answer has been awaited, since no request
    /// of ours asks for `100 Continue`.
    is_between_requests: bool,
}

impl<T: Transport> Connector<T> for AbsoluteForm {
    type Out = Rewriter<T>;

    fn connect(
        &self,
        _: &ConnectionDetails<'_>,
        connection: Option<T>,
    ) -> Result<Option<Self::Out>, ureq::Error> {
        Ok(connection.map(|connection| Rewriter {
            connection,
            origin: self.origin.clone(),
            is_between_requests: true,
        }))
    }
}

impl<T: Transport> Transport for Rewriter<T> {
    fn transmit_output(&mut self, amount: usize, timeout: NextTimeout) -> Result<(), ureq::Error> {
        if !std::mem::take(&mut self.is_between_requests) {
            return self.connection.transmit_output(amount, timeout);
        }
        let output = self.connection.buffers().output();
        let length = amount + self.origin.len();
        let path_start = output[..amount]
            .iter()
            .position(|&byte| byte == b'/')
            .filter(|_| length <= output.len())
            .ok_or_else(|| io::Error::other("the request is too long for a proxy"))?;
        let origin_end = path_start + self.origin.len();
        output.copy_within(path_start..amount, origin_end);
        output[path_start..origin_end].copy_from_slice(self.origin.as_bytes());
        self.connection.transmit_output(length, timeout)
    }

    fn await_input(&mut self, timeout: NextTimeout) -> Result<bool, ureq::Error> {
        self.is_between_requests = true;
        self.connection.await_input(timeout)
    }

    fn buffers(&mut self) -> &mut dyn Buffers {
        self.connection.buffers()
    }

    fn is_open(&mut self) -> bool {
        self.connection.is_open()
    }

    fn is_tls(&self) -> bool {
        self.connection.is_tls()
    }
}
