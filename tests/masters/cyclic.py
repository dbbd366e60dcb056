"""What every cyclic bus has to do with every profile. The layouts are those of the manuals."""

import struct
import threading
from dataclasses import dataclass

from pymodbus.client import ModbusTcpClient
from rig import BUILD, PATIENCE, output, until

QUICK = "--load 12.5 --filter 1 --set stability-time=200"
TARE, GROSS, FORCE_OUTPUT_1 = 7, 9, 0x8001
# Where Modbus has the outputs.
OUTPUT_REGISTERS = {"standard": 8, "laumas-w": 17, "laumas-tlb": 29}


@dataclass
class Layout:
    """Formats for `struct`: of gross, net and status, and of command and outputs."""

    inputs: str
    outputs: str
    prefix: bytes = b""

    def weights(self, image):
        return image and struct.unpack(self.inputs, image)[:2]

    def is_stable(self, image):
        return struct.unpack(self.inputs, image)[2] >> 11 & 1

    def command(self, code=0, outputs_on=0):
        return self.prefix + struct.pack(self.outputs, code, outputs_on)

    @property
    def sizes(self):
        return struct.calcsize(self.inputs), len(self.command())


class Wt05(Layout):
    """It has one weight and no outputs, and its zero calibration stands in for a tare."""

    def weights(self, image):
        if image:
            _, high, low = struct.unpack(self.inputs, image)
            return None, high << 16 | low

    def is_stable(self, image):
        return struct.unpack(self.inputs, image)[0] & 1

    def command(self, code=0, outputs_on=0):
        return struct.pack(self.outputs, int(code == TARE))


def layout(profile, order):
    """On the Ethernet buses."""
    return {
        "standard": Layout(order + "ii4xH6x", order + "HH4x"),
        "laumas-w": Layout(order + "2xII4xH4x", order + "HH4x", b"\xff\xff"),
        "laumas-tlb": Layout(order + "II4xH4x", order + "HH4x"),
        "wt05": Wt05(">HHH28x", ">H20x"),
    }[profile]


def describe(kind, options, folder):
    file = folder / f"device.{kind}"
    file.write_text(output(BUILD / "tarebus", "describe", kind, *options.split()))
    return file


class Repeater:
    """Calls a function again and again, as a master's cycle."""

    def __init__(self, cycle, pause=0.01):
        self.stopped = threading.Event()

        def repeat():
            while not self.stopped.wait(pause):
                cycle()

        self.thread = threading.Thread(target=repeat, daemon=True)
        self.thread.start()

    def stop(self):
        self.stopped.set()
        self.thread.join()


class ScriptedMaster:
    """What the masters of our own share. Their `cycle` sends `outputs` and renews `image`."""

    outputs, is_idle, image, cycle = b"", False, None, None

    def send(self, outputs):
        self.outputs = outputs

    def inputs(self):
        return self.image

    def idle(self, is_idle):
        self.is_idle = is_idle

    def vanish(self):
        if self.cycle:
            self.cycle.stop()


def weigh_tare_vanish_and_return(program, profile, image, connect):
    """`connect(outputs)` gives a master with `send`, `inputs`, `vanish`, and `idle` if it has that.

    It returns once the device has had those outputs.
    """
    host, _, port = program.places["modbus-tcp"].rpartition(":")
    with ModbusTcpClient(host, port=int(port), timeout=PATIENCE) as witness:

        def outputs_become(outputs_on):
            if register := OUTPUT_REGISTERS.get(profile):
                until(lambda: witness.read_holding_registers(register).registers == [outputs_on])

        def weights_become(gross, net):
            until(lambda: image.weights(master.inputs()) in [(gross, net), (None, net)])

        master = connect(image.command(0, FORCE_OUTPUT_1))
        weights_become(1250, 1250)
        outputs_become(1)
        standing = image.command(TARE, FORCE_OUTPUT_1)
        master.send(standing)
        weights_become(1250, 0)
        program.type("load 20")
        weights_become(2000, 750)
        until(lambda: image.is_stable(master.inputs()))

        if hasattr(master, "idle"):
            master.idle(True)
            outputs_become(0)
            master.idle(False)
            outputs_become(1)
        master.vanish()
        outputs_become(0)
        master = connect(standing)
        outputs_become(1)
        weights_become(2000, 750)
        # Had the command run again, this would give 1000.
        program.type("load 30")
        weights_become(3000, 1750)
        return master
