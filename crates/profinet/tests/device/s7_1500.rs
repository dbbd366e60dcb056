//! What a real S7-1500 has sent, and what it has accepted from another stack.

use tarebus_device::Faults;
use tarebus_profinet::Address;

use super::*;

/// The headers of Ethernet, IP and UDP; and with those of RPC.
const UDP: usize = 42;
const BLOCKS: usize = UDP + 100;

#[test]
#[ignore = "needs TAREBUS_CAPTURES"]
fn its_start_up_its_data_and_its_alarms_get_the_answers_that_it_has_accepted() {
    let folder =
        std::env::var_os("TAREBUS_CAPTURES").expect("set TAREBUS_CAPTURES to the captures' folder");
    let capture = |name: &str| {
        let text = std::fs::read_to_string(
            std::path::Path::new(&folder).join(format!("s7-1500/{name}.hex")),
        );
        bytes(&String::from_iter(text.unwrap().lines().filter(|line| !line.starts_with('#'))))
    };
    let mut network = Network::new("8CF319CD19F8", "rt-labs-dev");
    network.frame(&capture("dcp_set_req"));
    let address: Address = network.stack.wanted_address().unwrap();
    assert_eq!(address.ip, Ipv4Addr::new(172, 16, 2, 10));
    network.stack.set_address(address);
    assert!(network.wait(0).sent(0xFEFD)[0].starts_with(&capture("dcp_set_res")[14..]));

    let mut accepted = capture("connect_res");
    // The reference of its end of the alarms is each device's own choice.
    accepted[UDP + 167] = 1;
    assert_eq!(network.datagram(&capture("connect_req")[UDP..]), [&accepted[UDP..]]);
    assert_eq!(network.datagram(&capture("write_req")[UDP..]), [&capture("write_res")[UDP..]]);
    let [done, ready] = &network.datagram(&capture("prmend_req")[UDP..])[..] else { panic!() };
    assert_eq!(*done, capture("prmend_res")[UDP..]);
    let call = capture("appready_req");
    assert_eq!((&ready[..40], &ready[100..]), (&call[UDP..UDP + 40], &call[BLOCKS..]));

    // So is the UUID of its calls, which the controller sends back in its own byte order.
    let mut confirmed = capture("appready_res")[UDP..].to_vec();
    confirmed[40..56].copy_from_slice(&ready[40..56]);
    [40..44, 44..46, 46..48].into_iter().for_each(|field| confirmed[field].reverse());
    network.datagram(&confirmed);
    network.frame(&capture("rtc_cpu_8001")).frame(&capture("echo_cpu_8001")).wait(32);
    assert_eq!(network.stack.state(), State::Running);
    assert_eq!(network.tank.outputs, Some(bytes("01 00 12345678 3FC00000")));
    let mut inputs = capture("rtc_dev_8000")[18..].to_vec();
    (inputs[5], inputs[8]) = (0x10, 0x11);
    inputs[11..19].copy_from_slice(&bytes("1213141516171819"));
    inputs[42..44].copy_from_slice(&[0x08, 0x00]);
    assert_eq!(network.sent(0x8000).pop(), Some(inputs));

    // The alarms were recorded in another connection, from the controller's other port.
    let alarm = |name| {
        let mut frame = capture(name);
        (frame[11], frame[21]) = (0x3F, 1);
        frame
    };
    let ours = |name| {
        let mut frame = capture(name)[18..].to_vec();
        frame[5] = 1;
        frame
    };
    network.tank.faults = Faults::NONE.with_channels(1 << 4);
    let mut notification = ours("alarm_diag_notif");
    // A broken wire of no particular width, where that device had a short circuit of one bit.
    (notification[45], notification[47]) = (0, 6);
    assert_eq!(network.wait(32).sent(0xFE01), [notification]);
    network.frame(&alarm("alarm_ack_rta_low_cpu")).frame(&alarm("alarm_diag_ack_cpu"));
    assert!(network.sent(0xFE01)[0].starts_with(&ours("alarm_ack_rta_low_dev")));

    for name in ["im0_read_req", "im0_read_req_if"] {
        let (mut request, mut accepted) = (capture(name), capture(&name.replace("req", "res")));
        for frame in [&mut request, &mut accepted] {
            frame[BLOCKS + 8..BLOCKS + 24].copy_from_slice(&call[BLOCKS + 8..BLOCKS + 24]);
        }
        request[UDP + 40] ^= name.len() as u8;
        let answer = &network.datagram(&request[UDP..])[0];
        assert_eq!(
            (answer.len(), &answer[80..170]),
            (accepted.len() - UDP, &accepted[UDP + 80..UDP + 170])
        );
    }
    network.frame(&alarm("alarm_err_rta_cpu_removed"));
    assert_eq!((network.stack.state(), &network.tank.outputs), (State::Waiting, &None));
}
