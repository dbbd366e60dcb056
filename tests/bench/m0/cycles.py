"""cycles.py ELF [--profile]

Runs the firmware beside this file in an emulator, and prints its Cortex-M0+ cycles as rows of
docs/benchmarks.md. With --profile it also prints where they go.

The timings are those of the Cortex-M0+ Technical Reference Manual, for a core with the
one-cycle multiplier and memory without wait states.
"""

import bisect
import re
import statistics
import sys
from collections import Counter
from functools import cache
from pathlib import Path

from elftools.elf.elffile import ELFFile
from unicorn import UC_ARCH_ARM, UC_HOOK_BLOCK, UC_MODE_MCLASS, UC_MODE_THUMB, Uc
from unicorn.arm_const import UC_ARM_REG_SP

FLASH, RAM = (0, 256 * 1024), (0x2000_0000, 64 * 1024)

# Mask, value, cycles, and the bits that name registers, each of which takes one more cycle.
# The first row that matches counts, and any other instruction takes one cycle.
TIMINGS = [
    (0xF000, 0xF000, 3, 0),  # BL, and the other 32-bit instructions
    (0xF800, 0xE000, 2, 0),  # B
    (0xFF00, 0x4700, 2, 0),  # BX, BLX
    (0xFD87, 0x4487, 2, 0),  # ADD or MOV to the PC
    (0xFF00, 0xBD00, 3, 0x1FF),  # POP with the PC
    (0xF600, 0xB400, 1, 0x1FF),  # PUSH, POP
    (0xF000, 0xC000, 1, 0xFF),  # LDM, STM
    (0xF800, 0x4800, 2, 0),  # LDR of a literal
    (0xF000, 0x5000, 2, 0),  # The other loads and stores
    (0xE000, 0x6000, 2, 0),
    (0xE000, 0x8000, 2, 0),
]
CONDITIONAL_BRANCH = 0xD


class Meter:
    """Adds up the cycles of each stretch of work between two marks."""

    def __init__(self, path: Path) -> None:
        self.core = Uc(UC_ARCH_ARM, UC_MODE_THUMB | UC_MODE_MCLASS)
        self.core.mem_map(*FLASH)
        self.core.mem_map(*RAM)
        with path.open("rb") as file:
            elf = ELFFile(file)
            for segment in elf.iter_segments("PT_LOAD"):
                self.core.mem_write(segment["p_paddr"], segment.data())
            symbols = elf.get_section_by_name(".symtab").iter_symbols()
            self.functions = sorted(
                (it["st_value"] & ~1, it.name) for it in symbols if it["st_info"].type == "STT_FUNC"
            )
        named = ((at, re.search(r"4mark\d+([a-z]+)", name)) for at, name in self.functions)
        self.marks = {at: found[1] for at, found in named if found}
        self.cost = cache(self.block_cost)
        self.work, self.cycles, self.falls_through_to = "other", 0, None
        self.stretches: dict[str, list[int]] = {name: [] for name in self.marks.values()}
        self.by_block: Counter[tuple[str, int]] = Counter()

    def block_cost(self, start: int, size: int) -> tuple[int, int | None]:
        """Its cycles, and where it goes on if it ends in a branch that is not taken."""
        code, at, cycles, opcode = self.core.mem_read(start, size), 0, 0, 0
        while at < size:
            opcode = int.from_bytes(code[at : at + 2], "little")
            rows = (row for row in TIMINGS if opcode & row[0] == row[1])
            _, _, base, registers = next(rows, (0, 0, 1, 0))
            cycles += base + (opcode & registers).bit_count()
            at += 4 if opcode >= 0xF000 else 2
        return cycles, start + size if opcode >> 12 == CONDITIONAL_BRANCH else None

    def enter_block(self, core: Uc, start: int, size: int, _: object) -> None:
        is_taken = self.falls_through_to not in (None, start)
        cycles, self.falls_through_to = self.cost(start, size)
        if mark := self.marks.get(start):
            self.stretches[self.work].append(self.cycles)
            self.work, self.cycles = mark, 0
            if mark in ("end", "failure"):
                core.emu_stop()
        else:
            self.cycles += cycles + is_taken
            self.by_block[self.work, start] += cycles + is_taken

    def run(self) -> None:
        stack, reset = (int.from_bytes(self.core.mem_read(at, 4), "little") for at in (0, 4))
        begin = next(at for at, name in self.marks.items() if name == "begin")
        self.core.reg_write(UC_ARM_REG_SP, stack)
        self.core.emu_start(reset, begin, timeout=60_000_000)
        self.core.hook_add(UC_HOOK_BLOCK, self.enter_block)
        self.core.ctl_flush_tb()
        self.core.emu_start(begin | 1, FLASH[1], timeout=600_000_000)
        if self.work != "end":
            sys.exit("the firmware did not do its work right")

    def print_profile(self) -> None:
        for work in ("sample", "polls", "upload"):
            by_function: Counter[str] = Counter()
            for (during, at), cycles in self.by_block.items():
                _, name = self.functions[bisect.bisect(self.functions, (at, "~")) - 1]
                by_function[name] += cycles if during == work else 0
            stretches = self.stretches[work]
            count = len(stretches)
            print(f"\n{work}: mean {sum(stretches) // count}, worst {max(stretches)}")
            for name, cycles in (+by_function).most_common(30):
                print(f"{cycles // count:6}  {name}")


def main() -> None:
    meter = Meter(Path(sys.argv[1]))
    meter.run()
    passes = list(map(sum, zip(meter.stretches["sample"], meter.stretches["polls"], strict=True)))
    for work, cycles, target in [
        ("Cortex-M0+: a sample and the polls after it, mean", statistics.mean(passes), 6500),
        ("The same, worst pass", max(passes), 18_000),
        ("Cortex-M0+: an expedited upload", statistics.mean(meter.stretches["upload"]), 1800),
    ]:
        met = "yes" if cycles <= target else "**no**"
        print(f"| {work} | {round(cycles)} cycles | {target} | {met} |")
    if "--profile" in sys.argv:
        meter.print_profile()


if __name__ == "__main__":
    main()
