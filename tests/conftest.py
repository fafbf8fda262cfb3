"""Keeps LSL on loopback, and apart from other test runs, here and in every child process."""

import gc
import os
import tempfile
import uuid
from pathlib import Path

import pytest
from hypothesis import settings

_FOLDER = tempfile.TemporaryDirectory(prefix="wqn-tests-")
_CONFIG = Path(_FOLDER.name, "lsl.cfg")
_CONFIG.write_text(
    # A range holds about 16 outlets, which tests that run side by side would use up.
    f"[ports]\nIPv6 = disable\nBasePort = {17_000 + 64 * (os.getpid() % 200)}\nPortRange = 64\n"
    "[multicast]\nResolveScope = machine\nListenAddress = 127.0.0.1\nInterfaces = {127.0.0.1}\n"
    f"[lab]\nKnownPeers = {{127.0.0.1}}\nSessionID = {uuid.uuid4().hex}\n"
    "[log]\nlevel = -3\n"
)
os.environ["LSLAPICFG"] = str(_CONFIG)
os.environ["OPENBLAS_NUM_THREADS"] = "1"  # Its idle threads cost each process most of a second.
os.environ["MPLBACKEND"] = "agg"
for _name in [name for name in os.environ if name.startswith("WQN_")]:
    del os.environ[_name]

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")

pytest_plugins = ["tests.support.processes", "tests.support.broker", "tests.support.browser"]


def pytest_collection_finish():
    gc.freeze()  # Or every collection walks through all that the tests import.


def pytest_unconfigure():
    _FOLDER.cleanup()


@pytest.fixture
def name():
    """A stream name that no other test uses."""
    gc.collect()  # An earlier test's outlet stays on the air until it is collected.
    return f"bed{uuid.uuid4().hex[:8]}"
