//! Project state, the run loop, watching and the socket.
