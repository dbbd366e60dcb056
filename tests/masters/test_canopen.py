"""Every service, run by python-canopen."""

import signal
import struct

import canopen
import pytest
from canopen import lss
from rig import BUILD, CAN, PATIENCE, output, signature, until

RESET = bytes(8)


def abort_code(access):
    with pytest.raises(canopen.SdoAbortedError) as caught:
        access()
    return caught.value.code


def once_stable(node, index, sub, text):
    def accepted():
        try:
            node.sdo[index][sub].raw = signature(text)
        except canopen.SdoAbortedError as abort:
            assert abort.code == 0x08000022
            return False
        return True

    until(accepted)


def test_nmt_states_resets_and_heartbeat(canopen_device):
    _, master, node = canopen_device()
    states = master.listen(0x701)
    node.sdo[0x1017].raw = 50
    for command, state in [("OPERATIONAL", 5), ("STOPPED", 4), ("PRE-OPERATIONAL", 127)]:
        node.nmt.state = command
        states.expect(bytes([state]))
    node.sdo["filter"].raw = 1
    master.reset(node)
    assert (node.sdo[0x1017].raw, node.sdo["filter"].raw) == (1000, 1)
    master.reset(node, "RESET")
    assert node.sdo["filter"].raw == 4


def test_a_self_starting_node_needs_no_master(canopen_device):
    _, master, _ = canopen_device("--self-start --load 2")
    master.listen(0x181).expect(struct.pack("<i", 200))


def test_sdo_transfers_of_every_kind(canopen_device):
    name = "A-name-of-more-than-one-segment"
    _, _, node = canopen_device(f"--product-name {name}")
    assert node.sdo[0x1008].raw == name
    with node.sdo[0x1008].open("rb", block_transfer=True) as block:
        assert block.read() == name.encode()
    node.sdo.download(0x3064, 1, struct.pack("<i", 123), force_segment=True)
    with node.sdo[0x3064][2].open("wb", size=4, block_transfer=True) as block:
        block.write(struct.pack("<i", 456))
    assert [node.sdo[0x3064][sub].raw for sub in (1, 2)] == [123, 456]

    assert abort_code(lambda: node.sdo.upload(0x5555, 0)) == 0x06020000
    assert abort_code(lambda: node.sdo.upload(0x6125, 1)) == 0x06010001
    assert abort_code(lambda: node.sdo.download(0x9130, 1, bytes(4))) == 0x06010002
    assert abort_code(lambda: node.sdo.download(0x300A, 0, b"\x0a\0\0\0")) == 0x06090031


def test_an_abandoned_transfer_is_aborted(canopen_device):
    _, master, _ = canopen_device()
    replies = master.listen(0x581)
    master.send(0x601, bytes.fromhex("4008100000000000"))
    assert replies.expect(b"\x80") == bytes.fromhex("8008100000000405")


def test_pdos_are_written_back_remapped_and_run_by_sync(canopen_device):
    program, master, node = canopen_device("--load 5")
    for pdos in (node.tpdo, node.rpdo):
        pdos.read()
        pdos.save()
    spare = node.tpdo[4]
    spare.clear()
    spare.add_variable(0x9140, 1)
    spare.add_variable(0x6150, 1)
    spare.cob_id, spare.trans_type, spare.enabled = 0x333, 3, True
    spare.save()

    nets, grosses = master.listen(0x333), master.listen(0x181)
    node.nmt.state = "OPERATIONAL"
    node.rpdo[1]["From the master.Command"].raw = 7
    node.rpdo[1].transmit()
    until(lambda: node.sdo[0x2011].raw)
    program.type("load 6.5")
    grosses.expect(struct.pack("<i", 650))
    for _ in range(9):
        master.network.sync.transmit()
    assert [nets.next() for _ in range(3)] == [struct.pack("<iB", 150, 0)] * 3
    assert node.sdo[0x1001].raw == 0 and nets.waiting() == []


@pytest.mark.parametrize(
    ("setup", "frame", "code"),
    [
        ({(0x1016, 1): 0x7F_0000 | 1000}, (0x77F, b"\x05"), b"\x30\x81"),
        ({(0x1400, 5): 1000}, (0x201, bytes.fromhex("0000018000000000")), b"\x50\x82"),
        ({(0x1006, 0): 700_000}, (0x080, b""), b"\x00\x81"),
    ],
    ids=["heartbeat", "rpdo", "sync"],
)
def test_a_master_that_falls_silent_loses_its_outputs(canopen_device, setup, frame, code):
    _, master, node = canopen_device()
    for (index, sub), value in setup.items():
        node.sdo.get_variable(index, sub).raw = value
    emergencies = master.listen(0x81)
    node.nmt.state = "OPERATIONAL"
    stop = master.keep_sending(*frame)
    node.sdo[0x2001][2].raw = 0x8001
    master.send(*frame)
    assert node.sdo[0x2000][6].raw == 1
    stop()
    assert emergencies.next()[:3] == code + b"\x11"
    assert node.sdo[0x2000][6].raw == 0
    master.send(*frame)
    assert emergencies.next() == RESET


def test_the_node_produces_sync_and_an_acyclic_pdo_follows_only_a_change(canopen_device):
    program, master, node = canopen_device("--load 1")
    node.sdo[0x1800][2].raw = 0
    node.sdo[0x1802][2].raw = 0
    node.sdo[0x1019].raw, node.sdo[0x1006].raw = 3, 20_000
    syncs, grosses, results = (master.listen(identifier) for identifier in (0x80, 0x181, 0x381))
    node.nmt.state = "OPERATIONAL"
    node.sdo[0x1005].raw = 0x4000_0080
    assert [syncs.next() for _ in range(6)] == [b"\1", b"\2", b"\3"] * 2
    program.type("load 2")
    grosses.expect(struct.pack("<i", 200))
    assert results.waiting() == [bytes(6)]


def test_inhibit_times_hold_frames_back_and_an_error_can_stop_the_node(canopen_device):
    program, master, node = canopen_device()
    # The longest times there are, 6.5 s, so that what follows happens well within them.
    node.sdo[0x1015].raw = 0xFFFF
    for sub, value in [(1, 0x8000_0181), (3, 0xFFFF), (1, 0x181)]:
        node.sdo[0x1800][sub].raw = value
    grosses, nets, emergencies, states = (master.listen(i) for i in (0x181, 0x281, 0x81, 0x701))
    node.nmt.state = "OPERATIONAL"
    for fault, valid in [("cell 1", 0), ("none", 0x20)]:
        program.type(f"fault {fault}")
        until(lambda valid=valid: nets.next()[5] & 0x20 == valid)
    assert (len(grosses.waiting()), len(emergencies.waiting())) == (1, 1)
    assert emergencies.next() == RESET

    node.sdo[0x1029][2].raw = 2
    program.type("fault adc")
    states.expect(b"\x04")


def test_wt05_sends_its_pdos_and_emergencies(canopen_device):
    program, master, node = canopen_device("--profile wt05 --cells 4 --load 10")
    total, first, second = (master.listen(identifier) for identifier in (0x181, 0x281, 0x381))
    emergencies = master.listen(0x81)
    node.nmt.state = "OPERATIONAL"
    assert total.next() == struct.pack("<iBB", 1000, 0, 0)
    assert [first.next(), second.next(), first.next()] == [struct.pack("<ii", 250, 250)] * 3

    program.type("load 120")
    assert emergencies.next()[:3] == b"\x01\xf0\x21"
    program.type("load 10")
    assert emergencies.next() == RESET
    program.type("fault cell 3")
    assert emergencies.next()[:4] == b"\x30\x50\x21\x04"
    total.expect(struct.pack("<iBB", 0, 1, 4))
    assert [node.sdo[0x1003][sub].raw for sub in range(3)] == [2, 0x5030, 0xF001]
    assert abort_code(lambda: node.sdo.download(0x1800, 2, b"\x02")) == 0x06090030


def test_wt05_calibrates_by_signature_and_stores_it(canopen_device, tmp_path):
    options = f"--profile wt05 --load 2 --state {tmp_path}/state"
    program, _, node = canopen_device(options)

    once_stable(node, 0x2005, 1, "zero")
    program.type("load 12")
    until(lambda: node.sdo[0x9130][1].raw == 1000)
    node.sdo[0x200A][1].raw = 2500
    once_stable(node, 0x2004, 1, "span")
    node.sdo[0x6114][1].raw = 2
    assert (node.sdo[0x9130][1].raw, node.sdo[0x6150][1].raw) == (2500, 8)
    node.store()
    assert node.sdo[0x6150][1].raw == 0
    program.stop(signal.SIGKILL)

    _, _, node = canopen_device(f"{options} --load 6")
    assert (node.sdo[0x9130][1].raw, node.sdo[0x6114][1].raw) == (1000, 2)


def test_wt05_calibrates_single_cells_and_by_data_sheet(canopen_device):
    _, _, node = canopen_device("--profile wt05 --cells 4 --load 40")

    node.sdo[0x200A][1].raw, node.sdo[0x61A1][1].raw = 1500, 3
    once_stable(node, 0x2004, 3, "span")
    once_stable(node, 0x2005, 5, "zero")
    until(lambda: [node.sdo[0x9130][sub].raw for sub in range(1, 6)] == [3500, 1000, 1500, 1000, 0])
    node.sdo[0x2002][1].raw = 4.0
    until(lambda: node.sdo[0x9130][1].raw == 1500)


def test_a_pdo_of_type_254_goes_by_its_timer(canopen_device):
    _, master, node = canopen_device("--load 2")
    node.sdo[0x1802][2].raw = 254
    results = master.listen(0x381)
    node.nmt.state = "OPERATIONAL"
    assert [results.next() for _ in range(3)] == [bytes(6)] * 3


@pytest.mark.parametrize(("profile", "order"), [("laumas-w", "<"), ("laumas-tlb", ">")])
def test_a_laumas_master_works_through_synchronous_pdos(canopen_device, profile, order):
    byte_order = {"<": "little", ">": "big"}[order]
    _, master, node = canopen_device(f"--profile {profile} --byte-order {byte_order} --load -1.5")
    weights, registers = master.listen(0x181), master.listen(0x281)
    node.nmt.state = "OPERATIONAL"

    def cycle(command, exchange=0):
        master.send(0x201, struct.pack(f"{order}HHi", command, 0, exchange))
        master.network.sync.transmit()
        return struct.unpack(f"{order}IIiHBB", weights.next() + registers.next())

    cycle(93, 120)
    cycle(88, 50)
    cycle(130)
    gross, net, exchange, status, _, outputs = cycle(90)
    assert (gross, net, exchange, status & 0x7FFF, outputs) == (150, 200, 120, 0x0F80, 1)


def test_parameters_are_stored_and_restored(canopen_device, tmp_path):
    options = f"--state {tmp_path}/state"
    program, _, node = canopen_device(options)
    node.sdo[0x1017].raw, node.sdo["filter"].raw = 250, 1
    node.store()
    program.stop(signal.SIGKILL)

    _, master, node = canopen_device(options)
    node.restore()
    assert (node.sdo[0x1017].raw, node.sdo["filter"].raw) == (250, 1)
    master.reset(node, "RESET")
    assert (node.sdo[0x1017].raw, node.sdo["filter"].raw) == (1000, 4)


def test_lss_finds_an_unconfigured_node_and_its_id_outlasts_a_restart(canopen_device, tmp_path):
    options = (
        f"--node-id 255 --vendor-id 4 --revision 0 --serial-number 0x21 --state {tmp_path}/state"
    )
    program, master, node = canopen_device(options, number=33)
    client = master.network.lss
    assert client.fast_scan() == (True, [4, 1, 0, 0x21])
    client.RESPONSE_TIMEOUT = PATIENCE
    client.configure_node_id(33)
    client.configure_bit_timing(3)
    client.activate_bit_timing(10)
    client.store_configuration()
    states = master.listen(0x721)
    client.send_switch_state_global(client.WAITING_STATE)
    assert states.next() == b"\0"
    until(lambda: "250000 bit/s" in program.log.read_text() or not CAN)
    program.stop(signal.SIGKILL)

    _, master, node = canopen_device(options, number=33)
    client = master.network.lss
    assert node.sdo[0x1800][1].raw == 0x180 + 33
    assert client.send_switch_state_selective(4, 1, 0, 0x21)
    assert (client.inquire_node_id(), client.inquire_lss_address(lss.CS_INQUIRE_VENDOR_ID)) == (
        33,
        4,
    )


if not CAN:

    def test_the_flow_meter_example_is_a_canopen_device(run, connect, tmp_path):
        example = BUILD / "examples/flow_meter"
        (tmp_path / "meter.eds").write_text(output(example, "eds"))
        master = connect(run("127.0.0.1:0", command=[example]))
        node = master.node(tmp_path / "meter.eds", 3)
        label = bytes(range(32, 127)) * 2
        with node.sdo["Label"].open("wb", size=len(label), block_transfer=True) as block:
            block.write(label)
        assert node.sdo["Label"].data == label
        volumes = master.listen(0x183)
        node.nmt.state = "OPERATIONAL"
        master.send(0x203, b"\x01")
        until(lambda: int.from_bytes(volumes.next(), "little") >= 50)
