"""EtherNet/IP, with the scanners `ethernetip` and pycomm3. Run it under with-veth."""

import re
import select
import socket
import struct

import ethernetip
import pytest
from cyclic import QUICK, TARE, Layout, Repeater, describe, layout, weigh_tare_vanish_and_return
from eds_pie.eds_pie import CIP_EDS
from ethernetip.ethernetip import KeyRing
from pycomm3 import CIPDriver, Services
from rig import PATIENCE, PROFILES, until

OWNER, INPUT_ONLY, LISTEN_ONLY = 1, 2, 3
IDENTITY = "--vendor-id 0x1234 --product-code 77 --revision 0x20003"


class Sheet:
    """What a scanner takes from one connection of the EDS file."""

    def __init__(self, file, number=OWNER):
        eds = CIP_EDS(file.read_bytes())
        fields = [
            field.value
            for field in eds.get_entry("Connection Manager", f"Connection{number}").fields
        ]
        formats = int(fields[1])
        self.outputs, self.inputs = (
            int(fields[3]),
            int(fields[6]) + (4 if formats >> 12 & 7 == 4 else 0),
        )
        _, _, _, self.configuration, _, self.output, _, self.input = bytes.fromhex(fields[-1])
        keys = ["VendCode", "ProdType", "ProdCode", "MajRev", "MinRev"]
        self.key = [int(eds.get_value("Device", key)) for key in keys]


class Scanner:
    def __init__(self, cleanup, ip, sheet, outputs=b"", port=0):
        self.stack, self.sheet, self.is_idle = ethernetip.EtherNetIP(ip), sheet, False
        self.connection = self.stack.explicit_conn()
        assert self.connection.registerSession() == 0
        self.bits = self.stack.registerAssembly(0, sheet.inputs, sheet.input, self.connection)
        self.stack.registerAssembly(1, sheet.outputs, sheet.output, self.connection)
        self.stack.startIO(udp_port=port)
        cleanup.callback(self.stack.stopIO)
        cleanup.callback(self.vanish)
        self.cycle = None
        self.send(outputs)

    def open(self, **changes):
        """Returns the extended status. The time-out is 16 cycles of 50 ms."""
        sheet = self.sheet
        options = {
            "inputinst": sheet.input,
            "outputinst": sheet.output,
            "configinst": sheet.configuration,
            "keyring": KeyRing(*sheet.key),
            "torpi": 10,
            "otrpi": 50,
            "multiplier": 2,
            "originator_udp_port": self.stack.originator_udp_port,
        }
        # Scanners in one process would otherwise all have the same.
        self.connection.conn_serial_num = self.connection.session & 0xFFF
        if (status := self.connection.sendFwdOpenReq(**options | changes)) == 0:
            self.once()
            self.cycle = Repeater(self.once)
        return status

    def once(self):
        if self.is_idle:
            # It has no idle mode, so four bytes of zeros go in the place of its header.
            with_header = [False] * 32 + self.outputs
            self.connection.outAssem = type(
                "Short", (list,), {"__len__": lambda _: len(self.outputs)}
            )(with_header)
        else:
            self.connection.outAssem = self.outputs
        self.connection.sendUdpIO(runidle=not self.is_idle)

    def send(self, image):
        self.outputs = [bool(byte >> bit & 1) for byte in image for bit in range(8)]

    def inputs(self):
        bits = list(self.bits)
        return any(bits) and sum(bit << place for place, bit in enumerate(bits)).to_bytes(
            len(bits) // 8, "little"
        )

    def idle(self, is_idle):
        self.is_idle = is_idle

    def vanish(self):
        if self.cycle:
            self.cycle.stop()

    def close(self):
        self.vanish()
        self.connection.sendFwdCloseReq(
            self.sheet.input, self.sheet.output, self.sheet.configuration
        )


def image_of(profile):
    return Layout("<4xII4xH4x", "<HH4x") if profile == "laumas-tlb" else layout(profile, "<")


def ask(driver, service, *path, data=b"", connected=True):
    """Returns the reply's data, or its error in words."""
    reply = driver.generic_message(
        service, *path, request_data=data, connected=connected, route_path=False
    )
    return reply.error or reply.value


@pytest.mark.parametrize("profile", PROFILES)
def test_a_scanner_weighs_tares_vanishes_and_returns(far, record, cleanup, tmp_path, profile):
    options = f"--profile {profile} {IDENTITY}"
    sheet, image = Sheet(describe("enip-eds", options, tmp_path)), image_of(profile)
    assert (sheet.inputs, sheet.outputs) == image.sizes
    assert (sheet.input, sheet.output, sheet.configuration) == (
        101,
        102 if profile == "laumas-w" else 100,
        128,
    )
    program = far.run(f"--ethernet-ip {far.IP} --modbus-tcp {far.IP}:502 {options} {QUICK}")
    recording = record("near")

    def connect(outputs):
        scanner = Scanner(cleanup, far.IP, sheet, outputs)
        # The old owner is in the way until it has timed out.
        until(lambda: scanner.open() == 0)
        return scanner

    weigh_tare_vanish_and_return(program, profile, image, connect).close()
    assert {"0xd4", "0xce"} <= recording.finish().values("cip.service")


def test_a_wrong_configuration_is_refused_with_its_own_status(far, record, cleanup, tmp_path):
    sheet = Sheet(describe("enip-eds", IDENTITY, tmp_path))
    program = far.run(f"--ethernet-ip {far.IP} {IDENTITY}")
    recording, scanner = record("near"), Scanner(cleanup, far.IP, sheet, bytes(8))
    refusals = [
        (0x0127, {"outputsz": 10}),
        (0x0128, {"inputsz": 18}),
        (0x0129, {"configinst": 1}),
        (0x012A, {"outputinst": 102}),
        (0x012B, {"inputinst": 100}),
        (0x0126, {"configData": bytes(2)}),
        (0x0111, {"torpi": 1}),
        (0x0114, {"keyring": KeyRing(vendor=1)}),
        (0x0114, {"keyring": KeyRing(productcode=78)}),
        (0x0115, {"keyring": KeyRing(devicetype=12)}),
        (0x0116, {"keyring": KeyRing(version_major=2, version_minor=2)}),
        (0x0116, {"keyring": KeyRing(version_major=2, version_minor=4, compat=True)}),
        (0x0119, {"outputinst": 199, "outputsz": 0}),
    ]
    assert [scanner.open(**changes) for _, changes in refusals] == [
        status for status, _ in refusals
    ]
    assert "expected 14 bytes, found 16" in program.log.read_text()
    assert (
        scanner.open(torpi=2, keyring=KeyRing(version_major=2, version_minor=2, compat=True)) == 0
    )
    assert Scanner(cleanup, far.IP, sheet, bytes(8)).open() == 0x0106
    seen = recording.finish().values("cip.cm.ext_status")
    assert {int(status, 0) for status in seen} == {status for status, _ in refusals} | {0x0106}


def test_a_listener_shares_the_multicast_of_an_input_only_connection(
    far, record, cleanup, tmp_path
):
    file = describe("enip-eds", "", tmp_path)
    far.run(f"--ethernet-ip 0.0.0.0 {QUICK}")
    recording = record("near")
    reader = Scanner(cleanup, far.IP, Sheet(file, INPUT_ONLY))
    listener = Scanner(cleanup, far.IP, Sheet(file, LISTEN_ONLY), port=2222)
    group = socket.inet_aton("239.192.1.32") + socket.inet_aton(far.NEAR)
    listener.stack.udpsock.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, group)
    assert reader.open(multicast=True) == 0
    assert listener.open(multicast=True, torpi=20) == 0x0801
    assert listener.open(multicast=True) == 0
    assert listener.connection.toconnid == reader.connection.toconnid
    until(lambda: image_of("standard").weights(listener.inputs()) == (1250, 1250))
    reader.close()
    assert listener.open(multicast=True) == 0x0119
    assert recording.finish().values("enip.sinaddr", f"ip.src == {far.IP}") == {"239.192.1.32"}


@pytest.mark.parametrize("connected", [False, True], ids=["unconnected", "class-3"])
def test_explicit_messages_read_every_object_and_tare(far, record, connected):
    far.ip(f"route add default via {far.NEAR}")
    far.run(f"--profile laumas-w --ethernet-ip {far.IP} {IDENTITY} --serial-number 9 {QUICK}")
    recording, image = record("near"), image_of("laumas-w")
    with CIPDriver(far.IP) as driver:

        def get(*path):
            return ask(driver, Services.get_attribute_single, *path, connected=connected)

        def put(data, *path):
            return ask(driver, Services.set_attribute_single, *path, data=data, connected=connected)

        identity = ask(driver, Services.get_attributes_all, 1, 1, connected=connected)
        assert identity == struct.pack(
            "<3H2BHI14p", 0x1234, 0x2B, 77, 2, 3, 0x30, 9, b"tarebus scale"
        )
        assert get(2, 1, 1) == struct.pack("<7H", 6, 1, 2, 4, 6, 0xF5, 0xF6)
        addresses = [socket.inet_aton(it)[::-1] for it in (far.IP, "255.255.255.0", far.NEAR)]
        assert get(0xF5, 1, 5) == b"".join(addresses) + bytes(10)
        assert get(0xF6, 1, 3).hex(":") == far.MAC
        assert image.weights(get(4, 0x65, 3)) == (1250, 1250)
        assert put(image.command(TARE), 4, 0x66, 3) == b""
        until(lambda: image.weights(get(4, 0x65, 3)) == (1250, 0))

        for error, words in [
            (get(0x70, 1, 1), "Destination unknown"),
            (get(4, 7, 3), "Destination unknown"),
            (get(1, 1, 99), "Attribute not supported"),
            (put(bytes(20), 4, 0x65, 3), "not settable"),
            (put(bytes(9), 4, 0x66, 3), "Insufficient"),
            (put(bytes(11), 4, 0x66, 3), "Too much"),
        ]:
            assert re.search(words, error, re.IGNORECASE)
    recording.finish(f"ip.src == {far.IP}")
    assert ("0x0070" in recording.values("enip.command")) == connected


@pytest.mark.parametrize("address", ["10.9.0.2", "0.0.0.0"])
def test_a_search_finds_the_adapter(far, address):
    far.run(f"--ethernet-ip {address} --product-name Silo")
    found = CIPDriver.list_identity(far.IP)
    assert (found["ip_address"], found["product_name"]) == (far.IP, "Silo")
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as search:
        search.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        search.settimeout(PATIENCE)
        search.bind((far.NEAR, 0))
        for to in [far.IP, "10.9.0.255", "255.255.255.255"]:
            search.sendto(struct.pack("<H22x", 0x63), (to, 44818))
            reply, sender = search.recvfrom(512)
            assert (sender, socket.inet_ntoa(reply[36:40])) == ((far.IP, 44818), far.IP)


def test_a_search_finds_the_adapter_after_its_interface_was_created_anew(far):
    far.run(f"--ethernet-ip {far.IP}")
    far.replace_cable()
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as search:
        search.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        search.bind((far.NEAR, 0))

        def is_answered():
            search.sendto(struct.pack("<H22x", 0x63), ("10.9.0.255", 44818))
            return select.select([search], [], [], 0.1)[0]

        until(is_answered)
