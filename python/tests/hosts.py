"""Machines of a test's own: namespaces that share one private network, and nothing else with this machine's."""

import os
import shutil
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest

HUB_ADDRESS = "10.77.0.1"
# Each host has its own, empty at first.
SCRATCH = "/mnt"

_UNSHARE = ["unshare", "--net", "--uts", "--pid", "--mount-proc", "--kill-child"]


class Host:
    """Whatever runs on it ends when `stack` closes."""

    def __init__(self, stack, name):
        tools = all(map(shutil.which, ["unshare", "nsenter", "ip"]))
        if not tools or subprocess.run([*_UNSHARE, "true"], capture_output=True, check=False).returncode:
            pytest.skip("needs root and iproute2, to make namespaces")
        # The shell stays, to reap orphans, until its input closes.
        first = f"hostname {name} && ip link set lo up && mount -t tmpfs none {SCRATCH} && echo ready && read -r _"
        unshare = subprocess.Popen([*_UNSHARE, "bash", "-c", first], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        stack.enter_context(unshare)
        assert unshare.stdout.readline() == b"ready\n"
        self.stack, self.name = stack, name
        self.pid = int(Path(f"/proc/{unshare.pid}/task/{unshare.pid}/children").read_text())
        self.scratch = Path(f"/proc/{self.pid}/root{SCRATCH}")
        self.enter = ["nsenter", f"--target={self.pid}", "--net", "--uts", "--pid", "--mount"]

    def run(self, *command):
        subprocess.run([*self.enter, *map(str, command)], check=True)

    def start(self, *command):
        started = subprocess.Popen([*self.enter, "env", f"--chdir={SCRATCH}", f"TMPDIR={SCRATCH}", *command])
        self.stack.callback(started.wait)
        self.stack.callback(started.kill)

    def become_hub(self):
        self.run("sh", "-c", f"ip link add hub type bridge && ip address add {HUB_ADDRESS}/24 dev hub")
        self.run("ip", "link", "set", "hub", "up")

    def join(self, hub, address):
        inside = ["nsenter", f"--target={hub.pid}", "--net", "ip", "link"]
        subprocess.run([*inside, "add", self.name, "type", "veth", "peer", "eth0", "netns", str(self.pid)], check=True)
        subprocess.run([*inside, "set", self.name, "master", "hub", "up"], check=True)
        self.run("sh", "-c", f"ip address add {address}/24 dev eth0 && ip link set eth0 up")

    def hide(self, folder):
        self.run("mount", "-t", "tmpfs", "none", folder)

    def commands(self):
        """Of the processes on its network."""
        network, found = os.readlink(f"/proc/{self.pid}/ns/net"), []
        for process in Path("/proc").glob("[0-9]*"):
            with suppress(OSError):
                if os.readlink(process / "ns/net") == network:
                    found.append((process / "cmdline").read_text().replace("\0", " "))
        return found
