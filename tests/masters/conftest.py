import contextlib
import itertools
import os

import pytest
from network import FarHost, Recording
from plc import Plc
from pymodbus import FramerType
from pymodbus.client import ModbusSerialClient, ModbusTcpClient
from rig import BUILD, CAN_OPTION, PATIENCE, Cable, Master, Program, output


@pytest.fixture
def cleanup():
    with contextlib.ExitStack() as stack:
        yield stack


@pytest.fixture
def run(cleanup, tmp_path):
    """Starts `tarebus run`, or another program that says `ready` as it does."""
    numbers = itertools.count()

    def start(options, command=(BUILD / "tarebus", "run")):
        program = Program([*command, *options.split()], tmp_path / f"{next(numbers)}.log")

        def check_and_stop():
            program.process.kill()
            program.process.wait()
            assert "panicked" not in program.log.read_text()

        cleanup.callback(check_and_stop)
        return program

    return start


@pytest.fixture
def connect(cleanup):
    def start(program):
        master = Master(program)

        def disconnect():
            # The program or its interface may be gone by now.
            with contextlib.suppress(Exception):
                master.network.disconnect()

        cleanup.callback(disconnect)
        return master

    return start


@pytest.fixture
def canopen_device(run, connect, tmp_path):
    """Starts the program on CANopen. Returns it, a master, and its node as its own EDS has it."""

    def start(options="", number=1):
        eds = tmp_path / "device.eds"
        eds.write_text(output(BUILD / "tarebus", "describe", "eds", *options.split()))
        program = run(f"{CAN_OPTION} {options}")
        master = connect(program)
        return program, master, master.node(eds, number)

    return start


@pytest.fixture(params=["tcp", "rtu", "ascii", "rtu-echo"])
def modbus_device(request, run, cleanup, tmp_path):
    def start(options=""):
        framing, _, echo = request.param.partition("-")
        if framing == "tcp":
            program = run(f"--modbus-tcp 127.0.0.1:0 {options}")
            client = ModbusTcpClient("127.0.0.1", port=program.port("modbus-tcp"), timeout=PATIENCE)
        else:
            cable = cleanup.enter_context(contextlib.closing(Cable(tmp_path / "tty", bool(echo))))
            program = run(f"--modbus-{framing} {tmp_path}/tty {echo and '--echo'} {options}")
            client = ModbusSerialClient(
                cable.master_path, framer=FramerType(framing), baudrate=9600, timeout=PATIENCE
            )
        return program, cleanup.enter_context(client)

    return start


@pytest.fixture
def plc(modbus_device, run, cleanup, tmp_path):
    """Starts a profile with storage, and with a filter that lets loads settle quickly."""

    def start(profile, options=""):
        state = f"--state {tmp_path}/state"
        quick = "--filter 1 --set stability-time=300 --set master-timeout=0"

        def restart_as_standard():
            port = run(f"--modbus-tcp 127.0.0.1:0 {state}").port("modbus-tcp")
            return cleanup.enter_context(ModbusTcpClient("127.0.0.1", port=port, timeout=PATIENCE))

        program, client = modbus_device(f"--profile {profile} {state} {quick} {options}")
        return Plc(program, client, f"--profile {profile} {options}", restart_as_standard)

    return start


@pytest.fixture
def record(cleanup, tmp_path):
    """Starts Wireshark on an interface."""
    return lambda interface: Recording(interface, tmp_path / f"{interface}.pcapng", cleanup)


@pytest.fixture
def far(cleanup, run):
    """A second host at the other end of a cable. This needs tests/helpers/with-veth."""
    return FarHost(cleanup, run)


def pytest_terminal_summary(terminalreporter):
    for report in terminalreporter.stats.get("skipped", []):
        terminalreporter.write_line(f"skipped: {report.nodeid}")


def pytest_sessionfinish(session):
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("CI") and reporter.stats.get("skipped"):
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
