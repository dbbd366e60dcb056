"""The firmware of examples/firmware, on QEMU's micro:bit."""

import json
import struct
import subprocess
from pathlib import Path
from typing import Any

from pymodbus.client import ModbusSerialClient
from pymodbus.exceptions import ModbusIOException
from rig import BUILD, HELPERS, ROOT, until

RAM_START, RAM_SIZE = 0x2000_0000, 16 * 1024
STORAGE_START, STORAGE_SIZE = 248 * 1024, 8 * 1024
# What cortex-m-rt fills the stack with before `main`.
PAINT = b"\xcc" * 4
NET, STABLE, VALID = 1 << 10, 1 << 11, 1 << 13


def build(name: str) -> Path:
    command = [HELPERS / "cargo-m0", "build", "-q", "--release", "--locked", "--bin", name]
    subprocess.run(command, cwd=ROOT / "examples/firmware", check=True)
    return BUILD.parent / "bare-metal/thumbv6m-none-eabi/release" / name


class Microbit:
    """A running board, with pymodbus on its UART and QEMU's control protocol on pipes.

    The firmware answers a panic or a fault with a reset. Here that ends QEMU, so none is missed.
    """

    def __init__(self, firmware: Path, scratch: Path) -> None:
        self.firmware, self.scratch = firmware, scratch
        self.start()

    def start(self) -> None:
        emulate = ROOT / "examples/firmware/emulate"
        self.qemu = subprocess.Popen(
            [emulate, self.firmware, self.scratch / "storage", "-qmp", "stdio", "-no-reboot"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        self.control("qmp_capabilities")
        devices = {it["label"]: it["filename"] for it in self.control("query-chardev")}
        path = devices["serial0"].removeprefix("pty:")
        self.client = ModbusSerialClient(path, baudrate=19200, timeout=2, retries=0)
        assert self.client.connect()

    def close(self) -> None:
        self.qemu.kill()
        self.qemu.communicate()
        self.client.close()

    def control(self, command: str, **arguments: object) -> Any:
        print(json.dumps({"execute": command, "arguments": arguments}), file=self.qemu.stdin)
        self.qemu.stdin.flush()
        for line in self.qemu.stdout:
            message = json.loads(line) if line.startswith("{") else {}
            assert "error" not in message, message
            if "return" in message:
                return message["return"]
        raise AssertionError("QEMU has ended")

    def dump(self, name: str, start: int, size: int) -> bytes:
        self.control("memsave", val=start, size=size, filename=str(self.scratch / name))
        return (self.scratch / name).read_bytes()

    def cycle_power(self) -> None:
        """Carries the storage over to a new QEMU. A reset would load the file over it."""
        self.control("stop")
        self.dump("storage", STORAGE_START, STORAGE_SIZE)
        self.close()
        self.start()

    def stack_used(self) -> int:
        """The most bytes since power-up."""
        ram = self.dump("ram", RAM_START, RAM_SIZE)
        words = [ram[at : at + 4] for at in range(0, RAM_SIZE, 4)]
        lowest = words.index(PAINT)
        # Only the static data may lie below the paint.
        assert lowest < 16, "the stack has been used up"
        return 4 * (len(words) - next(n for n in range(lowest, len(words)) if words[n] != PAINT))

    def read(self, address: int, layout: str) -> tuple[int, ...]:
        """Registers from `address`, by a format of `struct`."""
        count = struct.calcsize(f">{layout}") // 2

        def ask():
            # A request is lost while the board starts, or if this host stalls in the middle of it.
            try:
                return self.client.read_holding_registers(address, count=count)
            except ModbusIOException:
                return None

        reply = until(ask)
        assert not reply.isError(), reply
        return struct.unpack(f">{layout}", struct.pack(f">{count}H", *reply.registers))

    def long(self, address: int) -> int:
        return self.read(address, "i")[0]

    def write(self, address: int, layout: str, *values: int) -> None:
        data = struct.pack(f">{layout}", *values)
        words = struct.unpack(f">{len(data) // 2}H", data)
        reply = self.client.write_registers(address, list(words))
        assert not reply.isError(), reply

    def weights(self) -> tuple[int, int, bool]:
        """Gross, net and whether a tare is in use, once they are valid and stable."""

        def steady():
            gross, net, _, status = self.read(0, "iiiH")
            return status & (VALID | STABLE) == VALID | STABLE and (gross, net, bool(status & NET))

        return until(steady)

    def command(self, code: int, argument: int = 0) -> None:
        """Runs a command of the standard profile, which must succeed."""
        self.write(10, "H", 0)
        finished, _ = self.read(9, "BB")
        self.write(10, "HHi", code, 0, argument)
        until(lambda: self.read(9, "BB")[0] != finished)
        assert self.read(9, "BB")[1] == 0, code
