"""All buses at once, with their masters killed and restarted. Run it under with-veth or with-vcan.

TAREBUS_SOAK is for how many seconds; without it, until each master has been through that twice.
"""

import contextlib
import os
import random
import subprocess
import sys
import time
from pathlib import Path

from pymodbus.client import ModbusTcpClient
from rig import CAN, HELPERS, PATIENCE, Cable, output, until

# The tare in digits, and the exit status of a master that has seen the scale do something wrong.
TARE, WRONG = 100, 3
SECONDS = int(os.environ.get("TAREBUS_SOAK", 0))
# With that time-out, a stalled machine does not fault the scale.
SCALE = "--load 1 --filter 0 --node-id 5 --set sample-rate=1000 --set adc-timeout=10000"


class Victim:
    def __init__(self, cleanup, folder, bus, place):
        self.file, self.log = folder / bus, folder / f"{bus}.log"
        self.command = [sys.executable, HELPERS / "soak_master.py", bus, folder, place]
        self.kills, self.random = 0, random.Random(bus)
        self.file.write_text("0")
        self.start()
        cleanup.callback(lambda: self.process.kill())

    def commands(self):
        return int(self.file.read_text())

    def start(self):
        # The master is made of the suites' own modules.
        environment = os.environ | {"PYTHONPATH": str(Path(__file__).parent)}
        with self.log.open("a") as log:
            self.process = subprocess.Popen(self.command, stdout=log, stderr=log, env=environment)
        self.begun_with, self.kill_at = self.commands(), None
        self.deadline = time.monotonic() + 4 * PATIENCE

    def tend(self):
        """Kills it at any moment after it has got a command through."""
        now = time.monotonic()
        assert self.process.poll() is None and now < self.deadline, self.explain()
        if self.kill_at is None and self.commands() > self.begun_with + 1:
            self.kill_at = now + self.random.uniform(0, 10 if SECONDS else 1)
        if self.kill_at and now >= self.kill_at:
            self.process.kill()
            assert self.process.wait() != WRONG, self.explain()
            self.kills += 1
            self.start()

    def explain(self):
        return f"{self.file.name}: {self.log.read_text()[-2000:]}"


def usage(program):
    """Its own memory in KiB, and its open files."""
    folder = Path(f"/proc/{program.process.pid}")
    memory = (folder / "status").read_text().partition("RssAnon:")[2].split()[0]
    return int(memory), len(list((folder / "fd").iterdir()))


def on_can(request, cleanup, folder):
    program = request.getfixturevalue("run")(
        f"--can {CAN} --devicenet {CAN} {SCALE}" + " --modbus-tcp 127.0.0.1:0" * 2
    )
    return program, "127.0.0.1", {"canopen": CAN, "devicenet": CAN}


def on_the_others(request, cleanup, folder):
    far = request.getfixturevalue("far")
    output("ip", "link", "set", "ec1", "netns", far.inside[-1])
    far.ip("link set ec1 up")
    rtu, dp = (
        cleanup.enter_context(contextlib.closing(Cable(folder / it))) for it in ("rtu", "dp")
    )
    program = far.run(
        f"--modbus-tcp {far.IP}:0 --modbus-tcp {far.IP}:0 --modbus-rtu {folder}/rtu "
        f"--socketcand {far.IP}:0 --ethercat ec1 --powerlink ec1 --ethernet-ip {far.IP} "
        f"--profinet far --station-name scale-1 --profibus {folder}/dp,baud=19200 {SCALE}"
    )
    places = {"canopen": program.places["socketcand"], "ethernet_ip": far.IP}
    places |= {"modbus_rtu": rtu.master_path, "profibus": dp.master_path}
    return program, far.IP, places | dict.fromkeys(["ethercat", "powerlink", "profinet"], "")


def test_no_reading_is_torn_no_command_runs_twice_and_memory_stays_flat(request, cleanup, tmp_path):
    program, host, places = (on_can if CAN else on_the_others)(request, cleanup, tmp_path)
    own, places["modbus_tcp"] = (
        it.split()[1] for it in program.lines if it.startswith("modbus-tcp")
    )
    with ModbusTcpClient(host, port=int(own.split(":")[1]), timeout=PATIENCE) as client:
        client.write_register(10, 7)
        until(lambda: client.read_holding_registers(23).registers == [TARE])

    victims = [Victim(cleanup, tmp_path, *it) for it in places.items()]
    start, loads, used = time.monotonic(), random.Random(1), []
    while time.monotonic() < start + SECONDS or min(it.kills for it in victims) < 2:
        program.type(f"load {loads.uniform(2, 90):.2f}")
        for victim in victims:
            victim.tend()
        if all(it.kills for it in victims):
            used.append(usage(program))
        time.sleep(0.05)

    print({it.file.name: f"{it.commands()} commands, {it.kills} kills" for it in victims})
    print(f"KiB and files: {used[0]} once each master had been killed, and {used[-1]} at the end")
    assert used[-1][0] <= used[0][0] + 256
    assert used[-1][1] <= used[0][1] + len(victims)
