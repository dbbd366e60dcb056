//! An interface below IP.

use std::io;

use nix::sys::socket::LinkAddr;
use rustix::io::Errno;

/// The index and the MAC address of an interface.
pub(crate) fn link_address(interface: &str) -> io::Result<LinkAddr> {
    let mut all = nix::ifaddrs::getifaddrs()?.filter(|found| found.interface_name == interface);
    Ok(all.find_map(|found| found.address?.as_link_addr().copied()).ok_or(Errno::NODEV)?)
}
