"""What takes a kernel's CAN stack: remote frames, error frames, filters, and a bus with errors."""

import signal
import struct
import subprocess
from pathlib import Path

import pytest
from rig import CAN, CAN_OPTION, output, until

RESET = bytes(8)


def link(*words):
    output("ip", "link", *words)


def test_node_and_life_guarding_as_a_laumas_master_sets_them(canopen_device):
    _, master, node = canopen_device("--profile laumas-w")
    node.sdo[0x100C].raw, node.sdo[0x100D].raw = 100, 4
    states, emergencies = master.listen(0x701), master.listen(0x81)
    node.nmt.state = "OPERATIONAL"
    node.sdo[0x4000][2].raw = 0x8001
    for expected in (b"\x05", b"\x85", b"\x05"):
        master.send(0x701, remote=True)
        assert states.next() == expected
    assert emergencies.next()[:3] == b"\x30\x81\x11"
    master.send(0x701, remote=True)
    assert (states.next(), emergencies.next(), node.sdo[0x4101][4].raw) == (b"\xff", RESET, 0)


def test_can_utils_run_the_node_and_wireshark_understands_it(run, cleanup, tmp_path):
    log = tmp_path / "can.log"
    dump = subprocess.Popen(["candump", "-L", CAN], stdout=cleanup.enter_context(log.open("w")))
    cleanup.callback(dump.kill)
    until(lambda: output("cansend", CAN, "080#") or "080#" in log.read_text())
    program = run(f"{CAN_OPTION} --profile wt05 --load 2.58")
    for frame, answer in [
        ("601#4030910100000000", "581#4330910102010000"),
        ("601#4055550000000000", "581#8055550000000206"),
        ("000#0101", "181#020100000000"),
        ("7E5#0401000000000000", "7E5#04"),
        ("7E5#5E00000000000000", "7E4#5E01"),
    ]:
        output("cansend", CAN, frame)
        until(lambda answer=answer: answer in log.read_text())
    program.type("fault adc")
    until(lambda: "081#3050" in log.read_text())
    program.stop()

    decoded = output("tshark", "-r", log, "-d", "can.subdissector,canopen", "-V")
    for fact in [
        "Boot-up",
        "Initiate upload response",
        "Object does not exist",
        "PDO1 (tx)",
        "EMCY",
        "Inquire node-ID",
    ]:
        assert fact in decoded
    assert "Malformed" not in decoded


def test_the_kernel_passes_on_only_what_the_node_heeds(run, connect):
    def filters():
        rows = [
            row.split()
            for table in Path("/proc/net/can").glob("rcvlist_*")
            for row in table.read_text().splitlines()
        ]
        return {
            row[1][-3:] for row in rows if len(row) > 2 and row[0] == CAN and row[2] == "800007ff"
        }

    program = run(CAN_OPTION)
    assert filters() == {"000", "080", "181", "201", "281", "381", "601", "701", "7e5"}
    connect(program).send(0x601, struct.pack("<BHBI", 0x23, 0x1016, 1, 0x0009_0064))
    until(lambda: "709" in filters())


def test_error_frames_become_emergencies(canopen_device):
    _, master, _ = canopen_device()
    emergencies = master.listen(0x81)
    for error_frame, told in [
        ("20000004#0001000000000000", [b"\x10\x81", b"\0\0"]),
        ("20000004#0020000000000000", [b"\x20\x81"]),
        ("20000004#0040000000000000", [b"\0\0"]),
        ("20000040#0000000000000000", [b"\x40\x81", b"\0\0"]),
    ]:
        output("cansend", CAN, error_frame)
        assert [emergencies.next()[:2] for _ in told] == told


def test_frames_that_a_stalled_node_has_lost_raise_8110h_and_switch_the_outputs_off(canopen_device):
    program, master, node = canopen_device()
    emergencies, on = master.listen(0x81), struct.pack("<2Hi", 0, 0x8001, 0)
    node.nmt.state = "OPERATIONAL"
    master.send(0x201, on)
    until(lambda: node.sdo[0x2000][6].raw == 1)
    program.process.send_signal(signal.SIGSTOP)
    for _ in range(1000):
        master.send(0x80)
        master.send(0x201, on)
    master.send(0x201, bytes(8))
    program.process.send_signal(signal.SIGCONT)
    emergencies.expect(b"\x10\x81")
    assert node.sdo[0x2000][6].raw == 0
    until(lambda: "frames were lost" in program.log.read_text())


# The master loses its socket too.
@pytest.mark.filterwarnings("ignore::pytest.PytestUnhandledThreadExceptionWarning")
def test_the_node_survives_its_interface_going_down_or_away(canopen_device, connect):
    program, master, node = canopen_device("--load 3")
    for away, back in [
        (["set", CAN, "down"], []),
        (["delete", CAN], ["add", CAN, "type", "vcan"]),
    ]:
        node.sdo[0x1003][0].raw = 0
        node.nmt.state = "OPERATIONAL"
        node.sdo[0x2001][2].raw = 0x8001
        link(*away)
        if back:
            link(*back)
        link("set", CAN, "up")

        master = connect(program)
        master.listen(0x701).expect(b"\x7f")
        node = master.node(program.log.with_name("device.eds"))
        assert [
            node.sdo[index][sub].raw for index, sub in [(0x1003, 1), (0x2000, 6), (0x2000, 1)]
        ] == [0x8140, 0, 300]
    assert len(program.log.read_text().splitlines()) <= 3


def test_a_node_that_starts_on_a_dead_interface_boots_when_it_comes_up(run, connect):
    link("set", CAN, "down")
    program = run(CAN_OPTION)
    link("set", CAN, "up")
    assert connect(program).listen(0x701).expect(b"\x7f")


def test_a_full_transmit_queue_brings_no_flood_and_no_old_weights(canopen_device):
    program, master, node = canopen_device("--self-start --load 1 --modbus-tcp 127.0.0.1:0")
    # With no room in the queue, every send fails with ENOBUFS.
    output("tc", "qdisc", "add", "dev", CAN, "root", "pfifo", "limit", "0")
    try:
        until(lambda: "queue is full" in program.log.read_text())
        program.type("load 9")
        read = [
            "mbpoll",
            "-1",
            "-0",
            "-r",
            "1",
            "-o",
            "10",
            "-p",
            program.port("modbus-tcp"),
            "127.0.0.1",
        ]
        until(lambda: "\t900\n" in output(*read))
        grosses = master.listen(0x181)
    finally:
        output("tc", "qdisc", "delete", "dev", CAN, "root")
    assert [grosses.next()[:4] for _ in range(3)] == [struct.pack("<i", 900)] * 3
    assert node.sdo[0x9130][1].raw == 900
    assert len(program.log.read_text().splitlines()) == 1
