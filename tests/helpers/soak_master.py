"""A master of the standard profile that sends one command after another until it is killed.

`soak_master.py BUS FOLDER PLACE` keeps the number of its command in FOLDER, so that after a restart
it sends the same one again, as a PLC does. It ends with status 3 if the scale does anything wrong.
It needs tests/masters in PYTHONPATH.
"""

import contextlib
import os
import struct
import sys
import time
from pathlib import Path
from types import SimpleNamespace

from rig import PATIENCE, ROOT, until
from soak import TARE, WRONG

HOLD = 0.5


def modbus(client):
    def send(outputs):
        client.write_registers(10, list(struct.unpack(">4H", outputs)))

    client.connect()
    return SimpleNamespace(
        send=send,
        inputs=lambda: struct.pack(">10H", *client.read_holding_registers(0, count=10).registers),
    )


def modbus_tcp(cleanup, place, outputs):
    from pymodbus.client import ModbusTcpClient

    host, port = place.split(":")
    return modbus(ModbusTcpClient(host, port=int(port), timeout=PATIENCE))


def modbus_rtu(cleanup, place, outputs):
    from pymodbus.client import ModbusSerialClient

    return modbus(ModbusSerialClient(place, baudrate=9600, timeout=1))


def canopen(cleanup, place, outputs):
    """Both weights in one PDO, and the rest by SDO."""
    import canopen

    host, _, port = place.partition(":")
    network, frames = canopen.Network(), []
    if port:
        network.connect(interface="socketcand", host=host, port=int(port), channel="can0")
    else:
        network.connect(interface="socketcan", channel=place)
    node = network.add_node(5, str(ROOT / "eds/standard.eds"))
    node.sdo.RESPONSE_TIMEOUT = PATIENCE
    node.nmt.state = "PRE-OPERATIONAL"
    pdo = node.tpdo[1]
    pdo.read()
    pdo.clear()
    for sub in (1, 2):
        pdo.add_variable(0x2000, sub)
    pdo.save()
    network.subscribe(pdo.cob_id, lambda _, data, __: frames.append(bytes(data)))
    node.nmt.state = "OPERATIONAL"
    return SimpleNamespace(
        send=lambda outputs: network.send_message(0x205, outputs),
        inputs=lambda: frames and frames[-1] + bytes(10) + node.sdo.upload(0x2000, 7),
    )


def ethercat(cleanup, place, outputs):
    from veth_ethercat import Soem

    master = Soem().start()
    master.go_to_op(outputs)
    state = SimpleNamespace(outputs=outputs)
    return SimpleNamespace(
        send=lambda outputs: setattr(state, "outputs", outputs),
        inputs=lambda: master.cycle(state.outputs, lambda _: True) and master.slaves[0].input,
    )


def ethernet_ip(cleanup, place, outputs):
    from veth_ethernet_ip import Scanner, Sheet

    scanner = Scanner(cleanup, place, Sheet(ROOT / "eds/standard-enip.eds"), outputs)
    until(lambda: scanner.open() == 0)
    return scanner


def profinet(cleanup, place, outputs):
    from veth_profinet import Controller, load_gsdml

    (file,) = ROOT.glob("xml/GSDML-*-standard-*")
    return Controller(cleanup, load_gsdml(file).build_io_slots(), outputs)


def profibus(cleanup, place, outputs):
    import serial
    from test_profibus import PyProfibus

    serial.PARITY_EVEN = serial.PARITY_NONE
    return PyProfibus(cleanup, place, ROOT / "eds/standard.gsd", ["Weighing"], (20, 8), outputs)


def devicenet(cleanup, place, outputs):
    from vcan_devicenet import Scanner

    scanner = Scanner(cleanup)
    scanner.wait_until_on_line()
    return scanner.connect(outputs)


def powerlink(cleanup, place, outputs):
    from veth_powerlink import Manager

    return Manager(cleanup, 5).connect(outputs)


def require(holds, what):
    if not holds:
        print(what, file=sys.stderr, flush=True)
        os._exit(WRONG)


def main(bus, folder, place):
    order = ">" if bus in ("modbus_tcp", "modbus_rtu", "profinet", "profibus") else "<"
    file = Path(folder) / bus
    number, master = int(file.read_text()), None
    while True:
        # Two that only read. The result word counts them, so it tells if one runs twice.
        outputs = struct.pack(order + "H6x", number and 300 + number % 2)
        master = master or globals()[bus](contextlib.ExitStack(), place, outputs)
        done_at = None
        while done_at is None or time.monotonic() < done_at + HOLD:
            master.send(outputs)
            if image := master.inputs():
                gross, net, result = struct.unpack(order + "ii10xH", image)
                require(gross - net == TARE, f"a torn reading: {gross} and {net}")
                behind = (number - (result >> 8)) % 256
                require(behind <= (done_at is None), f"result {result:04X}h for command {number}")
                done_at = done_at or (time.monotonic() if behind == 0 else None)
            time.sleep(0.01)
        number += 1
        file.with_suffix(".new").write_text(str(number))
        file.with_suffix(".new").replace(file)


if __name__ == "__main__":
    main(*sys.argv[1:])
