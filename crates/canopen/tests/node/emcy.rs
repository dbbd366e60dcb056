use tarebus_canopen::{BusEvent, Pattern};

use super::*;

const HOT: &str = "085#1042090000000000";
const RESET: &str = "085#0000000000000000";

impl Bus {
    fn heat(&mut self, hot: bool) -> Vec<String> {
        self.tank.hot = hot;
        self.drain()
    }

    fn event(&mut self, event: BusEvent) -> Vec<String> {
        self.node.bus_event(self.now, event, &mut self.tank);
        self.drain()
    }
}

#[test]
fn an_error_is_told_once_kept_in_the_history_and_reset() {
    let mut bus = Bus::new();
    assert_eq!(bus.heat(true), [HOT]);
    assert_eq!((bus.wait(5000).len(), bus.read(0x1001, 0)), (0, Ok(0x09)));
    assert_eq!(bus.heat(false), [RESET]);
    bus.send("080#01");
    assert_eq!(
        [0, 1, 2, 3].map(|sub| bus.read(0x1003, sub)),
        [Ok(2), Ok(0x8240), Ok(0x4210), Err(0x0800_0024)]
    );
    assert_eq!([bus.write(0x1003, 0, 1), bus.write(0x1003, 0, 0)], [Err(0x0609_0030), Ok(())]);
    assert_eq!(bus.read(0x1003, 0), Ok(0));
}

#[test]
fn an_error_that_flaps_is_held_to_the_inhibit_time_and_ends_reset() {
    let mut bus = Bus::new();
    assert_eq!(bus.configure(&[(0x1015, 0, 1000)]).heat(true), [HOT]);
    for n in 0..101 {
        assert_eq!(bus.heat(n % 2 == 1), NOTHING);
    }
    assert_eq!(
        (bus.wait(99).len(), bus.wait(1), bus.wait(1000)),
        (0, vec![HOT.into()], vec![RESET.into()])
    );
    assert_eq!(bus.read(0x1003, 0), Ok(8));
}

#[test]
fn an_error_is_told_again_after_a_reset_and_late_if_it_came_while_stopped() {
    let mut bus = Bus::new();
    bus.send("000#0205");
    assert_eq!(bus.heat(true), NOTHING);
    assert_eq!(bus.send("000#8005"), [HOT]);
    assert_eq!(bus.send("000#8205"), ["705#00", HOT]);
}

#[test]
fn the_cob_id_moves_only_while_emcy_is_off() {
    let mut bus = Bus::new();
    assert_eq!(bus.write(0x1014, 0, 0xA5), Err(0x0609_0030));
    assert_eq!(bus.configure(&[(0x1014, 0, 0x8000_0085)]).heat(true), NOTHING);
    bus.heat(false);
    assert_eq!(bus.configure(&[(0x1014, 0, 0xA5)]).heat(true), [HOT.replace("085", "0A5")]);
}

#[test]
fn bus_off_makes_outputs_safe_and_is_reported_when_it_is_over() {
    let mut bus = Bus::operational();
    bus.configure(&[(0x1017, 0, 100), (0x2001, 0, 1)]).event(BusEvent::Off);
    assert_eq!(
        (bus.wait(10_000).len(), bus.tank.valve, bus.node.indicators().error),
        (0, 0, Pattern::On)
    );
    assert_eq!(bus.event(BusEvent::Active), ["085#4081110000000000", RESET, "705#7F"]);
}

#[test]
fn error_passive_and_overrun_are_reported() {
    let mut bus = Bus::new();
    assert_eq!(bus.event(BusEvent::Overrun), ["085#1081110000000000", RESET]);
    assert_eq!(bus.event(BusEvent::Passive), ["085#2081110000000000"]);
    assert_eq!(bus.event(BusEvent::Warning), [RESET]);
    assert_eq!(bus.node.indicators().error, Pattern::Flashes(1));
}

#[test]
fn no_write_switches_an_output_on_while_a_watch_has_the_master_lost() {
    let sync = (&[(0x1006, 0, 10_000)], "080#");
    let heartbeat = (&[(0x1016, 1, 0x0001_0010)], "701#05");
    for (watch, sign_of_life) in [sync, heartbeat] {
        let mut bus = Bus::operational();
        // The node stays operational.
        bus.configure(watch).configure(&[(0x1029, 1, 1)]).send(sign_of_life);
        bus.wait(100);
        bus.send("205#010000");
        assert_eq!(bus.tank.valve, 0);
        assert_eq!((bus.write(0x2001, 0, 1), bus.tank.valve), (Ok(()), 0));
        bus.send(sign_of_life);
        bus.send("205#010000");
        assert_eq!(bus.tank.valve, 1);
    }
}

#[test]
fn lost_frames_switch_the_outputs_off_until_they_are_sent_again() {
    let mut bus = Bus::operational();
    bus.send("205#010000");
    assert!(bus.event(BusEvent::Overrun)[0].starts_with("085#1081"));
    assert_eq!(bus.tank.valve, 0);
    bus.send("205#010000");
    assert_eq!(bus.tank.valve, 1);
}
