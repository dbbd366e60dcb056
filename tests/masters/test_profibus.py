"""PROFIBUS DP over ptys, with the masters pyprofibus and profirust."""

import contextlib
import io
import struct
import subprocess
import threading

import pyprofibus
import pytest
import serial
from cyclic import QUICK, Layout, Repeater, describe, layout, weigh_tare_vanish_and_return
from pyprofibus import dp
from rig import BUILD, PATIENCE, PROFILES, Cable, until

# In another order than the file has them.
MODULES = {
    "standard": ["Weighing"],
    "wt05": ["Registers"],
    "laumas-w": [
        f"W BASE {it}"
        for it in ["Command Reg", "Outputs", "Gross Weight", "Net Weight", "Status Reg"]
    ],
    "laumas-tlb": ["Command Register", "Outputs", "Gross Weight", "Net Weight", "Status Register"],
}


def image_of(profile):
    return Layout(">2xIIH", ">HH") if profile.startswith("laumas") else layout(profile, ">")


@pytest.fixture
def slave(run, cleanup, tmp_path, monkeypatch):
    """Starts the program. Returns it, with the master's port and the GSD file."""
    # A pty refuses to have a parity.
    monkeypatch.setattr(serial, "PARITY_EVEN", serial.PARITY_NONE)

    def start(options="", echo=False):
        cable = cleanup.enter_context(contextlib.closing(Cable(tmp_path / "tty", echo)))
        program = run(
            f"--profibus {tmp_path}/tty --baud 19200 --modbus-tcp 127.0.0.1:0 {QUICK} {options}"
        )
        return program, (cable.master_path, describe("gsd", options, tmp_path))

    return start


class PyProfibus:
    def __init__(self, cleanup, port, gsd, modules, sizes, outputs):
        settings = (
            f"""
            [PHY]\ndev={port}\nbaud=19200
            [DP]\nmaster_addr=2
            [SLAVE_0]\naddr=1\ngsd={gsd}\nsync_mode=1\nfreeze_mode=1\ngroup_mask=1\nwatchdog_ms=1000
            output_size={sizes[0]}\ninput_size={sizes[1]}
        """.splitlines()
            + [f"module_{place}={name}" for place, name in enumerate(modules)]
        )
        settings = pyprofibus.PbConf(io.StringIO("\n".join(map(str.strip, settings))))
        self.master, self.slave = settings.makeDPM(), settings.slaveConfs[0].makeDpSlaveDesc()
        self.master.addSlave(self.slave)
        self.master.initialize()
        self.outputs, self.image, self.count, self.lock = outputs, None, 0, threading.Lock()
        self.cycle = Repeater(self.once, 0.002)
        cleanup.callback(self.vanish)
        self.exchange()

    def once(self):
        with self.lock:
            self.slave.setMasterOutData(bytearray(self.outputs))
            self.master.run()
            if (image := self.slave.getMasterInData()) is not None:
                self.image, self.count = bytes(image), self.count + 1

    def exchange(self):
        """Returns inputs that are newer than all that was sent before."""
        goal = self.count + 3
        until(lambda: self.count >= goal)
        return self.image

    def control(self, command):
        telegram = dp.DpTelegram_GlobalControl(da=127, sa=2)
        telegram.controlCommand, telegram.groupSelect = command, 1
        self.between_cycles(
            lambda: self.master.phy.sendData(telegram.toFdlTelegram().getRawData(), False)
        )

    def between_cycles(self, act):
        self.cycle.stop()
        count = self.count
        until(lambda: self.once() or self.count > count)
        act()
        self.cycle = Repeater(self.once, 0.002)

    def send(self, image):
        self.outputs = image

    def inputs(self):
        return self.image

    def idle(self, is_idle):
        self.control(dp.DpTelegram_GlobalControl.CCMD_CLEAR if is_idle else 0)

    def vanish(self):
        self.cycle.stop()
        self.master.destroy()


class Profirust:
    def __init__(self, cleanup, port, gsd, modules, sizes, outputs, until_event="inputs"):
        command = [
            BUILD / "examples/profirust_master",
            port,
            gsd,
            str(sizes[1]),
            str(sizes[0]),
            *modules,
        ]
        self.process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )
        cleanup.callback(self.vanish)
        self.lines = []
        threading.Thread(
            target=lambda: [self.lines.append(it) for it in self.process.stdout], daemon=True
        ).start()
        self.send(outputs)
        until(lambda: self.latest(until_event))

    def latest(self, event):
        return next((line for line in reversed(self.lines) if line.startswith(event)), "")

    def send(self, image):
        print(image.hex(), file=self.process.stdin, flush=True)

    def inputs(self):
        return bytes.fromhex(self.latest("inputs").split()[1])

    def vanish(self):
        self.process.kill()
        self.process.wait(PATIENCE)


@pytest.mark.parametrize("master", [PyProfibus, Profirust])
@pytest.mark.parametrize("profile", PROFILES)
def test_a_master_weighs_tares_vanishes_and_returns(slave, cleanup, profile, master):
    # The other master gets a line that echoes.
    program, line = slave(f"--profile {profile}", echo=master is PyProfibus)
    image = image_of(profile)
    weigh_tare_vanish_and_return(
        program,
        profile,
        image,
        lambda outputs: master(cleanup, *line, MODULES[profile], image.sizes, outputs),
    )


@pytest.mark.parametrize(
    ("options", "modules", "event", "words"),
    [
        ("--product-code 2", ["Weighing"], "ParameterError", "expects ident number 0002h"),
        ("--profile wt05", ["Registers"], "ConfigError", "module 1 is not in the GSD"),
        ("", ["Weighing"] * 2, "ConfigError", "module 2 is not in the GSD"),
    ],
)
def test_a_wrong_configuration_is_refused(slave, cleanup, tmp_path, options, modules, event, words):
    program, (port, _) = slave()
    master = Profirust(
        cleanup, port, describe("gsd", options, tmp_path), modules, (20, 8), bytes(8), event
    )
    assert not master.latest("inputs")
    assert words in program.log.read_text()


def test_a_broken_cell_is_in_the_diagnosis(slave, cleanup):
    program, line = slave("--cells 4")
    master = Profirust(cleanup, *line, ["Weighing"], (20, 8), bytes(8))
    program.type("fault cell 3")
    diagnosis = until(lambda: master.latest("Diagnostics"))
    assert all(part in diagnosis for part in ["EXT_DIAG", "channel: 2", "input: true", "LineBreak"])
    program.type("fault none")
    until(lambda: "EXT_DIAG" not in master.latest("Diagnostics"))


def test_freeze_holds_the_inputs_and_sync_the_outputs(slave, cleanup):
    program, line = slave()
    image = image_of("standard")
    master = PyProfibus(cleanup, *line, ["Weighing"], image.sizes, image.command())
    control = dp.DpTelegram_GlobalControl

    def outputs_on():
        return struct.unpack_from(">H", master.exchange(), 16)[0]

    master.control(control.CCMD_SYNC)
    master.send(image.command(0, 0x8001))
    assert outputs_on() == 0
    master.control(control.CCMD_SYNC)
    assert outputs_on() == 1

    master.control(control.CCMD_UNSYNC | control.CCMD_FREEZE)
    master.send(image.command(0, 0x8002))
    assert outputs_on() == 1
    master.control(control.CCMD_UNFREEZE)
    assert outputs_on() == 2


def test_the_modules_of_the_tlb_ignore_a_zero_and_show_a_refused_value(slave, cleanup):
    _, line = slave("--profile laumas-tlb")
    master = PyProfibus(cleanup, *line, ["Status Register", "Setpoint 2"], (6, 4), bytes(4))
    for sent, stored, is_error in [(500, 500, 0), (0, 500, 0), (10_001, 500, 1), (1 << 31, 0, 0)]:
        master.send(struct.pack(">I", sent))
        status, setpoint = struct.unpack(">HI", master.exchange())
        assert (setpoint, status >> 13 & 1) == (stored, is_error)
