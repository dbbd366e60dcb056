//! The device's IP address on the host, and its UDP socket there.

use std::{
    io,
    net::{Ipv4Addr, SocketAddr, SocketAddrV4},
};

use rustix::net::{SendFlags, sendto};
use tarebus_profinet::{Address, IoDevice, PORT};
use tokio::net::UdpSocket;

use super::Addressing;
use crate::{
    Error,
    ports::{interface::HostAddress, netlink, udp},
    runtime::monitor::Monitor,
};

#[derive(Debug)]
pub(super) struct IpEndpoint {
    interface: String,
    addressing: Addressing,
    /// The address that the stack has last asked for. It is preferred to the interface's others.
    preferred: Address,
    /// The address that we have added to the interface, and have to remove at the end.
    added: Option<Address>,
    socket: Option<(Ipv4Addr, UdpSocket)>,
}

impl IpEndpoint {
    pub(super) fn new(interface: String, addressing: Addressing) -> Self {
        Self { interface, addressing, preferred: Address::NONE, added: None, socket: None }
    }

    pub(super) fn interface(&self) -> &str {
        &self.interface
    }

    fn addresses(&self) -> impl Iterator<Item = HostAddress> {
        HostAddress::all().filter(|it| it.interface == self.interface)
    }

    fn find(&self, address: Address) -> Option<HostAddress> {
        self.addresses().find(|it| (it.ip, it.mask) == (address.ip, address.mask))
    }

    /// Gives the stack the address that it asks for, if that is allowed. Otherwise the stack gets
    /// the address that the interface has.
    pub(super) fn update(&mut self, stack: &mut IoDevice, monitor: &Monitor) -> Result<(), Error> {
        if let Some(wanted) = stack.wanted_address() {
            match self.grant(wanted) {
                Ok(()) => self.preferred = wanted,
                Err(error) => monitor.warn(error),
            }
        }
        // An interface that was deleted and created again has lost our address.
        if let Some(lost) = self.added.filter(|&added| self.find(added).is_none()) {
            self.add(lost).ok();
        }
        let found = self.find(self.preferred).or_else(|| self.addresses().next());
        let address = found.map_or(Address::NONE, |it| Address {
            ip: it.ip,
            mask: it.mask,
            router: it.gateway(),
        });
        stack.set_address(address);
        self.socket.take_if(|(ip, _)| *ip != address.ip);
        if self.socket.is_none() && !address.ip.is_unspecified() {
            // A controller on the same host has bound the same port, on all addresses.
            let socket =
                udp::bind_shared(SocketAddrV4::new(address.ip, PORT), None).map_err(|cause| {
                    Error::io(format!("cannot serve PROFINET on {}:{PORT}", address.ip), cause)
                        .remedy("stop the program that has that UDP port")
                })?;
            self.socket = Some((address.ip, socket));
        }
        Ok(())
    }

    fn grant(&mut self, wanted: Address) -> Result<(), Error> {
        let what =
            format!("cannot give {} the address {}/{}", self.interface, wanted.ip, prefix(wanted));
        if let Some(old) = self.added.take_if(|old| (old.ip, old.mask) != (wanted.ip, wanted.mask))
        {
            self.remove(old);
        }
        if wanted == Address::NONE || self.find(wanted).is_some() {
            return Ok(());
        }
        if self.addressing == Addressing::Host {
            return Err(Error::config(what, "controllers may not set addresses here")
                .remedy("set it on the host, or allow that"));
        }
        self.add(wanted).map_err(|cause| Error::io(what, cause).remedy("grant CAP_NET_ADMIN"))?;
        self.added = Some(wanted);
        Ok(())
    }

    fn add(&self, address: Address) -> io::Result<()> {
        netlink::add_address(&self.interface, address.ip, prefix(address))
    }

    /// An error is ignored, because the address or its interface may be gone already.
    fn remove(&self, address: Address) {
        netlink::remove_address(&self.interface, address.ip, prefix(address)).ok();
    }

    /// This is safe to cancel.
    pub(super) async fn receive(&self, datagram: &mut [u8]) -> io::Result<(usize, SocketAddr)> {
        match &self.socket {
            Some((_, socket)) => socket.recv_from(datagram).await,
            None => std::future::pending().await,
        }
    }

    /// Returns whether the datagram was taken.
    pub(super) fn send(&self, to: SocketAddrV4, datagram: &[u8]) -> bool {
        self.socket
            .as_ref()
            .is_some_and(|(_, it)| sendto(it, datagram, SendFlags::empty(), &to).is_ok())
    }
}

impl Drop for IpEndpoint {
    fn drop(&mut self) {
        if let Some(added) = self.added {
            self.remove(added);
        }
    }
}

fn prefix(address: Address) -> u8 {
    address.mask.to_bits().count_ones() as u8
}
