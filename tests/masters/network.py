"""Cables and Wireshark, inside the network namespace of tests/helpers/with-veth."""

import os
import re
import signal
import socket
import subprocess

from rig import BUILD, output, until

EXPERIMENTAL = 0x88B5


def send_raw(interface, ethertype, payload, to=b"\xff" * 6, source=bytes(6)):
    with socket.socket(socket.AF_PACKET, socket.SOCK_RAW) as raw:
        raw.bind((interface, 0))
        raw.send(to + source + ethertype.to_bytes(2, "big") + payload)


class Recording:
    def __init__(self, interface, file, cleanup):
        self.interface, self.file = interface, file
        command = ["dumpcap", "-q", "-B", "32", "-i", interface, "-w", file]
        self.dump = subprocess.Popen(command, stderr=subprocess.PIPE, text=True)
        cleanup.callback(self.dump.kill)
        self.mark(b"the start of the run")

    def mark(self, text):
        """Waits until the recording has caught up."""

        def is_there():
            send_raw(self.interface, EXPERIMENTAL, text)
            return self.file.exists() and text in self.file.read_bytes()

        until(is_there)

    def finish(self, of="frame"):
        """Ends it. Nothing that the filter `of` picks may be malformed."""
        self.mark(b"the end of the run")
        self.dump.send_signal(signal.SIGINT)
        assert re.search(r"dropped on interface '\w+': \d+/0 ", self.dump.communicate()[1])
        faulty = f"({of}) && (_ws.malformed || _ws.expert.severity >= error)"
        assert output("tshark", "-r", self.file, "-Y", faulty) == ""
        return self

    def rows(self, where, *fields):
        """The different rows of these fields, in the frames that the filter picks."""
        options = [word for field in fields for word in ("-e", field)]
        text = output("tshark", "-r", self.file, "-Y", where, "-T", "fields", *options)
        return {tuple(line.split("\t")) for line in text.splitlines()}

    def values(self, field, where="frame"):
        return {value for (values,) in self.rows(where, field) for value in values.split(",")} - {
            ""
        }


class FarHost:
    """A network namespace with the interface `far`, and a cable from there to `near` here."""

    NEAR, IP, MAC = "10.9.0.1", "10.9.0.2", "02:00:00:00:00:02"

    def __init__(self, cleanup, run):
        self.start = run
        holder = subprocess.Popen(["unshare", "-n", "cat"], stdin=subprocess.PIPE)
        cleanup.callback(lambda: (holder.kill(), holder.wait()))
        here = os.readlink("/proc/self/ns/net")
        until(lambda: os.readlink(f"/proc/{holder.pid}/ns/net") != here)
        self.inside = ["nsenter", "-n", "-t", str(holder.pid)]
        self.namespace = holder.pid
        self.lay_cable(self.MAC)
        cleanup.callback(output, "ip", "link", "delete", "near")

    def replace_cable(self, mac=MAC):
        """As when a USB adapter is taken down, pulled, and replaced."""
        self.ip("link set far down")
        self.ip("link delete far")
        self.lay_cable(mac)

    def lay_cable(self, mac):
        far = f"name far address {mac} netns {self.namespace}"
        output(*f"ip link add name near type veth peer {far}".split())
        output(*f"ip address add {self.NEAR}/24 dev near".split())
        output(*["ip", "link", "set", "near", "up"])
        self.ip(f"address add {self.IP}/24 dev far")
        self.ip("link set far up")
        until(lambda: "state UP" in self.ip("link show far"))

    def ip(self, command):
        return output(*self.inside, "ip", *command.split())

    def run(self, options):
        return self.start(options, command=[*self.inside, BUILD / "tarebus", "run"])
