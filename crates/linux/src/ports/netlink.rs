//! Adding and removing an interface's IPv4 addresses, as `ip address` does. This takes CAP_NET_ADMIN.

use std::{
    io::{self, Cursor},
    net::Ipv4Addr,
};

use neli::{
    FromBytes, ToBytes,
    consts::{
        nl::NlmF,
        rtnl::{Ifa, RtAddrFamily, RtScope, Rtm},
        socket::{Msg, NlFamily},
    },
    nl::{NlPayload, Nlmsghdr, NlmsghdrBuilder},
    rtnl::{Ifaddrmsg, IfaddrmsgBuilder, RtattrBuilder},
    socket::NlSocket,
    types::Buffer,
};

use super::interface::link_address;

pub(crate) fn add_address(interface: &str, ip: Ipv4Addr, prefix: u8) -> io::Result<()> {
    request(Rtm::Newaddr, NlmF::CREATE, address_message(interface, ip, prefix)?)
}

pub(crate) fn remove_address(interface: &str, ip: Ipv4Addr, prefix: u8) -> io::Result<()> {
    request(Rtm::Deladdr, NlmF::empty(), address_message(interface, ip, prefix)?)
}

fn address_message(interface: &str, ip: Ipv4Addr, prefix: u8) -> io::Result<Ifaddrmsg> {
    let local = RtattrBuilder::default()
        .rta_type(Ifa::Local)
        .rta_payload(Buffer::from(&ip.octets()[..]))
        .build()
        .map_err(io::Error::other)?;
    IfaddrmsgBuilder::default()
        .ifa_family(RtAddrFamily::Inet)
        .ifa_prefixlen(prefix)
        .ifa_scope(RtScope::Universe)
        .ifa_index(link_address(interface)?.ifindex() as u32)
        .rtattrs([local].into_iter().collect())
        .build()
        .map_err(io::Error::other)
}

fn request(kind: Rtm, flags: NlmF, address: Ifaddrmsg) -> io::Result<()> {
    let message = NlmsghdrBuilder::default()
        .nl_type(kind)
        .nl_flags(NlmF::REQUEST | NlmF::ACK | flags)
        .nl_payload(NlPayload::Payload(address))
        .build()
        .map_err(io::Error::other)?;
    let mut bytes = Cursor::new(Vec::new());
    message.to_bytes(&mut bytes).map_err(io::Error::other)?;

    let socket = NlSocket::new(NlFamily::Route)?;
    socket.send(bytes.get_ref(), Msg::empty())?;
    // The kernel has answered by the time that `send` returns, so the bus's thread never waits.
    let mut answer = [0; 512];
    let (length, _) = socket.recv(&mut answer, Msg::DONTWAIT)?;
    let answer = Nlmsghdr::<u16, Buffer>::from_bytes(&mut Cursor::new(&answer[..length]));
    match answer.map_err(io::Error::other)?.nl_payload() {
        NlPayload::Ack(_) => Ok(()),
        NlPayload::Err(refusal) => Err(io::Error::from_raw_os_error(-refusal.error())),
        _ => Err(io::Error::other("the kernel has not acknowledged the request")),
    }
}
