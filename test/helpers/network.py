"""Hosts on one machine: network namespaces on a bridge that leads nowhere else."""

import ctypes
import os
import shutil
import subprocess

_CLONE_NEWNET = 0x40000000


def can_make_hosts():
    if os.geteuid() or not (shutil.which("ip") and shutil.which("nft")):
        return False
    return subprocess.run(["unshare", "--net", "true"], capture_output=True).returncode == 0


def ip(words):
    subprocess.run(["ip", *words.split()], check=True)


class Network:
    def __init__(self, name, hosts):
        self._switch = f"{name}_switch"
        self._spaces = {host: f"{name}_{host}" for host in hosts}
        self._addresses = {host: f"192.0.2.{number}" for number, host in enumerate(hosts, 1)}

    def build(self):
        ip(f"netns add {self._switch}")
        ip(f"-n {self._switch} link add name wire up type bridge")
        for number, (host, space) in enumerate(self._spaces.items()):
            ip(f"netns add {space}")
            ip(f"-n {space} link add eth0 type veth peer name port{number} netns {self._switch}")
            ip(f"-n {self._switch} link set port{number} master wire up")
            ip(f"-n {space} address add {self._addresses[host]}/24 dev eth0")
            ip(f"-n {space} link set eth0 up")
            ip(f"-n {space} link set lo up")

    def remove(self):
        for space in [*self._spaces.values(), self._switch]:
            subprocess.run(["ip", "netns", "delete", space], capture_output=True)

    def on(self, host):
        """Return the words that run a command on a host, with the others as its DDS peers."""
        peers = ";".join(address for other, address in self._addresses.items() if other != host)
        return ["ip", "netns", "exec", self._spaces[host], "env", f"ROS_STATIC_PEERS={peers}"]

    def lose(self, host, percent):
        """Drop a share of the packets that reach a host. 100 drops those that leave it too."""
        chance = f"numgen random mod 100 < {percent}" if percent < 100 else ""
        leaving = "" if chance else "oif eth0 drop;"
        rules = f"""flush ruleset
            table ip loss {{
                chain in {{ type filter hook input priority 0; iif eth0 {chance} counter drop; }}
                chain out {{ type filter hook output priority 0; {leaving} }}
            }}"""
        subprocess.run([*self.on(host), "nft", "-f", "-"], input=rules, text=True, check=True)

    def dropped(self, host):
        rules = subprocess.check_output([*self.on(host), "nft", "list", "ruleset"], text=True)
        return int(rules.split("packets ")[1].split()[0])


def keep_to_loopback():
    """Move this thread, and all that it starts, into a network namespace with nothing but `lo`."""
    assert ctypes.CDLL(None).unshare(_CLONE_NEWNET) == 0
    ip("link set lo up multicast on")
    ip("route add 224.0.0.0/4 dev lo")
