use super::*;

#[test]
fn it_goes_through_the_states_as_it_is_told_and_ignores_what_is_out_of_turn() {
    use State::*;
    let mut network = Network::new();
    network.wait(4999);
    assert_eq!((network.node.state(), network.command(0x24)), (NotActive, NotActive));
    network.wait(1);
    assert_eq!(network.node.state(), BasicEthernet);
    for (frame, state) in
        [(IDENT, PreOperational1), (IDENT, PreOperational1), (SOC, PreOperational2)]
    {
        network.send(frame);
        assert_eq!(network.node.state(), state);
    }
    #[rustfmt::skip]
    let steps = [
        (0x21, PreOperational2), (0x24, ReadyToOperate), (0x23, ReadyToOperate), (0x21, Operational),
        (0x22, Stopped), (0x21, Stopped), (0x23, PreOperational2), (0x28, NotActive),
    ];
    for (command, state) in steps {
        assert_eq!(network.command(command), state, "{command:02X}");
        let is_polled = !matches!(state, Stopped | NotActive);
        assert_eq!(network.send(OUTPUTS).is_empty(), !is_polled);
        assert_eq!(network.tank.outputs.is_some(), state == Operational);
    }
}

#[test]
fn a_command_is_for_the_nodes_that_it_names_and_from_the_managing_node_alone() {
    let mut network = Network::connected();
    for frame in
        ["06 08 F0 04 24 00", "06 09 01 04 24 00", "06 FF F0 04 44 00 FFFD", "06 FF F0 04 44 00 FF"]
    {
        network.send(frame);
        assert_eq!(network.node.state(), State::PreOperational2);
    }
    network.send("06 FF F0 04 44 00 0002");
    assert_eq!(network.node.state(), State::ReadyToOperate);
}

#[test]
fn inputs_are_ready_in_operational_alone() {
    assert_eq!(
        Network::connected().send(OUTPUTS)[..13],
        bytes("04 FF 09 5D 00 00 00 00 0300 101112")
    );
    let mut network = Network::operational(&[]);
    assert_eq!(network.send(OUTPUTS)[..13], bytes("04 FF 09 FD 01 00 00 00 0300 101112"));
    assert_eq!(network.send(&OUTPUTS.replace("03 09", "03 08")), []);
}

#[test]
fn outputs_that_are_not_ready_or_do_not_fit_are_made_safe() {
    for (poll, acts, error) in [
        ("01 00 0F 00 0300 AABBCC", true, ""),
        ("00 00 00 00 0200 AABB", false, ""),
        ("01 00 10 00 0200 AABB", false, "mapping version 10h"),
        ("01 00 00 00 0100 AABB", false, "too short"),
    ] {
        let mut network = Network::operational(&[]);
        assert_eq!(network.send(&format!("03 09 F0 00 {poll}"))[3], 0xFD);
        assert_eq!(network.tank.outputs, acts.then(|| bytes("AABB")));
        let found = network.node.take_trouble().map(|it| it.to_string()).unwrap_or_default();
        assert!(found.contains(error) && found.is_empty() == error.is_empty());
    }
}

#[test]
fn two_lost_cycles_in_a_row_end_the_exchange_and_single_ones_are_forgiven() {
    let mut network = Network::operational(&[]);
    for pause in [[20, 10, 10, 10, 10, 10, 10, 10, 14]; 5].concat() {
        network.wait(pause);
        network.send_all(&[SOC, OUTPUTS]);
    }
    network.wait(24);
    assert_eq!(network.node.state(), State::Operational);
    network.wait(1);
    assert_eq!((network.node.state(), &network.tank.outputs), (State::PreOperational1, &None));
    assert_eq!(network.node.take_trouble(), Some(Trouble::LostCycle));
    assert_eq!(network.send(STATUS)[6..22], bytes("1D 000000 11 00000000000000 0290 4582"));

    network.start();
    assert_eq!(network.send(STATUS)[10..22], [0; 12]);
    network.connect();
    assert_eq!(network.sdo(2, "0B1C 01 00"), Ok(bytes("07000000")));
}

#[test]
fn a_stopped_node_misses_no_polls_but_notices_when_the_cycle_ends() {
    let mut network = Network::operational(&[]);
    network.command(0x22);
    network.send_all(&[SOC; 5]);
    assert_eq!(network.node.state(), State::Stopped);
    network.wait(25);
    network.connect();
    assert_eq!(network.sdo(2, "0110 00 00"), Ok(vec![0x11]));
}

#[test]
fn a_cycle_without_polls_ends_the_exchange() {
    let mut network = Network::operational(&[]);
    for state in [State::Operational, State::Operational, State::PreOperational1] {
        network.send(SOC);
        assert_eq!(network.node.state(), state);
    }
    assert_eq!(
        (network.node.take_trouble(), network.tank.outputs),
        (Some(Trouble::LostPolls), None)
    );
}

#[test]
fn with_the_watch_switched_off_the_outputs_still_end() {
    let mut network = Network::operational(&["0B1C 03 00 00000000"]);
    network.wait(4999);
    assert!(network.node.has_outputs());
    network.wait(1);
    assert_eq!((network.node.state(), network.tank.outputs), (State::Operational, None));
}

#[test]
fn the_ident_response_has_the_configurations_date_until_a_reset_forgets_it() {
    let mut network = Network::operational(&["2010 01 00 44332211"]);
    let ident = network.send(IDENT);
    assert_eq!((ident.len(), &ident[54..58]), (162, &bytes("44332211")[..]));
    assert_eq!(
        ident[..24],
        bytes("06 FF 09 01 00 00 FD 00 20 00 25000000 2C01 2400 2400 80841E00")
    );
    network.command(0x29);
    assert_eq!([network.send(IDENT).len(), network.send(IDENT)[54].into()], [0, 0]);
}

#[test]
fn news_toggles_a_flag_once_the_last_has_been_acknowledged() {
    let mut network = Network::operational(&[]);
    let flags =
        |network: &mut Network, flags| network.send(&format!("05 FF F0 FD {flags} 00 02 09"))[4];
    assert_eq!(["02", "00"].map(|it| flags(&mut network, it)), [0x08, 0]);
    network.wait(100);
    assert_eq!(flags(&mut network, "00"), 0x10);
    network.start();
    assert_eq!(["00", "04", "00"].map(|it| flags(&mut network, it)), [0x10, 0, 0]);
}
