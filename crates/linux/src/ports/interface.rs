//! The host's network interfaces, and their addresses.

use std::{io, net::Ipv4Addr};

use nix::{
    ifaddrs::getifaddrs,
    sys::socket::{LinkAddr, SockaddrStorage},
};
use rustix::io::Errno;

/// The index and the MAC address of an interface.
pub(crate) fn link_address(interface: &str) -> io::Result<LinkAddr> {
    let mut all = getifaddrs()?.filter(|found| found.interface_name == interface);
    Ok(all.find_map(|found| found.address?.as_link_addr().copied()).ok_or(Errno::NODEV)?)
}

/// An IPv4 address of the host.
#[derive(Clone, Debug)]
pub(crate) struct HostAddress {
    pub(crate) interface: String,
    pub(crate) ip: Ipv4Addr,
    pub(crate) mask: Ipv4Addr,
}

impl HostAddress {
    pub(crate) fn all() -> impl Iterator<Item = Self> {
        let ip = |address: Option<SockaddrStorage>| Some(address?.as_sockaddr_in()?.ip());
        getifaddrs().into_iter().flatten().filter_map(move |it| {
            Some(Self { ip: ip(it.address)?, mask: ip(it.netmask)?, interface: it.interface_name })
        })
    }

    /// The default gateway on its interface, or 0.0.0.0.
    pub(crate) fn gateway(&self) -> Ipv4Addr {
        let routes = std::fs::read_to_string("/proc/net/route").unwrap_or_default();
        let found =
            routes.lines().find_map(|line| match line.split('\t').collect::<Vec<_>>()[..] {
                [name, "00000000", via, ..] if name == self.interface => {
                    u32::from_str_radix(via, 16).ok()
                }
                _ => None,
            });
        found.unwrap_or(0).to_ne_bytes().into()
    }
}
