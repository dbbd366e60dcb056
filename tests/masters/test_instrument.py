"""Storage, the seal, records and batching in the running program, through the standard profile."""

import csv
import io
import itertools
import random
import shutil
import signal
import subprocess
import threading

import canopen
import pytest
from pymodbus.client import ModbusTcpClient
from pymodbus.exceptions import ModbusException
from rig import BUILD, PATIENCE, ROOT, output, until

STABLE, VALID, NOT_READY = 1 << 11, 1 << 13, 1 << 14
STORAGE_FAILED, SEALED, WRONG_CODE, UNCHANGED = 13, 15, 16, 20
CAPACITY, ZERO_RANGE, SETPOINT = 1, 14, 100
ALIBI = "--set alibi=on --set weighing-change=0 --load 12.5"


class Plc:
    def __init__(self, program):
        self.program = program
        port = program.port("modbus-tcp")
        self.client = ModbusTcpClient("127.0.0.1", port=port, timeout=PATIENCE, retries=0)

    def word(self, address):
        return self.client.read_holding_registers(address).registers[0]

    def values(self, number, count=1):
        words = self.client.read_holding_registers(100 + 2 * number, count=2 * count).registers
        return [high << 16 | low for high, low in zip(words[::2], words[1::2], strict=True)]

    def settings(self, number, count=1):
        return self.values(450 + number, count)

    def set(self, number, *values):
        words = [word for value in values for word in divmod(value, 1 << 16)]
        return self.client.write_registers(1000 + 2 * number, words)

    def command(self, code, argument=0):
        """Returns the refusal, or 0."""
        self.client.write_register(10, 0)
        before = self.word(9) >> 8
        self.client.write_registers(10, [code, 0, *divmod(argument, 1 << 16)])
        until(lambda: self.word(9) >> 8 != before)
        return self.word(9) & 0xFF

    def load(self, kilograms):
        self.program.type(f"load {kilograms}")
        until(lambda: self.word(1) == kilograms * 100 and self.word(6) & STABLE)


@pytest.fixture
def state(tmp_path):
    return tmp_path / "state"


@pytest.fixture
def start(run, cleanup, state):
    def start(options=""):
        plc = Plc(run(f"--modbus-tcp 127.0.0.1:0 --state {state} {options}"))
        cleanup.enter_context(plc.client)
        return plc

    return start


def tarebus(*words):
    return output(BUILD / "tarebus", *words)


def refusal(*words):
    with pytest.raises(subprocess.CalledProcessError) as failed:
        tarebus(*words)
    return failed.value.stderr


def export(table, state):
    return list(csv.DictReader(io.StringIO(tarebus("export", table, "--state", state))))


def test_a_kill_at_any_moment_loses_nothing_that_was_acknowledged(start, state):
    chance, numbers = random.Random(5), itertools.count(1)
    saved, tried, ids = 0, 0, []
    for _ in range(25):
        plc = start(f"{ALIBI} --set stability-time=10 --filter 0")
        found = plc.settings(SETPOINT, 8)
        assert found in ([saved] * 8, [tried] * 8)
        saved = tried = found[0]
        until(lambda plc=plc: plc.word(6) & STABLE)
        killer = threading.Timer(chance.uniform(0, 0.15), plc.program.process.kill)
        killer.start()
        with pytest.raises((ModbusException, ConnectionError)):
            while True:
                plc.set(SETPOINT, *[tried := next(numbers)] * 8)
                assert plc.command(99) == 0
                saved = tried
                assert plc.command(31) == 0
                ids += plc.values(10)
        killer.join()
        plc.program.process.wait()

    rows = export("alibi", state)
    assert ids == sorted(set(ids)) and len(ids) > 10
    assert set(ids) <= {int(row["id"]) for row in rows}
    assert {row["net"] for row in rows} == {"12.50"}
    [totals] = export("totals", state)
    assert (int(totals["weighings"]), float(totals["net"])) == (len(rows), 12.5 * len(rows))


def test_a_full_disk_is_an_error_to_the_master_and_costs_no_record(start, state):
    plc = start(ALIBI)
    assert (plc.command(99), plc.command(31)) == (0, 0)
    saved = (state / "setup").read_bytes()
    (state / "setup.new").symlink_to("/dev/full")
    (state / "alibi").rename(state / "moved")
    (state / "alibi").symlink_to("/dev/full")
    plc.set(SETPOINT, 777)
    plc.client.write_register(10, 0)
    assert plc.client.write_register(10, 99).exception_code == 4
    assert (plc.command(99), plc.command(31)) == (STORAGE_FAILED, STORAGE_FAILED)
    assert (plc.values(10), plc.values(30), (state / "setup").read_bytes()) == ([1], [1], saved)
    assert "No space left" in plc.program.log.read_text()

    (state / "setup.new").unlink()
    (state / "moved").replace(state / "alibi")
    assert (plc.command(99), plc.command(31)) == (0, 0)
    assert [row["id"] for row in export("alibi", state)] == ["1", "3"]


def test_damage_is_a_fault_until_a_backup_is_restored(start, state, tmp_path):
    plc, backup = start("--load 3"), tmp_path / "backup.txt"
    plc.set(SETPOINT, 777)
    assert plc.command(99) == 0
    backup.write_text(tarebus("backup", "--state", state))
    assert "another process uses it" in refusal("restore", backup, "--state", state)
    assert plc.program.stop(signal.SIGINT) == 0

    (state / "setup").write_bytes(b"torn")
    plc = start("--load 3")
    assert (plc.word(1), plc.word(6) & (VALID | NOT_READY)) == (0, NOT_READY)
    assert plc.command(99) == STORAGE_FAILED
    assert "setup: it is damaged" in plc.program.log.read_text()
    assert "setup: it is damaged" in refusal("backup", "--state", state)
    plc.program.stop()

    tarebus("restore", backup, "--state", state)
    assert (state / "setup.damaged").read_bytes() == b"torn"
    plc = start("--load 3")
    assert (plc.word(1), plc.settings(SETPOINT)) == (300, [777])


def test_a_damaged_weighing_is_exported_as_such(start, state):
    plc = start(ALIBI)
    assert [plc.command(31) for _ in range(3)] == [0] * 3
    with (state / "alibi").open("r+b") as alibi:
        alibi.seek(2 * 32 + 9)
        alibi.write(b"\x01")
    with pytest.raises(subprocess.CalledProcessError) as failed:
        tarebus("export", "alibi", "--state", state)
    rows = list(csv.DictReader(io.StringIO(failed.value.stdout)))
    assert [(row["net"], bool(row["error"])) for row in rows] == [
        ("12.50", False),
        ("", True),
        ("12.50", False),
    ]
    assert (plc.command(30, 2), plc.command(30, 3), plc.values(24)) == (23, 0, [1250])


def test_the_seal_holds_on_each_bus_and_against_a_restore(canopen_device, cleanup, state, tmp_path):
    options = f"--modbus-tcp 127.0.0.1:0 --state {state} --set metric=on --seal-code 4711"
    program, _, node = canopen_device(options)
    plc, backup = Plc(program), tmp_path / "backup.txt"
    cleanup.enter_context(plc.client)
    node.store()
    backup.write_text(tarebus("backup", "--state", state))
    assert "canopen-" in backup.read_text()

    assert plc.set(ZERO_RANGE, 10).exception_code == 3
    assert (plc.command(100), plc.command(20_000 + ZERO_RANGE, 10)) == (SEALED, SEALED)
    with pytest.raises(canopen.SdoAbortedError, match="08000022"):
        node.sdo[0x3000 + ZERO_RANGE].raw = 10
    assert not plc.set(SETPOINT, 5).isError()

    assert (plc.command(1007, 1234), plc.command(1007, 4711)) == (WRONG_CODE, 0)
    node.sdo[0x3000 + ZERO_RANGE].raw = 10
    assert plc.command(1000) == 0
    assert (node.sdo[0x2100 + 40].raw, plc.command(100)) == (3, SEALED)
    program.stop()

    assert "add --unseal" in refusal("restore", backup, "--state", state)
    tarebus("restore", backup, "--state", state, "--unseal")
    trail = export("audit", state)
    assert [(row["event"], row["operator"]) for row in trail] == [
        ("found", "0"),
        ("opened", "7"),
        ("sealed", "7"),
        ("opened", "0"),
        ("sealed", "0"),
    ]
    checksums = [row["checksum"] for row in trail]
    assert checksums[0] == checksums[4] != checksums[2]
    assert all(row["time"].endswith("Z") for row in trail)


def test_unseal_opens_the_seal_for_one_run(start):
    plc = start("--set metric=on --unseal")
    assert plc.command(100) == 0
    plc.program.stop()
    assert start().command(100) == SEALED


def test_a_set_up_goes_from_one_scale_to_another_over_the_bus(start, run, cleanup):
    first = start("--capacity 60 --set stored-tare-2=1.5")
    second = Plc(run("--modbus-tcp 127.0.0.1:0"))
    cleanup.enter_context(second.client)
    assert first.command(400) == 0
    for at in range(4000, 4000 + first.word(5), 100):
        second.client.write_registers(
            at, first.client.read_holding_registers(at, count=100).registers
        )
    assert (second.command(401), second.settings(CAPACITY)) == (0, [6000])
    assert (second.command(372), second.word(23)) == (0, 150)


def test_pieces_are_counted_and_each_load_is_weighed_once(start):
    plc = start()
    plc.load(2)
    assert (plc.command(33, 50), plc.command(31), plc.command(31)) == (0, 0, UNCHANGED)
    plc.load(3)
    assert (plc.values(1), plc.command(31), plc.values(30, 3)) == ([75], 0, [2, 500, 0])


def test_a_batch_is_fed_by_the_hopper_and_does_not_resume_after_a_kill(start, state):
    options = (
        "--set batch-program=load --set output-function-1=feed --set output-function-2=cycle-end"
        " --flow 1=2 --flow 2=-50 --formula 1=1:3 --formula 2=1:90"
    )
    plc = start(options)
    assert plc.command(201) == 0
    until(lambda: plc.values(50) == [0])
    target, fed = plc.values(62, 2)
    assert target == 300 < fed < 600
    [row] = export("consumption", state)
    assert (row["product"], round(float(row["consumed"]) * 100)) == ("1", fed)
    assert export("production", state)[0]["cycles"] == "1"

    plc.set(602, 2)
    assert plc.command(201) == 0
    until(lambda: plc.word(8) == 1)
    plc.program.stop(signal.SIGKILL)
    plc = start(options)
    interrupted, not_now = 6, 24
    assert (plc.values(50, 4), plc.word(8)) == ([0, 0, interrupted, 2], 0)
    assert (plc.command(201), plc.command(203)) == (not_now, not_now)
    assert (plc.command(204), plc.values(52)) == (0, [0])


def test_a_lost_master_lets_go_of_the_analog_output(start):
    plc = start("--set analog-range=4-20mA --set master-timeout=300 --load 25")
    assert (plc.values(3), plc.command(40, 10_000)) == ([8_000_000], 0)
    assert plc.values(3) == [20_000_000]
    # Each look is a sign of life, so look ever less often.
    pauses = (0.1 * 2**n for n in itertools.count())
    until(lambda: not threading.Event().wait(next(pauses)) and plc.values(3) == [8_000_000])


def test_the_dosing_example_converges():
    doses = [float(line.split()[2]) for line in output(BUILD / "examples/dosing").splitlines()]
    assert doses[0] > 20.1
    assert doses[1:] == pytest.approx([20] * 19, abs=0.011)


def test_the_files_of_format_1_open_whole(start, state, tmp_path):
    fixtures = ROOT / "tests/fixtures/format-1"
    shutil.copytree(fixtures / "state", state)
    shutil.copy(fixtures / "adc", state)
    assert 'the ADC "sim", not' in refusal("run", "--adc", "hx711:/dev/null", "--state", state)
    for table in ["alibi", "audit", "totals", "consumption", "production"]:
        expected = (fixtures / f"{table}.csv").read_text()
        assert tarebus("export", table, "--state", state) == expected
    tarebus("restore", fixtures / "backup.txt", "--state", tmp_path / "new", "--unseal")
    assert (tmp_path / "new/canopen-socketcand0").exists()
    plc = start("--socketcand 127.0.0.1:0")
    assert "node id is 9" in plc.program.log.read_text()
    assert plc.settings(CAPACITY) == [6000]
    assert (plc.settings(ZERO_RANGE), plc.settings(SETPOINT, 2), plc.word(23)) == (
        [15],
        [0, 1234],
        200,
    )
    assert (plc.command(30, 3), plc.values(24), plc.command(100)) == (0, [1000], SEALED)
