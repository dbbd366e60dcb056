//! An EtherNet/IP adapter.
//!
//! The host owns the sockets, and has a [`Session`] for each TCP connection:
//!
//! | Socket | What comes goes to | What goes comes from |
//! |---|---|---|
//! | TCP [`PORT`] | [`Adapter::receive`] | its result |
//! | UDP [`PORT`] | [`Adapter::receive_query`] | its result |
//! | UDP [`IO_PORT`] | [`Adapter::receive_io`] | [`Adapter::poll`] |
//!
//! ```
//! use core::net::SocketAddrV4;
//! use tarebus_base::Instant;
//! use tarebus_cip::{Application, enip::Adapter};
//!
//! /// The main loop's share of the cyclic exchange. Returns when to come back.
//! fn serve(
//!     now: Instant,
//!     adapter: &mut Adapter,
//!     device: &mut impl Application,
//!     mut send: impl FnMut(SocketAddrV4, &[u8]),
//! ) -> Instant {
//!     device.poll(now);
//!     while let Some((to, datagram)) = adapter.poll(now, device) {
//!         send(to, datagram);
//!     }
//!     adapter.poll_at()
//! }
//! ```

mod adapter;
mod connection_manager;
mod connections;
mod eds;
mod encapsulation;
mod explicit;
mod forward_open;
mod hosts;
mod interface;
mod session;
mod wire;

pub use adapter::{Adapter, Config, State};
pub use eds::Eds;
pub use interface::Interface;
pub use session::Session;

/// The TCP and UDP port of explicit messages.
pub const PORT: u16 = 44818;
/// The UDP port of the cyclic exchange.
pub const IO_PORT: u16 = 2222;
