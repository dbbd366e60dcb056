"""The program under test, and the masters that talk to it."""

import os
import queue
import select
import signal
import subprocess
import threading
import time
import tty
from pathlib import Path

import canopen

ROOT = Path(__file__).resolve().parents[2]
HELPERS = ROOT / "tests/helpers"
BUILD = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")).resolve() / "debug"
# With an interface named here the CANopen suites run on SocketCAN, and otherwise on socketcand.
CAN = os.environ.get("TAREBUS_CAN")
CAN_OPTION = f"--can {CAN}" if CAN else "--socketcand 127.0.0.1:0"
PROFILES = ["standard", "laumas-w", "laumas-tlb", "wt05"]
# Only a failing test waits this long.
PATIENCE = 30


def until(condition, patience=PATIENCE):
    """Waits for the condition to be true, and returns its value."""
    deadline = time.monotonic() + patience
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.01)
    return value


def output(*command, **options):
    return subprocess.run(
        [str(word) for word in command],
        capture_output=True,
        text=True,
        check=True,
        timeout=4 * PATIENCE,
        **options,
    ).stdout


def signature(text):
    return int.from_bytes(text.encode(), "little")


class Program:
    """A running device. `places` has the address or interface of each of its buses."""

    def __init__(self, command, log):
        self.log = log
        with log.open("w") as errors:
            self.process = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=errors, text=True
            )
        self.places, self.lines = {}, []
        while (line := self.process.stdout.readline()) != "ready\n":
            assert line, log.read_text()
            bus, _, place = line.strip().partition(" ")
            self.places[bus] = place
            self.lines.append(line.strip())

    def port(self, bus):
        return int(self.places[bus].rpartition(":")[2])

    def type(self, line):
        print(line, file=self.process.stdin, flush=True)

    def stop(self, how=signal.SIGTERM):
        self.process.send_signal(how)
        return self.process.wait(PATIENCE)


class Master:
    """python-canopen on the program's bus."""

    def __init__(self, program):
        self.network = canopen.Network()
        self.network.NOTIFIER_CYCLE = 0.05
        self.network.lss.RESPONSE_TIMEOUT = 2
        if CAN:
            self.network.connect(interface="socketcan", channel=CAN)
        else:
            port = program.port("socketcand")
            self.network.connect(
                interface="socketcand", host="127.0.0.1", port=port, channel="can0"
            )

    def node(self, eds, number=1):
        node = self.network.add_node(number, str(eds))
        node.sdo.RESPONSE_TIMEOUT = PATIENCE
        return node

    def listen(self, identifier):
        return Frames(self.network, identifier)

    def send(self, identifier, data=b"", remote=False):
        self.network.send_message(identifier, bytes(data), remote)

    def reset(self, node, command="RESET COMMUNICATION", number=None):
        states = self.listen(0x700 + (number or node.id))
        node.nmt.state = command
        states.expect(b"\0")

    def keep_sending(self, identifier, data=b"", remote=False):
        """Sends a frame every 20 ms, and returns a function that stops it."""
        stopped = threading.Event()

        def repeat():
            while not stopped.wait(0.02):
                self.send(identifier, data, remote)

        thread = threading.Thread(target=repeat, daemon=True)
        thread.start()
        return lambda: (stopped.set(), thread.join())


class Frames:
    """The frames with one identifier, from now on."""

    def __init__(self, network, identifier):
        self.queue = queue.Queue()
        network.subscribe(identifier, lambda _id, data, _time: self.queue.put(bytes(data)))

    def next(self):
        return self.queue.get(timeout=PATIENCE)

    def expect(self, start):
        """Skips frames until one starts with these bytes, and returns it."""
        return until(lambda: (data := self.next()).startswith(start) and data)

    def waiting(self):
        return [self.next() for _ in range(self.queue.qsize())]


class Cable:
    """Two ptys joined like a serial line, with a link at `path` as the device's end."""

    def __init__(self, path, echo=False):
        self.ends = [os.openpty() for _ in range(2)]
        for _, terminal in self.ends:
            tty.setraw(terminal)
        path.unlink(missing_ok=True)
        path.symlink_to(os.ttyname(self.ends[0][1]))
        self.master_path = os.ttyname(self.ends[1][1])
        self.pulled = threading.Event()
        self.thread = threading.Thread(target=self.carry, args=[echo], daemon=True)
        self.thread.start()

    def carry(self, echo):
        device, master = (end[0] for end in self.ends)
        while not self.pulled.is_set():
            for source in select.select([device, master], [], [], 0.02)[0]:
                data = os.read(source, 1024)
                if source == master or echo:
                    os.write(device, data)
                if source == device:
                    os.write(master, data)

    def close(self):
        if not self.pulled.is_set():
            self.pulled.set()
            self.thread.join()
            for descriptor in [*self.ends[0], *self.ends[1]]:
                os.close(descriptor)
