"""EtherCAT, with SOEM and ethercrab on ec0 and the device on ec1. Run it under with-veth."""

import struct
import xml.etree.ElementTree as xml

import pysoem
import pytest
from network import send_raw
from rig import BUILD, PATIENCE, ROOT, output, until

ETHERCAT = 0x88A4
EMERGENCY, SDO_REQUEST, SDO_RESPONSE, SDO_INFORMATION = "1238"
SAFE_OP_WITH_ERROR = pysoem.SAFEOP_STATE | pysoem.STATE_ERROR


class Soem(pysoem.Master):
    def start(self):
        self.open("ec0")
        self.sdo_read_timeout = self.sdo_write_timeout = PATIENCE * 1_000_000
        # SOEM gives a frame 2 ms, which a busy machine can miss.
        until(lambda: self.config_init() > 0)
        self.reach(pysoem.PREOP_STATE)
        return self

    def reach(self, state):
        until(lambda: self.read_state() and all(slave.state == state for slave in self.slaves))

    def request(self, state, reached=None):
        self.state = state
        self.write_state()
        self.reach(reached or state)

    def go_to_op(self, outputs=None):
        for slave in self.slaves:
            # A second, so that a busy machine does not trip it early.
            slave.set_watchdog("processdata", 1000)
        self.config_map()
        self.reach(pysoem.SAFEOP_STATE)
        self.request(pysoem.OP_STATE)
        # A command in the first image after a start does not run.
        self.cycle(outputs or self.slaves[0].output, lambda _: True)

    def cycle(self, outputs, is_there):
        """Cycles until the inputs of every device are as wanted. Returns the working counter."""

        def once():
            for slave in self.slaves:
                slave.output = outputs
            self.send_processdata()
            counter = self.receive_processdata(PATIENCE * 1_000_000)
            return all(is_there(slave.input) for slave in self.slaves) and counter

        return until(once)


@pytest.fixture
def soem(cleanup):
    pysoem.settings.timeouts.ret = pysoem.settings.timeouts.safe = 200_000

    def start():
        master = Soem()
        cleanup.callback(master.close)
        return master.start()

    return start


@pytest.fixture(params=["one", "three", "lan9252"])
def scales(request, run):
    """Starts scales with 12.5 kg on each, and returns how many."""
    if request.param == "lan9252":
        run("ec1", command=[BUILD / "examples/lan9252_device"])
        return 1
    count = {"one": 1, "three": 3}[request.param]
    run(f"--ethercat ec1 --ethercat-devices {count} --load 12.5")
    return count


@pytest.fixture
def wireshark(record):
    """Records ec0. Returns a function that ends that, and gives the CoE services that were seen."""
    recording = record("ec0")
    return lambda: recording.finish().values("ecat_mailbox.coe.type")


def standard(command=0):
    """Outputs that also force the first output on."""
    return struct.pack("<HHi", command, 0x8001, 0)


def shows(net, outputs_on):
    return lambda inputs: struct.unpack("<4xi8xH2x", inputs) == (net, outputs_on)


def abort_code(access):
    with pytest.raises(pysoem.SdoError) as caught:
        access()
    return caught.value.abort_code


def test_ethercrab_weighs_tares_trips_the_watchdog_and_recovers(scales, wireshark):
    output(BUILD / "examples/ethercrab_master", "ec0", scales)
    assert wireshark() == {SDO_REQUEST, SDO_RESPONSE}


def test_soem_weighs_tares_trips_the_watchdog_and_recovers(scales, wireshark, soem):
    master = soem()
    assert len(master.slaves) == scales
    for place, slave in enumerate(master.slaves, 1):
        assert slave.sdo_read(0x1018, 4) == struct.pack("<I", place)
        slave.sdo_write(0x3064, 2, struct.pack("<i", 4000 + place))
        assert slave.sdo_read(0x3064, 2) == struct.pack("<i", 4000 + place)
        assert (
            abort_code(lambda slave=slave: slave.sdo_write(0x300A, 0, b"\x0a\0\0\0")) == 0x06090031
        )
    master.go_to_op()
    assert master.cycle(standard(), shows(1250, 1)) == master.expected_wkc == 3 * scales
    master.cycle(standard(7), shows(0, 1))

    master.reach(SAFE_OP_WITH_ERROR)
    assert [slave.al_status for slave in master.slaves] == [0x001B] * scales
    assert master.cycle(standard(7), shows(0, 0)) == scales
    master.request(pysoem.SAFEOP_STATE | pysoem.STATE_ACK, pysoem.SAFEOP_STATE)
    master.request(pysoem.OP_STATE)
    assert master.cycle(standard(9), shows(1250, 1)) == 3 * scales
    assert wireshark() == {SDO_REQUEST, SDO_RESPONSE}


def test_the_example_master_reads_the_scale(run):
    run("--ethercat ec1 --load 12.5")
    assert output(BUILD / "examples/ethercat_master", "ec0") == "12.50\n"


def test_long_values_whole_objects_browsing_saving_and_emergencies(run, soem, wireshark, tmp_path):
    version = "0123456789" * 40
    program = run(f"--ethercat ec1 --hardware-version {version} --state {tmp_path}/state")
    slave = soem().slaves[0]
    assert slave.sdo_read(0x1009, 0, 500) == version.encode()
    setpoints = struct.pack("<8i", *range(1, 9))
    slave.sdo_write(0x3064, 1, setpoints, ca=True)
    assert slave.sdo_read(0x3064, 0, ca=True) == b"\x08\0" + setpoints
    assert slave.sdo_read(0x3064, 1, ca=True) == setpoints
    slave.sdo_write(0x1010, 1, b"save")
    assert (tmp_path / "state/setup").exists()

    objects = {found.index: found for found in slave.od}
    assert len(objects) > 60
    entry = objects[0x3064].entries[2]
    assert (entry.name, entry.data_type, entry.bit_length, entry.obj_access) == (
        b"setpoint 2",
        4,
        32,
        0x3F,
    )

    emergencies = []
    slave.add_emergency_callback(
        lambda emergency: emergencies.append((emergency.error_code, emergency.error_reg))
    )
    for line, heard in [("fault adc", (0x5030, 0x21)), ("fault none", (0, 0))]:
        program.type(line)
        until(lambda heard=heard: slave.mbx_receive() is not None and heard in emergencies)
    assert wireshark() == {EMERGENCY, SDO_REQUEST, SDO_RESPONSE, SDO_INFORMATION}


def test_a_master_chooses_its_own_process_data_and_runs_by_sync0(run, soem):
    run("--ethercat ec1 --load 2.58")
    master = soem()
    slave = master.slaves[0]
    slave.sdo_write(
        0x1A01, 0, struct.pack("<H3I", 3, 0x9140_0120, 0x0000_0008, 0x6000_0610), ca=True
    )
    slave.sdo_write(0x1C13, 0, struct.pack("<2H", 1, 0x1A01), ca=True)
    master.config_dc()
    slave.dc_sync(True, 10_000_000)
    master.go_to_op()
    assert [slave.sdo_read(0x1C32, sub) for sub in (1, 2)] == [
        b"\2\0",
        struct.pack("<I", 10_000_000),
    ]
    master.cycle(standard(), lambda inputs: inputs == struct.pack("<ixH", 258, 1))
    assert abort_code(lambda: slave.sdo_write(0x1C13, 0, b"\0")) == 0x08000022


def test_soem_gets_exact_refusals_the_device_id_and_a_lost_reply_again(run, soem):
    program = run("--ethercat ec1 --device-id 77")
    master = soem()
    slave = master.slaves[0]
    for wanted, code in [(pysoem.OP_STATE, 0x11), (7, 0x12), (pysoem.SAFEOP_STATE, 0x1D)]:
        master.request(wanted, pysoem.PREOP_STATE | pysoem.STATE_ERROR)
        assert slave.al_status == code
        master.request(pysoem.PREOP_STATE | pysoem.STATE_ACK, pysoem.PREOP_STATE)
    until(lambda: "AL status code" in program.log.read_text())

    slave._fpwr(0x0120, b"\x22\0")
    until(lambda: slave._fprd(0x0130, 6) == struct.pack("<H2xH", 0x22, 77))
    master.request(pysoem.PREOP_STATE)

    assert slave.sdo_read(0x1018, 2) == b"\1\0\0\0"
    slave._fpwr(0x080E, bytes([slave._fprd(0x080E, 1)[0] ^ 2]))
    until(lambda: slave._fprd(0x080D, 1)[0] & 8)
    assert slave._fprd(0x1080, 128)[8:16] == bytes.fromhex("4318100201000000")

    with pytest.raises(pysoem.MailboxError) as caught:
        slave.foe_read("firmware", 0, 100)
    assert caught.value.error_code == 2


def test_soem_runs_in_step_with_the_sync_manager(run, soem):
    run("--ethercat ec1 --load 12.5")
    master = soem()
    master.slaves[0].sdo_write(0x1C32, 1, b"\1\0")
    master.go_to_op()
    master.cycle(standard(7), shows(0, 1))
    assert [master.slaves[0].sdo_read(index, 1) for index in (0x1C32, 0x1C33)] == [
        b"\1\0",
        b"\x22\0",
    ]


def test_the_tlb_and_wt05_images_carry_weight_and_commands(run, soem):
    program = run("--ethercat ec1 --profile laumas-tlb --load -1.5")
    master = soem()
    master.go_to_op()
    for command, exchange in [(88, 50), (130, 0), (87, 0)]:
        master.cycle(struct.pack("<HHi", command, 0, exchange), lambda _: True)
    master.cycle(bytes(8), lambda inputs: struct.unpack("<3I2x2H", inputs) == (150, 200, 50, 0, 0))
    program.stop()

    run("--ethercat ec1 --profile wt05 --cells 8 --load 8")
    master = soem()
    master.go_to_op()
    master.cycle(
        bytes(22), lambda inputs: struct.unpack(">21H", inputs)[:11] == (1, 0, 800, *[100] * 8)
    )
    master.cycle(b"\0\1" + bytes(20), lambda inputs: struct.unpack(">21H", inputs)[:3] == (3, 0, 0))


def categories(eeprom):
    at = 0x80
    while (header := struct.unpack_from("<HH", eeprom, at))[0] != 0xFFFF:
        yield header[0], eeprom[at + 4 : (at := at + 4 + 2 * header[1])]


def crc8(data):
    crc = 0xFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = (crc << 1 ^ (7 if crc & 0x80 else 0)) & 0xFF
    return crc


@pytest.mark.parametrize(
    ("name", "options"),
    [(name, f"--profile {name}") for name in ("standard", "laumas-tlb", "wt05")]
    + [("wt05-8", "--profile wt05 --cells 8 --product-code 2")],
)
def test_esi_eeprom_and_dictionary_agree(name, options, run, soem, tmp_path):
    run(f"--ethercat ec1 {options}")
    slave = soem().slaves[0]
    eeprom = b"".join(slave.eeprom_read(word) for word in range(0, 1024, 2))
    output("sh", "-c", f"{BUILD}/tarebus describe sii {options} > {tmp_path}/sii")
    assert eeprom == (tmp_path / "sii").read_bytes() and crc8(eeprom[:14]) == eeprom[14]

    def number(text):
        return int(text.replace("#x", "0x"), 0)

    esi = xml.parse(ROOT / f"xml/{name}.xml")
    device, found = esi.find(".//Device"), dict(categories(eeprom))
    identity = [
        esi.findtext("Vendor/Id"),
        *map(device.find("Type").get, ["ProductCode", "RevisionNo"]),
    ]
    assert (
        struct.pack("<3I", *map(number, identity))
        == eeprom[16:28]
        == slave.sdo_read(0x1018, 1, ca=True)[:12]
    )
    assert bytes.fromhex(device.findtext("Eeprom/ConfigData")) == eeprom[:14]
    managers = [
        tuple(number(sm.get(key)) for key in ("StartAddress", "DefaultSize", "ControlByte"))
        for sm in device.iter("Sm")
    ]
    assert managers == list(struct.iter_unpack("<HHB3x", found[41]))

    objects = {each.index: each for each in slave.od}
    for tag, category, assignment, manager in [("TxPdo", 50, 0x1C13, 3), ("RxPdo", 51, 0x1C12, 2)]:
        pdo, entries = number(device.findtext(f"{tag}/Index")), device.findall(f"{tag}/Entry")
        listed = [
            tuple(number(entry.findtext(key)) for key in ("Index", "SubIndex", "BitLen"))
            for entry in entries
        ]
        assert slave.sdo_read(assignment, 0, ca=True) == struct.pack("<HH", 1, pdo)
        assert struct.unpack_from("<HBB", found[category]) == (pdo, len(listed), manager)
        assert listed == list(struct.iter_unpack("<HB2xB2x", found[category][8:]))
        assert listed == [
            each[::-1] for each in struct.iter_unpack("<BBH", slave.sdo_read(pdo, 1, ca=True))
        ]
        assert sum(bits for *_, bits in listed) == 8 * managers[manager][1]
        described = [
            (each.name.decode(), each.bit_length) for each in objects[listed[0][0]].entries[1:]
        ]
        assert described == [
            (entry.findtext("Name"), int(entry.findtext("BitLen"))) for entry in entries
        ]


def test_bad_frames_are_dropped_and_counted_and_the_cable_may_be_pulled(run, soem):
    program = run("--ethercat ec1")
    for datagrams in [
        "ff1707",
        "0d10 070000000000 ff03 0000 00 0000",
        "0d10 070000000000 0180 0000 00 0000",
    ]:
        send_raw("ec0", ETHERCAT, bytes.fromhex(datagrams))
    until(lambda: "2 dropped so far" in program.log.read_text())
    for state in ("down", "up"):
        output("ip", "link", "set", "ec1", state)
    assert soem().slaves[0]._fprd(0x030C, 1) == b"\3"


def test_it_is_found_again_after_its_interface_was_down_deleted_and_created_anew(run, soem):
    program = run("--ethercat ec1")
    output("ip", "link", "set", "ec1", "down")
    until(lambda: "ec1: the interface is down or gone" in program.log.read_text(), 10)
    for command in [
        "delete ec1",
        "add name ec0 type veth peer name ec1",
        "set ec0 up",
        "set ec1 up",
    ]:
        output("ip", "link", *command.split())
    assert len(soem().slaves) == 1
    assert "EtherCAT is served again" in program.log.read_text()


@pytest.mark.parametrize(
    ("options", "command", "shown"),
    [
        ("", "--send tare", "gross 12.50  net 0.00  tared  stable"),
        (
            "--profile laumas-tlb --byte-order big",
            "--send tare",
            "gross 1250  net 0  digits  tared",
        ),
        ("--profile wt05", "", "gross 12.50  net 12.50  stable"),
    ],
)
def test_watch_reads_and_commands_the_second_scale(run, options, command, shown):
    run(f"--ethercat ec1 --ethercat-devices 2 --load 12.5 {options}")
    watch = f"watch --once --ethercat ec0 --position 2 {options} {command}".split()
    until(lambda: output(BUILD / "tarebus", *watch).startswith(shown))
