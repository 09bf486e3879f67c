"""Computers on a lossy network of their own: namespaces on a bridge that nftables filters."""

import contextlib
import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

_AS_USER = os.geteuid() != 0
_DDS = "ROS_AUTOMATIC_DISCOVERY_RANGE=SUBNET", "FASTDDS_BUILTIN_TRANSPORTS=UDPv4"
_FILTER = """
table bridge wifi {
    counter lost {}
    counter multicast {}
    chain access_point { type filter hook forward priority -1; }
    chain air { type filter hook forward priority 0; }
}
"""


class Namespace:
    """It lasts until its holder's stdin closes, so nothing is left behind however a test ends."""

    def __init__(self, stack, within=(), flags=()):
        # Like a computer, it has shared memory of its own.
        script = "mount -t tmpfs shm /dev/shm && echo made && exec cat"
        command = [*within, "unshare", "--net", "--mount", *flags, "sh", "-c", script]
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        holder = stack.enter_context(subprocess.Popen(command, text=True, **pipes))
        if holder.stdout.readline() != "made\n":
            pytest.skip(f"cannot make a network namespace: {holder.stderr.read().strip()}")
        self.pid = holder.pid
        as_its_root = ["--user", "--preserve-credentials"] if _AS_USER else []
        self.enter = ["nsenter", f"--target={self.pid}", "--net", "--mount", *as_its_root]
        self.enter.append(f"--wd={Path.cwd()}")

    def run(self, *words, script=None):
        command = [*self.enter, *words]
        return subprocess.run(
            command, input=script, text=True, capture_output=True, check=True
        ).stdout

    def ip(self, *commands):
        self.run("ip", "-batch", "-", script="\n".join(commands) + "\n")


class Wifi:
    def __init__(self, stack, computers):
        self._hub = hub = Namespace(stack, flags=["--map-root-user"] if _AS_USER else [])
        self._computers = [Namespace(stack, hub.enter) for _ in range(computers)]
        try:
            hub.ip("link add name air up type bridge mcast_snooping 0")
            hub.run("nft", "-f", "-", script=_FILTER)
            for n, computer in enumerate(self._computers, 1):
                peer = f"peer name wlan netns {computer.pid}"
                hub.ip(f"link add name port{n} up master air type veth {peer}")
        except subprocess.CalledProcessError as error:
            pytest.skip(f"this kernel cannot filter a bridge for us: {error.stderr.strip()}")
        for n, computer in enumerate(self._computers, 1):
            address = f"address add 192.0.2.{n}/24 dev wlan"
            computer.ip("link set lo up", address, "link set wlan up", "route add default dev wlan")

    def on(self, computer, settings=_DDS):
        """What to put before a command that is to run there."""
        return [*self._computers[computer].enter, "env", *settings]

    def drop_multicast(self):
        rule = (
            'add rule bridge wifi access_point ip daddr 224.0.0.0/4 counter name "multicast" drop'
        )
        self._hub.run("nft", "-f", "-", script=f"{rule}\n")

    def cut_off(self, computer):
        """For good, and as if long ago: the kernels no longer know each other's hardware."""
        self._hub.ip(f"link set port{computer + 1} nomaster")
        for each in self._computers:
            each.ip("neighbour flush dev wlan")

    def lose(self, percent):
        """Of the frames, so that a long message is lost with any of its fragments."""
        chance = f"numgen random mod 100 < {percent}" if percent < 100 else ""
        rule = f'add rule bridge wifi air {chance} counter name "lost" drop'
        self._hub.run("nft", "-f", "-", script=f"flush chain bridge wifi air\n{rule}\n")

    def frames_lost(self, counter="lost"):
        listed = json.loads(self._hub.run("nft", "--json", f"list counter bridge wifi {counter}"))
        return listed["nftables"][-1]["counter"]["packets"]

    def bytes_sent(self):
        """By each computer, with all headers."""
        tables = (Path(f"/proc/{each.pid}/net/dev").read_text() for each in self._computers)
        return [int(table.partition("wlan:")[2].split()[8]) for table in tables]


@contextlib.contextmanager
def wifi(computers):
    if missing := [tool for tool in ("ip", "nft", "nsenter", "unshare") if not shutil.which(tool)]:
        pytest.skip(f"not installed: {', '.join(missing)}")
    with contextlib.ExitStack() as stack:
        yield Wifi(stack, computers)
