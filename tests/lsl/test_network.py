"""Discovery across hosts, between two network namespaces that reach nothing else."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

from tests.support.signals import eeg


@pytest.fixture
def hosts(name):
    """The command prefixes that run a program on either host."""
    spaces = [f"{name}a", f"{name}b"]
    if not shutil.which("ip") or subprocess.run(["ip", "netns", "add", spaces[0]]).returncode:
        pytest.skip("needs root and iproute2, to make network namespaces")
    steps = [
        f"netns add {spaces[1]}",
        f"-n {spaces[0]} link add lan type veth peer lan netns {spaces[1]}",
    ]
    for number, space in enumerate(spaces, 1):
        own = (
            f"addr add 192.0.2.{number}/24 dev lan",
            "link set lo up",
            "link set lan up",
            "route add default dev lan",
        )
        steps += [f"-n {space} {step}" for step in own]
    try:
        for step in steps:
            subprocess.run(["ip", *step.split()], check=True)
        yield [("ip", "netns", "exec", space) for space in spaces]
    finally:
        for space in spaces:
            subprocess.run(["ip", "netns", "delete", space])


def test_another_host_is_found_only_with_the_network_flag(spawn, hosts, name, tmp_path):
    env = {key: value for key, value in os.environ.items() if key != "LSLAPICFG"}

    def on(host, *arguments):
        return spawn(
            *hosts[host], sys.executable, "-m", "wqn_stream", *arguments, env=env, cwd=tmp_path
        )

    np.savetxt(tmp_path / "eeg.txt", eeg(20))
    replay = ("replay", "eeg.txt", "--rate", 250, "--unit", "uV", "--loop", "--name")
    on(0, *replay, "ward", "--network").says("Publishing")
    on(0, *replay, "private").says("Publishing")
    on(1, "run", "--source", "ward", "--network").says("Samples are flowing")
    everything, local = on(1, "streams", "--network"), on(1, "streams")
    assert everything.ends() == local.ends() == 0
    assert "wqn-replay:ward" in everything.output
    assert "private" not in everything.output
    assert "wqn-replay:ward" not in local.output
    own = on(0, "streams")
    assert own.ends() == 0
    assert "wqn-replay:private" in own.output
