"""What goes wrong in a plant, where that depends on the program's sockets, files and log."""

import fcntl
import os
import signal
import socket
import struct
import subprocess

import pytest
from pycomm3 import CIPDriver, Services
from rig import BUILD, CAN_OPTION, HELPERS, PATIENCE, output, until

QUICK = "--filter 1 --set stability-time=300"
TCP = f"--modbus-tcp 127.0.0.1:0 {QUICK}"
OUTPUTS, RESULT, COMMAND, OWN_OUTPUTS, WEIGHINGS = 8, 9, 10, 11, 160
FORCED_ON = 0x8001
TARE, WEIGH, SAVE, CALIBRATE_ZERO, CANCELLED = 7, 31, 99, 100, 14


class Client:
    """Modbus TCP by hand, since no library gives a request up or chooses its own address."""

    def __init__(self, port, host="127.0.0.1"):
        self.socket = socket.create_connection(("127.0.0.1", port), PATIENCE, (host, 0))
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def send(self, pdu):
        self.socket.sendall(struct.pack(">3HB", 0, 0, len(pdu) + 1, 1) + pdu)

    def reply(self):
        (length,) = struct.unpack(">4xHx", self.socket.recv(7, socket.MSG_WAITALL))
        return self.socket.recv(length - 1, socket.MSG_WAITALL)

    def read(self, address, kind=">H"):
        self.send(struct.pack(">B2H", 3, address, struct.calcsize(kind) // 2))
        return struct.unpack(kind, self.reply()[2:])[0]

    def begin_write(self, address, *words):
        self.send(
            struct.pack(f">B2HB{len(words)}H", 16, address, len(words), 2 * len(words), *words)
        )

    def write(self, address, *words):
        self.begin_write(address, *words)
        assert self.reply()[0] == 16

    def weights(self):
        return self.read(0, ">i"), self.read(2, ">i")

    def wait_for_rest(self):
        until(lambda: self.read(6) & 1 << 11)


@pytest.fixture
def client(cleanup):
    def connect(program, host="127.0.0.1", bus="modbus-tcp"):
        client = Client(program.port(bus), host)
        cleanup.enter_context(client.socket)
        return client

    return connect


@pytest.mark.parametrize("rest", [(0, 0, 0), ()], ids=["whole-image", "word-alone"])
def test_a_standing_zero_calibration_does_not_run_again_after_a_restart(
    run, client, tmp_path, rest
):
    options = f"{TCP} --state {tmp_path}/state"
    program = run(options)
    plc = client(program)
    plc.wait_for_rest()
    for word in (0, 0, CALIBRATE_ZERO, CALIBRATE_ZERO):
        plc.write(COMMAND, word, *rest)
    assert plc.read(RESULT) == 0x0100
    program.stop(signal.SIGKILL)

    plc = client(run(f"{options} --load 30"))
    plc.wait_for_rest()
    for _ in range(3):
        plc.write(COMMAND, CALIBRATE_ZERO, *rest)
    assert (plc.weights(), plc.read(RESULT)) == ((3000, 3000), 0x0100 | CANCELLED)
    plc.write(COMMAND, TARE, *rest)
    assert (plc.weights(), plc.read(RESULT)) == ((3000, 0), 0x0200)


def test_a_tool_s_first_command_runs_after_each_restart(run, client, tmp_path):
    for _ in range(2):
        program = run(f"{TCP} --state {tmp_path}/state --load 30")
        tool = client(program)
        tool.wait_for_rest()
        tool.write(COMMAND, TARE)
        assert tool.weights() == (3000, 0)
        program.stop()


@pytest.mark.parametrize("is_cyclic", [True, False], ids=["cyclic", "on-change-with-storage"])
def test_a_tare_that_stands_in_an_rpdo_is_passed_over(run, connect, client, tmp_path, is_cyclic):
    options = f"{CAN_OPTION} {TCP} {'' if is_cyclic else f'--state {tmp_path}/state'}"
    for load, words, weights in [(5, [0, TARE], (500, 0)), (30, [TARE], (3000, 3000))]:
        program = run(f"{options} --load {load}")
        master, hmi = connect(program), client(program)
        hmi.wait_for_rest()
        results = master.listen(0x381)
        master.send(0, [1, 1])
        for word in words * (1 + (is_cyclic and len(words) == 1)):
            master.send(0x201, struct.pack("<2Hi", word, 0, 0))
        until(lambda results=results: results.next()[5] == 1)
        assert hmi.weights() == weights
        program.stop()


def test_an_explicit_message_tares_at_once(run, client):
    program = run(f"--ethernet-ip 127.0.0.1:0 {TCP} --load 30")
    hmi, driver = client(program), CIPDriver("127.0.0.1")
    hmi.wait_for_rest()
    driver._cfg["port"] = program.port("ethernet-ip")
    with driver:
        assert driver.generic_message(
            Services.set_attribute_single,
            *(4, 100, 3),
            request_data=struct.pack("<2Hi", TARE, 0, 0),
            connected=False,
            route_path=False,
        )
    assert hmi.weights() == (3000, 0)


@pytest.mark.parametrize("visitors", [0, 100])
def test_an_hmi_that_only_reads_keeps_no_output_on(run, client, visitors):
    program = run(f"{TCP} --set master-timeout=300")
    for number in range(visitors):
        client(program, f"127.0.1.{number + 1}").write(COMMAND, 0)
    hmi, plc = client(program, "127.0.2.1"), client(program, f"127.0.2.{2 if visitors else 1}")
    plc.write(OWN_OUTPUTS, FORCED_ON)
    assert plc.read(OUTPUTS) == 1
    until(lambda: hmi.read(OUTPUTS) == 0, 10)


def test_a_tool_that_connects_anew_for_each_request_keeps_its_output_on(run, client):
    program = run(f"{TCP} --set master-timeout=1000")

    def once(request):
        tool = Client(program.port("modbus-tcp"))
        with tool.socket:
            return request(tool)

    once(lambda tool: tool.write(OWN_OUTPUTS, FORCED_ON))
    # The status word's bit 15 changes four times a second.
    for beat in range(10):
        until(lambda beat=beat: once(lambda tool: tool.read(6)) >> 15 == beat % 2)
    assert once(lambda tool: tool.read(OUTPUTS)) == 1


@pytest.mark.parametrize("closes", [True, False], ids=["closed", "half-open"])
def test_a_request_that_was_given_up_does_not_undo_a_later_one(run, client, tmp_path, closes):
    program = run(f"{TCP} --state {tmp_path}/state --set master-timeout=0")
    # The save hangs until somebody reads this.
    os.mkfifo(draft := tmp_path / "state/setup.new")
    old = client(program)
    old.write(COMMAND, 0)
    old.begin_write(COMMAND, SAVE)
    new = client(program)
    until(lambda: new.read(COMMAND) == SAVE)
    old.begin_write(OWN_OUTPUTS, FORCED_ON)
    if closes:
        old.socket.shutdown(socket.SHUT_WR)
    new.write(OWN_OUTPUTS, 0)
    assert draft.read_bytes()
    old.reply()
    assert (old.reply(), new.read(OUTPUTS)) == (b"\x90\x06", 0)


def test_a_log_that_nobody_reads_holds_up_neither_the_buses_nor_the_end(cleanup, tmp_path):
    unread, log = os.pipe()
    cleanup.callback(lambda: (os.close(unread), os.close(log)))
    os.write(log, bytes(fcntl.fcntl(log, fcntl.F_GETPIPE_SZ)))
    command = [BUILD / "tarebus", "run", *f"{TCP} --allow 127.0.0.1".split()]
    program = subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=log, text=True
    )
    cleanup.callback(program.kill)
    port = int(program.stdout.readline().rpartition(":")[2])
    # A stranger is worth a line.
    stranger, plc = Client(port, "127.0.0.2"), Client(port)
    with stranger.socket, plc.socket:
        plc.socket.settimeout(10)
        plc.write(OWN_OUTPUTS, FORCED_ON)
    program.terminate()
    assert program.wait(PATIENCE) == 0


def test_idle_readers_leave_descriptors_for_the_plc_and_its_saves(run, client, tmp_path):
    options = f"{TCP} --modbus-tcp-read-only 127.0.0.1:0 --state {tmp_path}/state"
    limited = ["sh", "-c", 'ulimit -n 256 && exec "$@"', "sh", BUILD / "tarebus", "run"]
    program = run(options, command=limited)
    plcs = [client(program, "127.0.0.2")]
    for _ in range(300):
        reader = client(program, bus="modbus-tcp-read-only")
    reader.socket.settimeout(10)
    reader.read(0)
    plcs.append(client(program, "127.0.0.3"))
    for plc in plcs:
        plc.socket.settimeout(10)
        plc.write(COMMAND, SAVE)
        assert plc.read(RESULT) == 0x0100


def test_readers_that_fill_the_listener_do_not_push_a_writer_out(run, client):
    program = run(f"{TCP} --max-connections 8")
    plc = client(program)
    plc.write(COMMAND, 0)
    for _ in range(20):
        client(program).read(0)
    plc.write(COMMAND, 0)


@pytest.mark.parametrize("failing", ["all", "folders"])
@pytest.mark.parametrize("alibi", ["on", "off"])
def test_what_is_refused_for_a_failed_sync_is_not_there_after_a_restart(
    run, client, tmp_path, failing, alibi
):
    shim, switch, state = tmp_path / "shim.so", tmp_path / "failing", tmp_path / "state"
    source = HELPERS / "failing_sync.c"
    output("cc", "-Wall", "-Wextra", "-Werror", "-shared", "-fPIC", "-o", shim, source)
    preloaded = ["env", f"LD_PRELOAD={shim}", f"TAREBUS_FAILING={switch}", BUILD / "tarebus", "run"]
    options = f"{TCP} --state {state} --set alibi={alibi} --set weighing-change=0 --load 5"
    program = run(options, command=preloaded)
    plc = client(program)
    plc.wait_for_rest()
    plc.write(COMMAND, WEIGH)
    switch.write_text(failing)
    for code in (0, WEIGH, CALIBRATE_ZERO):
        plc.begin_write(COMMAND, code)
        assert plc.reply()[0] == (0x90 if code else 16)
    assert (plc.read(RESULT), plc.weights()) == (0x030D, (500, 500))
    program.stop(signal.SIGKILL)

    plc = client(run(options))
    plc.wait_for_rest()
    assert (plc.read(WEIGHINGS, ">I"), plc.weights()) == (1, (500, 500))
    rows = output(BUILD / "tarebus", "export", "alibi", "--state", state).splitlines()
    assert len(rows) == 1 + (alibi == "on")


def test_a_scale_that_its_options_seal_takes_no_backup_and_no_calibration(run, client, tmp_path):
    program = run(f"{TCP} --state {tmp_path}/other --capacity 60")
    client(program).write(COMMAND, SAVE)
    backup = tmp_path / "backup"
    backup.write_text(output(BUILD / "tarebus", "backup", "--state", tmp_path / "other"))
    state = tmp_path / "state"
    program = run(f"--modbus-tcp 127.0.0.1:0 --state {state} --set metric=on")
    until((state / "audit").exists)
    program.stop()
    before = {file: file.read_bytes() for file in state.iterdir()}
    for command in (["restore", backup], ["calibrate"]):
        with pytest.raises(subprocess.CalledProcessError) as refused:
            output(BUILD / "tarebus", *command, "--state", state, input="")
        assert "--unseal" in refused.value.stderr
    assert {file: file.read_bytes() for file in state.iterdir()} == before
    output(BUILD / "tarebus", "restore", backup, "--state", state, "--unseal")
