"""The instruments' own protocols, with pyserial over ptys and TCP."""

import contextlib
import functools
import operator
import os
import socket
import termios
import tty

import pytest
import serial
from pymodbus import FramerType
from pymodbus.client import ModbusTcpClient
from rig import PATIENCE, Cable, until


def checksum(data):
    return b"%02X" % functools.reduce(operator.xor, data)


@pytest.fixture(params=["pty", "tcp"])
def ports(request, run, cleanup, tmp_path):
    def start(options, *protocols):
        """Runs the protocols at once. Each may have options after a comma."""
        named = [protocol.partition(",") for protocol in protocols]
        if request.param == "tcp":
            flags = [f"--serial-tcp {name}:127.0.0.1:0{comma}{own}" for name, comma, own in named]
            program = run(" ".join([options, *flags]))
            urls = [f"socket://{program.places[name]}" for name, *_ in named]
        else:
            cables = [Cable(tmp_path / name) for name, *_ in named]
            urls = [cleanup.enter_context(contextlib.closing(it)).master_path for it in cables]
            flags = [f"--serial {name}:{tmp_path / name}{comma}{own}" for name, comma, own in named]
            program = run(" ".join([options, *flags]))
        opened = (serial.serial_for_url(url, timeout=PATIENCE) for url in urls)
        return program, *map(cleanup.enter_context, opened)

    return start


def test_a_laumas_calibrates_over_ascii_while_it_feeds_two_displays(ports):
    program, pc, fast, display = ports(
        "--profile laumas-tlb --capacity 50000 --division 1 --load 300",
        "ascii,address=2,response-delay=5",
        "continuous,baud=38400,hertz=300",
        "rip",
    )

    def ask(body):
        pc.write(b"$02" + body + checksum(b"02" + body) + b"\r")
        return pc.read_until(b"\r")

    assert ask(b"z") == b"&02000000t\\76\r"
    program.type("load 10300")
    until(lambda: ask(b"t")[3:9] == b"010000")
    assert ask(b"s020000") == b"&02020000t\\74\r"
    assert ask(b"NET") == b"&&02!\\23\r"
    assert fast.read_until(b"020000\r\n").endswith(b"\n020000\r\n")
    shown = b"N000000L020000"
    assert display.read_until(shown).endswith(shown)
    assert display.read(4) == b"\\" + checksum(shown) + b"\r"


def test_a_wt05_calibrates_a_cell_by_its_slave_protocol(ports):
    program, pc, stream = ports("--profile wt05 --cells 2 --load 2", "slave", "continuous")

    def ask(body):
        pc.write(b"\x02" + body + b"\x04")
        return pc.read_until(b"\x04")[1:-1]

    assert ask(b"Z1       0") == ask(b"Z200000000") == b"\x06"
    program.type("load 22")
    until(lambda: ask(b"N")[:18] == b"N    1000    10001")
    assert ask(b"S2       0    1500") == b"\x06"
    string = b"1    1000    1500"
    assert stream.read_until(string).endswith(b"\x02" + string)
    assert stream.read(4) == b"\x03" + checksum(string) + b"\x04"


def test_a_vi704_weighs_only_while_it_is_level_and_tells_every_port(ports, tmp_path):
    program, pc, automatic, printer, level = ports(
        f"--profile vi704 --load 20 --state {tmp_path}/state --set alibi=on"
        " --set metric=on --set stability-time=500",
        *["slave", "automatic", "print", "level"],
    )

    def last_weighing():
        pc.write(b"\x81P\x04")
        return pc.read_until(b"\x04")[10:-4]

    def tilt(slope):
        slopes = b"%8d%8d" % (0, slope)
        level.write(b"\x02" + slopes + b"\x03" + checksum(slopes) + b"\x04")

    tilt(-6)
    program.type("input 5 on")
    pc.write(b"\x81I\x04")
    assert pc.read_until(b"\x04")[:2] == b"\x81I" and last_weighing() == b"    0.00     0"
    until(lambda: tilt(5) or last_weighing() == b"   20.00     1")
    assert automatic.read_until(b"\x03") == b"\x022   20.00     1\x03"
    assert printer.read_until(b"\r\n\r\n").split(b"\r\n")[1:3] == [
        b"Codice 1",
        b"Peso Lordo 20.00 kg",
    ]


def test_rtu_frames_go_over_tcp(run):
    program = run("--profile laumas-w --load 4 --serial-tcp modbus-rtu:127.0.0.1:0,address=7")
    port = program.port("modbus-rtu-tcp")
    with ModbusTcpClient("127.0.0.1", port=port, framer=FramerType.RTU, timeout=PATIENCE) as client:
        assert client.read_holding_registers(7, count=2, device_id=7).registers == [0, 400]


def test_a_reader_that_stalls_gets_only_what_its_own_side_has_buffered(run, cleanup):
    reader, terminal = os.openpty()
    for descriptor in (reader, terminal):
        cleanup.callback(os.close, descriptor)
    tty.setraw(terminal)
    program = run(
        "--profile wt05 --cells 8 --load 8 --hertz 1000 --serial-tcp continuous:127.0.0.1:0"
        f" --serial continuous:{os.ttyname(terminal)},baud=921600,stop-bits=2"
    )
    assert termios.tcgetattr(terminal)[2] & termios.CSTOPB
    address = ("127.0.0.1", int(program.lines[1].rpartition(":")[2]))
    stalled = cleanup.enter_context(socket.socket())
    stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2048)
    stalled.connect(address)
    lively = cleanup.enter_context(socket.create_connection(address)).makefile("rb")
    lively.read(100_000)
    program.type("load 16")
    new = b"     200" * 8
    until(lambda: new in lively.read(7000))
    lively.read(70_000)

    for read in (stalled.recv, lambda size: os.read(reader, size)):
        received = b""
        while new not in received:
            received += read(4096)
        assert received.count(b"     100" * 8) < 8192 // 70
