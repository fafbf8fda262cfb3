"""The cache of compiled code, on a small kernel."""

import os
import subprocess
import sys

import pytest

SCRIPT = """
import signal, sys
import numpy as np
from wqn_stream.correction.kernels import compiled, sorted_window
if sys.argv[1:]:
    import resource
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
quantile = compiled.for_python(sorted_window.quantile, np.zeros(1), 0.5)
print(quantile(np.array([2.0, 3.0]), 0.5))
print(sum(quantile.stats.cache_hits.values()))
"""


def was_cached(folder, *arguments):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder), "PYTHONDONTWRITEBYTECODE": "1"}
    command = [sys.executable, "-c", SCRIPT, *arguments]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    result, hits = done.stdout.splitlines()
    assert result == "2.5"
    return hits == "1"


def flipped(content):
    middle = len(content) // 3
    return (
        content[:middle]
        + bytes(byte ^ 0x55 for byte in content[middle:][:8])
        + content[middle + 8 :]
    )


@pytest.mark.parametrize("damage", [lambda content: content[:40], flipped], ids=["cut", "flipped"])
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_costs_one_recompile(tmp_path, suffix, damage):
    assert not was_cached(tmp_path)
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(damage(path.read_bytes()))
    assert not was_cached(tmp_path)
    assert was_cached(tmp_path)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_full_disk_costs_a_recompile(tmp_path):
    assert not was_cached(tmp_path, "full")
    assert not list(tmp_path.rglob("*.nbc"))
