"""Prints the flash and RAM that examples/firmware takes, and fails if that is over the budget."""

import contextlib
import sys
import tempfile
import tomllib
from pathlib import Path

from microbit import Microbit, build
from rig import output

SETPOINT_1 = 1200


def flash_and_static_ram(firmware: Path) -> tuple[int, int]:
    text, data, bss = map(int, output("size", firmware).splitlines()[1].split()[:3])
    return text + data, data + bss


def stack(firmware: Path) -> int:
    """The deepest that it gets while it starts, weighs, tares, calibrates, saves and loads."""
    with (
        tempfile.TemporaryDirectory() as scratch,
        contextlib.closing(Microbit(firmware, Path(scratch))) as board,
    ):
        board.weights()
        board.write(SETPOINT_1, "i", 100)
        for code, argument in [(7, 0), (9, 0), (103, 2000), (101, 0), (99, 0), (100, 0)]:
            board.command(code, argument)
        first_run = board.stack_used()
        board.cycle_power()
        board.weights()
        return max(first_run, board.stack_used())


def main() -> None:
    scale, node = build("scale"), build("node")
    flash, static = flash_and_static_ram(scale)
    figures = {
        "scale flash": flash,
        "scale RAM": static + stack(scale),
        "node flash": flash_and_static_ram(node)[0],
    }
    budget = tomllib.loads(Path(__file__).with_name("firmware_budget.toml").read_text())
    print(f"{'':12}{'bytes':>8}{'budget':>8}")
    for name, figure in figures.items():
        print(f"{name:12}{figure:8}{budget[name]:8}")
    if over := [name for name, figure in figures.items() if figure > budget[name]]:
        sys.exit(f"Over the budget in firmware_budget.toml: {', '.join(over)}")


if __name__ == "__main__":
    main()
