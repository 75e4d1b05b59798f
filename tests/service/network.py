"""Hosts for tests and benchmarks: network namespaces, each on a virtual cable that can be cut."""

import ctypes
import shutil
import subprocess
from contextlib import ExitStack, contextmanager

import pytest

HUB = "192.0.2.1"  # the caller's own address, which every host reaches
_CLONE_NEWNET = 0x40000000


class Host:
    def __init__(self, number, pid):
        self.address, self._cable = f"192.0.2.{number + 1}", f"cable{number}"
        self.prefix = ["nsenter", f"--target={pid}", "--net"]  # runs a command on this host
        _ip(
            f"link add {self._cable} type veth peer name cable netns {pid}",
            f"link set {self._cable} master hub up",
        )
        own = f"address add {self.address}/24 dev cable", "link set cable up", "link set lo up"
        _ip(*own, prefix=self.prefix)

    def cut(self):
        """Packets vanish, and neither end is told."""
        _ip(f"link set {self._cable} nomaster")

    def mend(self):
        _ip(f"link set {self._cable} master hub")


@contextmanager
def private_network(count):
    """Gives so many hosts. Meanwhile this thread, and what it starts, is on no other network."""
    if not shutil.which("ip"):
        pytest.skip("needs the package iproute2")
    libc = ctypes.CDLL(None)
    with ExitStack() as stack:
        home = stack.enter_context(open("/proc/thread-self/ns/net"))
        if libc.unshare(_CLONE_NEWNET):
            pytest.skip("needs root, to make network namespaces")
        stack.callback(libc.setns, home.fileno(), _CLONE_NEWNET)
        bridge = "link add hub address 02:00:00:00:00:01 type bridge"
        _ip(bridge, f"address add {HUB}/24 dev hub", "link set hub up", "link set lo up")
        hosts = []
        for number in range(1, count + 1):  # a namespace lasts until the input of its `cat` closes
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
            holder = subprocess.Popen(["unshare", "--net", "sh", "-c", "echo; exec cat"], **pipes)
            stack.enter_context(holder).stdout.readline()
            hosts.append(Host(number, holder.pid))
        yield hosts


def _ip(*lines, prefix=()):
    subprocess.run([*prefix, "ip", "-batch", "-"], input="\n".join(lines), text=True, check=True)
