"""The Modbus maps of the Laumas W and TLB, as their manuals use them."""

import pytest
from plc import each, longs_of, over_tcp_and_a_pty, words_of
from rig import until

pytestmark = over_tcp_and_a_pty
STABLE, FAILED, READY = 1 << 11, 0xFFFF, 1 << 7
HOPPER = (
    "--set batch-program=load --set batch-wait=400 --set discharge-time=50"
    " --set output-function-1=feed --set output-function-2=cycle-end --flow 1=4 --flow 2=-90"
)


def command(plc, code):
    plc.write(40006, 0)
    plc.write(40006, code)


def load(plc, kilograms, gross):
    plc.settle(kilograms, lambda: plc.word(40007) & STABLE and plc.long(40008) == gross)


def exchange(plc, code, *words):
    """Returns the exchange registers after the command."""
    plc.write(40051, *words, *[0] * (10 - len(words)))
    command(plc, code)
    until(lambda: plc.word(40060))
    return plc.words(40051, 10)


@pytest.mark.parametrize(("profile", "sample"), [("laumas-w", 40065), ("laumas-tlb", 40037)])
def test_the_calibration_with_sample_weights(plc, profile, sample):
    plc = plc(profile, "--load 3")
    load(plc, 3, 300)
    command(plc, 100)
    for kilograms, before, code, weight in [(13, 1000, 101, 2000), (23, 4000, 106, 4400)]:
        load(plc, kilograms, before)
        plc.set_longs(sample, weight)
        command(plc, code)
        until(lambda: plc.long(sample) == 0)
    load(plc, 18, 3200)
    command(plc, 104)
    load(plc, 18, 1500)
    load(plc, 2, 100)
    plc.set(sample, 0xFFFF, 0xFFC8)
    command(plc, 101)
    assert (plc.long(40008), plc.word(40007) >> 7 & 1) == (56, 1)
    plc.check_stored({"point-weight-1": -56})


def test_every_register_of_the_w(plc):
    plc = plc(
        "laumas-w",
        "--load 10 --set output-function-5=master --set piece-weight=0.5"
        " --set input-function-3=weigh --year 2026 --serial-number 77",
    )
    plc.read_all()
    assert plc.words(40001, 5) == [100, 1, 2026, 77, 0]
    plc.set_longs(40019, 500, 1000, 1001, 2000, 3000)
    plc.set_longs(40039, 1, 2, 3, 4, 5)
    plc.write(40018, 0b10000)
    assert plc.word(40018) == 0b10011

    plc.set(40038, 11)
    assert (plc.word(40037), plc.longs(40019, 2), plc.attempt(40038, 13)) == (1, [0, 0], 3)
    plc.set_longs(40019, 9000)
    assert plc.word(40018) == 0b10011

    plc.set_longs(40073, 200)
    command(plc, 130)
    load(plc, 10, 1000)
    plc.program.type("input 3 on")
    until(lambda: plc.longs(40061, 2) == [800, 16] and plc.word(40017) == 4)

    plc.set(40051, 0, 321, *range(8))
    command(plc, 135)
    command(plc, 132)
    assert plc.long(40051) == 0
    command(plc, 134)
    assert plc.long(40051) == 321
    command(plc, 99)
    plc.set_longs(40065, 5, -100, 4000)
    plc.check_all_written()
    plc.check_stored(
        each("setpoint", [500, 1000, 1001, 2000, 3000])
        | each("hysteresis", [1, 2, 3, 4, 5])
        | {
            "class-setpoint-73": 9000,
            "stored-tare-2": 321,
            "analog-zero": -100,
            "analog-full": 4000,
        }
    )


def test_every_register_of_the_tlb(plc):
    plc = plc("laumas-tlb", "--load 10 --set output-function-3=master")
    plc.read_all()
    plc.set_longs(40017, 500, 2000, 3000, 1, 2, 3)
    plc.write(40030, 0b100)
    plc.program.type("input 1 on")
    until(lambda: plc.words(40029, 2) == [1, 0b101])
    plc.set_longs(40043, 0, 2000)
    command(plc, 6812)
    assert plc.long(40122) == 120_000
    plc.set(40122, 0x0002, 0x22E0, *range(8))
    command(plc, 6811)
    plc.set_longs(40122, 50_000)
    assert plc.attempt(40006, 6813) == 3, "the output is a current"
    command(plc, 6812)
    assert plc.long(40122) == 140_000
    plc.set_longs(40037, 5)
    plc.set_longs(40073, 200)
    command(plc, 130)
    assert plc.long(40010) == 800
    plc.set_longs(40073, 300)
    plc.write(40006, 130)
    assert plc.long(40010) == 700, "its manual asks for no 0 between two equal commands"
    command(plc, 99)
    plc.check_all_written()
    plc.check_stored(
        each("setpoint", [500, 2000, 3000]) | each("hysteresis", [1, 2, 3]) | {"analog-full": 2000}
    )


def test_the_load_program(plc):
    plc = plc("laumas-w", f"{HOPPER} --set batch-confirm=on --set alibi=on --set tolerance-1=0.1")
    assert plc.word(40005) == 1
    assert exchange(plc, 2001, 0, 300, 1, 1, 7)[9] == 2001
    assert exchange(plc, 2001, 0, 100, 2, 2, 7)[9] == 2001
    assert [exchange(plc, 2000, 0, 0, n, n, 7)[1] for n in (1, 2)] == [300, 100]
    assert exchange(plc, 2001, 0, 300, 1, 1, 100)[9] == exchange(plc, 2999)[9] == FAILED
    assert exchange(plc, 2031, 7, 0, 1)[9] == 2031
    assert exchange(plc, 2030)[:3] == [7, 0, 1]
    assert exchange(plc, 1114)[::9] == [0, READY]

    command(plc, 201)
    until(lambda: plc.word(40050) == 25)
    assert longs_of(exchange(plc, 2032)[:8]) == [1, 1, 1, 300]
    command(plc, 207)
    until(lambda: plc.word(40050) == 40)
    assert exchange(plc, 1114)[0] == 1
    step = exchange(plc, 2100, 1)
    fed, *rest = longs_of(step[:8])
    assert fed > 310 and (rest, step[8:]) == ([300, 7, 1], [1, READY])
    assert longs_of(exchange(plc, 2100, 1005)[:4]) == [0, 7]
    assert [exchange(plc, 2020, 0, 0, 7, kind)[1] for kind in (1, 2, 3)] == [fed, fed, 1]
    command(plc, 250)
    until(lambda: plc.word(40050) == 0)
    command(plc, 1114)
    assert plc.words(40051, 10)[::9] == [0, READY]
    plc.write(40051, 1)
    command(plc, 2100)
    assert plc.word(40060) == 0, "FFFFh would have the bit for data that is ready"


def test_the_program_for_several_products(plc):
    plc = plc("laumas-w", f"{HOPPER} --set products=6")
    assert plc.word(40005) == 4
    for product, quantity in [(5, 100), (2, 300)]:
        exchange(plc, 2001, 0, quantity, product, 1, 1)
    assert exchange(plc, 2001, 0, 50, 1, 3, 1)[9] == FAILED, "steps have no order of their own"
    exchange(plc, 2003, 0, 800, 1)
    assert exchange(plc, 2002, 0, 0, 1)[:2] == [0, 800]
    for kind, quantity in [(4, 100_000), (5, 500), (6, 200), (7, 50)]:
        assert exchange(plc, 2021, *words_of([quantity]), 2, kind)[9] == 2021
    assert [longs_of(exchange(plc, 2020, 0, 0, 2, n)[:2]) for n in (4, 7)] == [[100_300], [50]]

    command(plc, 201)
    command(plc, 202)
    assert (plc.word(40050), plc.word(40018)) == (13, 0)
    command(plc, 203)
    until(lambda: exchange(plc, 1114)[0] == 1)
    doses = [exchange(plc, 2100, product) for product in (2, 5)]
    assert [(dose[3], dose[8]) for dose in doses] == [(600, 2), (200, 5)]
    assert exchange(plc, 2100, 1003)[1] == pytest.approx(doses[0][1] + doses[1][1], abs=1)
    assert exchange(plc, 2020, 0, 0, 5, 1)[1] == doses[1][1]
    assert exchange(plc, 2022, 0, 0, 0, 0, 0, 0, 1) == [0] * 6 + [1, 0, 0, 2022]
