"""PROFINET, with the controller profinet-py and the tool pnio-dcp. Run it under with-veth."""

import contextlib
import dataclasses
import queue
import signal
import struct

import pnio_dcp
import pytest
from cyclic import QUICK, describe, layout, weigh_tare_vanish_and_return
from network import send_raw
from plc import setting_number
from profinet import dcp, rpc, rt
from profinet.cyclic import CyclicController
from profinet.exceptions import ProfinetError
from profinet.gsdml import load_gsdml
from profinet.util import ethernet_socket, get_mac, s2mac
from rig import PATIENCE, PROFILES, until

NAMED = "--profinet far --station-name scale-1"
CYCLE_MS, WATCHDOG_CYCLES = 16, 50


class Stoppable(CyclicController):
    status = None

    def _send_output_frame(self, data_status=None):
        super()._send_output_frame(data_status or self.status)

    def _send_stop_frames(self):
        """It is to vanish without a word."""


def find(name="scale-1"):
    with contextlib.closing(ethernet_socket("near", 3)) as raw:
        dcp.send_request(raw, get_mac("near"), dcp.PARAMS["name"], name.encode())
        ((mac, blocks),) = dcp.read_response(raw, get_mac("near"), PATIENCE, once=True).items()
        return dcp.DCPDeviceDescription(mac, blocks)


@pytest.fixture
def tool(cleanup):
    """Connects for records alone."""

    def connect(name="scale-1"):
        connection = cleanup.enter_context(rpc.RPCCon(find(name)))
        connection.connect(get_mac("near"))
        return connection

    return connect


class Controller:
    def __init__(self, cleanup, slots, outputs):
        self.slots, self.alarms, self.image, station = slots, queue.Queue(), {}, find()
        self.connection = cleanup.enter_context(rpc.RPCCon(station))
        setup = rpc.IOCRSetup(slots, 32, CYCLE_MS, WATCHDOG_CYCLES, WATCHDOG_CYCLES)
        ids = self.connection.connect(get_mac("near"), iocr_setup=setup)
        self.listener = self.connection.create_alarm_listener("near")
        self.listener.add_callback(self.alarms.put)
        self.listener.start()
        self.connection.prm_end()
        self.connection.application_ready(PATIENCE)
        streams = rt.build_iocr_configs(
            slots, ids.input_frame_id, ids.output_frame_id, 32, CYCLE_MS, 1000
        )
        self.cyclic = Stoppable("near", get_mac("near"), s2mac(station.mac), *streams)
        self.cyclic.on_input(lambda slot, _, data: self.image.update({slot: data}))
        self.send(outputs)
        self.cyclic.start()
        cleanup.callback(self.vanish)
        until(lambda: self.cyclic.stats.frames_sent > 1)

    def send(self, image):
        for slot in self.slots:
            if slot.output_length:
                self.cyclic.set_output_data(slot.slot, slot.subslot, image)

    def inputs(self):
        parts = [self.image.get(slot.slot) for slot in self.slots if slot.input_length]
        return all(parts) and b"".join(parts)

    def idle(self, is_idle):
        self.cyclic.status = 0x25 if is_idle else None

    def vanish(self):
        self.cyclic.stop()
        # It would wait a second for its thread, which ends by itself.
        self.listener._running = False
        if self.connection._ccontrol_socket:
            self.connection._ccontrol_socket.close()


def slots_of(options, folder):
    return load_gsdml(describe("gsdml", options, folder)).build_io_slots()


@pytest.mark.parametrize("profile", PROFILES)
def test_a_controller_weighs_tares_vanishes_and_returns(far, record, cleanup, tmp_path, profile):
    slots, image = slots_of(f"--profile {profile}", tmp_path), layout(profile, ">")
    sizes = [(slot.input_length, slot.output_length) for slot in slots[3:]]
    assert sizes == ([(16, 0), (2, 0), (0, 8)] if profile == "laumas-tlb" else [image.sizes])
    recording = record("near")
    program = far.run(f"{NAMED} --modbus-tcp {far.IP}:502 --profile {profile} {QUICK}")
    controller = weigh_tare_vanish_and_return(
        program, profile, image, lambda outputs: Controller(cleanup, slots, outputs)
    )
    controller.connection.disconnect()
    recording.finish(f"eth.src == {far.MAC}")
    ours = f"eth.src == {far.MAC} && !icmp"
    rows = recording.rows(ours, "pn_io.block_type", "lldp.port.id", "pn_io.error_code2")
    assert {"0x8101", "0x8102", "0x8103", "0x8110", "0x0112", "0x8114"} <= {
        it for row in rows for it in row[0].split(",")
    }
    assert "port-001.scale-1" in {row[1] for row in rows}
    # The device has aborted when the data stopped. With the WT 05 the test has not waited for
    # that, since it has no output to watch.
    assert profile == "wt05" or "5" in {row[2] for row in rows}


def test_other_modules_are_reported_and_get_no_data(far, record, cleanup, tmp_path):
    program, recording = far.run(f"{NAMED} --profile laumas-tlb {QUICK}"), record("near")
    slots = slots_of("--profile laumas-tlb", tmp_path)
    slots[3] = slots_of("--profile standard", tmp_path)[3]
    slots.append(dataclasses.replace(slots[4], slot=4))
    controller = Controller(cleanup, slots, bytes(8))
    until(lambda: controller.cyclic.is_input_good(2, 1))
    assert set(controller.image) == {2}
    assert "expects other modules" in program.log.read_text()
    differences = controller.connection.read_module_diff().modules
    assert [(it.slot_number, it.module_state) for it in differences] == [(1, 1), (4, 0)]

    with rpc.RPCCon(find()) as second, pytest.raises(ProfinetError):
        second.connect(bytes.fromhex("020000000009"), iocr_setup=rpc.IOCRSetup(slots))
    recording.finish(f"eth.src == {far.MAC}")
    assert recording.values("pn_io.module_state", "!icmp") == {"0x0000", "0x0001"}
    assert recording.rows("pn_io.error_code == 0xdb", "pn_io.error_code1", "pn_io.error_code2") == {
        ("64", "4")
    }


def test_a_broken_cell_and_a_silent_adc_raise_alarms(far, record, cleanup, tmp_path):
    program, recording = far.run(f"{NAMED} --cells 4"), record("near")
    controller = Controller(cleanup, slots_of("", tmp_path), bytes(8))

    def alarm_after(line):
        program.type(line)
        alarm = controller.alarms.get(timeout=PATIENCE)
        return (
            alarm.alarm_type,
            alarm.slot_number,
            alarm.items[0].channel_number,
            alarm.items[0].channel_error_type,
        )

    assert alarm_after("fault cell 3") == (1, 1, 2, 6)
    assert controller.connection.read(0, 1, 1, 0x800C).payload[20:26] == struct.pack(
        ">3H", 2, 0x2800, 6
    )
    assert alarm_after("fault none") == (12, 1, 2, 6)
    assert controller.connection.read(0, 0, 1, 0xF80C).payload == b""
    assert alarm_after("fault adc")[::3] == (1, 9)
    recording.finish(f"eth.src == {far.MAC}")
    assert recording.values("pn_io.channel_error_type") == {"0x0006", "0x0009"}
    assert recording.values("pn_rt.ds", f"eth.src == {far.MAC}") == {"0x35", "0x15"}


def test_records_have_the_identity_the_neighbour_and_the_settings(far, record, tool, tmp_path):
    options = f"{NAMED} --state {tmp_path}/state --profinet-vendor-id 0x1234 --serial-number 4711"
    program, recording = far.run(options), record("near")
    neighbour = b"\x02\x07\x07switch\x04\x09\x07port-005\x06\x02\x00\x14\x00\x00"
    send_raw("near", 0x88CC, neighbour, bytes.fromhex("0180c200000e"), get_mac("near"))
    connection = tool()
    im0 = connection.read_im0()
    assert (im0.vendor_id_high, im0.vendor_id_low, im0.im_serial_number) == (
        0x12,
        0x34,
        b"4711".ljust(16),
    )
    tags = {
        0xAFF0 + number: struct.pack(">HHH", 0x20 + number, length + 2, 0x100) + text.ljust(length)
        for number, length, text in [
            (1, 54, b"silo"),
            (2, 16, b"2026-01-01 12:00"),
            (3, 54, b"flour"),
        ]
    }
    for index, tag in tags.items():
        connection.write(0, 0, 1, index, tag)

    index = 1000 + setting_number("filter")
    connection.write(0, 1, 1, index, struct.pack(">i", 7))
    assert connection.read(0, 1, 1, index).payload == struct.pack(">i", 7)
    for place, data in [
        ((1, 1, index), struct.pack(">i", 77)),
        ((1, 1, index), b"\0"),
        ((1, 1, 5), bytes(4)),
        ((2, 1, index), bytes(4)),
        ((0, 1, 0xAFF0), bytes(60)),
    ]:
        with pytest.raises(ProfinetError):
            connection.write(0, *place, data)
    assert [(it.slot, it.subslot) for it in connection.discover_slots()] == [
        (0, 1),
        (0, 0x8000),
        (0, 0x8001),
        (1, 1),
    ]
    # It misplaces the padding before the neighbours, so Wireshark reads those.
    assert [port.port_id for port in connection.read_pd_real_data().ports] == ["port-001"]
    for place in [
        (0, 1, 0xF840),
        (0, 1, 0xF821),
        (1, 1, 0x8028),
        (0, 0x8001, 0x802A),
        (0, 0x8000, 0x8080),
    ]:
        assert connection.read_implicit(0, *place).payload
    recording.finish(f"eth.src == {far.MAC}")
    neighbour = "pn_io.peer_port_id", "pn_io.peer_chassis_id"
    assert recording.rows(neighbour[0], *neighbour) == {("port-005", "switch")}
    errors = recording.values("pn_io.error_code1", "pn_io.error_code == 0xdf")
    assert set(map(int, errors)) == {0xB0, 0xB1, 0xB2, 0xB6, 0xB7}

    program.stop(signal.SIGKILL)
    connection.close()
    far.run(options)
    connection = tool()
    assert {index: connection.read(0, 0, 1, index).payload for index in tags} == tags


@pytest.fixture
def setter(far):
    """pnio-dcp, which waits out its time-out after each search and each change."""
    setter = pnio_dcp.DCP(far.NEAR)
    setter.waiting_time = 0
    return setter


def test_a_tool_gives_a_name_and_an_address_that_outlast_a_restart(
    far, record, setter, tool, tmp_path
):
    options = f"--profinet far --profinet-set-address --state {tmp_path}/state"
    program, recording = far.run(options), record("near")
    (found,) = until(lambda: setter.identify_all(timeout=1.5))
    assert (found.MAC, found.name_of_station, found.IP) == (far.MAC, "", far.IP)
    assert setter.set_name_of_station(far.MAC, "silo-3")
    for ip in ["10.9.0.7", "10.9.0.8"]:
        assert setter.set_ip_address(far.MAC, [ip, "255.255.255.0", ip])
    assert not setter.set_ip_address(far.MAC, ["10.9.0.255", "255.255.255.0", "0.0.0.0"])
    assert setter.blink(far.MAC)
    until(lambda: "looking for this device: silo-3" in program.log.read_text())

    def addresses():
        return far.ip("-4 -brief address show far").split()[2:]

    assert addresses() == [f"{far.IP}/24", "10.9.0.8/24"]
    assert program.stop() == 0
    assert addresses() == [f"{far.IP}/24"]
    program = far.run(options)
    assert (setter.get_name_of_station(far.MAC), setter.get_ip_address(far.MAC)) == (
        "silo-3",
        "10.9.0.8",
    )
    assert tool("silo-3").read_im0().order_id.strip() == b"tarebus scale"

    assert setter.reset_to_factory(far.MAC)
    assert addresses() == [f"{far.IP}/24"]
    program.stop(signal.SIGKILL)
    far.run(options)
    assert (setter.get_name_of_station(far.MAC), setter.get_ip_address(far.MAC)) == ("", far.IP)
    recording.finish(f"eth.src == {far.MAC}")


def test_the_address_of_the_host_is_not_changed_unless_that_is_allowed(far, setter):
    program, before = far.run(NAMED), far.ip("-4 address")
    assert setter.set_ip_address(far.MAC, ["10.9.0.7", "255.255.255.0", "0.0.0.0"]).code == 5
    assert far.ip("-4 address") == before
    assert "controllers may not set addresses here" in program.log.read_text()
    assert setter.set_ip_address(far.MAC, [far.IP, "255.255.255.0", far.IP])


def test_it_is_found_again_after_its_interface_was_down(far, setter):
    far.run(NAMED)
    far.ip("link set far down")
    far.ip("link set far up")
    assert until(lambda: setter.identify_all(timeout=1))[0].name_of_station == "scale-1"


def test_it_has_the_mac_address_of_a_new_interface_and_keeps_its_ip_address(far, setter):
    program, mac = far.run(f"{NAMED} --profinet-set-address"), "02:00:00:00:00:07"
    assert setter.set_ip_address(far.MAC, ["10.9.0.7", "255.255.255.0", "10.9.0.7"])
    far.replace_cable(mac)
    until(lambda: "far: the interface is up" in program.log.read_text())
    until(lambda: "10.9.0.7" in far.ip("-4 address"))
    station = find()
    assert (station.mac, station.ip) == (mac, "10.9.0.7")
