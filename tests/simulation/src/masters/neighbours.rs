//! What service tools and HMIs do on a PLC's own bus.

use tarebus_fuzz::{
    bus::{ethernet_ip, profinet::controller},
    bytes,
};

use super::cyclic::Surroundings;

pub(super) struct Neighbour {
    pub(super) does: &'static str,
    /// Gets whether the PLC is up, and whether its last connection came to run.
    pub(super) may_act: fn(bool, bool) -> bool,
    /// Gets the PLC's number. Returns whether the PLC has to connect again, by the bus's own rules.
    pub(super) act: fn(&mut dyn Surroundings, usize) -> bool,
}

pub(super) const CANOPEN: &[Neighbour] = &[
    Neighbour {
        does: "a tool writes the command 0 by SDO",
        may_act: |_, _| true,
        act: |bus, _| {
            bus.request("0605 2B 0120 01 0000 0000");
            false
        },
    },
    Neighbour {
        does: "a tool switches the dead master's output on, and leaves",
        may_act: |is_up, has_run| !is_up && has_run,
        act: |bus, number| {
            let now = bus.world().now;
            bus.world().model.wants_on(now, number);
            bus.request(&format!("0605 2B 0120 02 {:02X}00 0000", 1 << number));
            false
        },
    },
    Neighbour {
        does: "the node is reset",
        may_act: |_, _| true,
        act: |bus, number| {
            bus.world().model.node_reset(number);
            bus.request("0000 81 05");
            true
        },
    },
];

/// Sends a request from the second scanner's address, and returns the reply.
fn ask_as_hmi(bus: &mut dyn Surroundings, request: &str) -> Vec<u8> {
    let from_hmi = |frame: String| frame.replacen("00", "01", 1);
    bus.request("0B");
    let session = bus.request(&from_hmi(ethernet_ip::register()));
    let handle = format!("{:08X}", u32::from_be_bytes(session[4..8].try_into().unwrap()));
    bus.request(&from_hmi(ethernet_ip::unconnected(&handle, request)))
}

pub(super) const ETHERNET_IP: &[Neighbour] = &[
    Neighbour {
        does: "an HMI writes zeros to the output assembly",
        may_act: |is_up, _| !is_up,
        act: |bus, _| {
            ask_as_hmi(bus, "10 03 2004 2464 3003 0000000000000000");
            false
        },
    },
    Neighbour {
        does: "eight input-only connections are opened, with a time-out of 40 s, and vanish",
        may_act: |_, _| true,
        act: |bus, _| {
            for serial in 2..10 {
                ask_as_hmi(
                    bus,
                    &format!(
                        "54 02 2006 2401 0AF0 00000000 0{serial}000000 0{serial}00 0100 08000000 00000000
                        80969800 0240 80969800 1640 01 04 2004 2480 2CC6 2C65"
                    ),
                );
            }
            false
        },
    },
];

pub(super) const PROFINET: &[Neighbour] = &[Neighbour {
    does: "a tool reads a record, and a copy of the controller's Connect arrives",
    may_act: |is_up, has_run| is_up && has_run,
    act: |bus, _| {
        let read = format!(
            "0009 003C 0100 0000 {} 0000 0001 0000 AFF0 00000400 {}",
            "00".repeat(20),
            "00".repeat(24)
        );
        // The third UUID of a call is its sender's activity.
        let mut call = bytes(&controller::call("00000001", 5, &read));
        call[40..56].fill(bus.world().chance.below(16) as u8 + 0x20);
        bus.request(&call.iter().map(|byte| format!("{byte:02X}")).collect::<String>());
        let connect = bus.start_up().swap_remove(1);
        bus.inject(&connect);
        false
    },
}];
