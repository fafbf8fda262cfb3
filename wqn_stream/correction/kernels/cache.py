"""The compiled engine on disk. Whatever goes wrong with it costs a recompile and nothing else.

numba itself watches only a function's own source file, and would run damaged machine code. So each
version of the sources gets its own folder, with a checksum of what is in it.
"""

import gc
import hashlib
import os
import shutil
import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba

_CORRECTION = Path(__file__).parents[1]
_SETTINGS = threading.Lock()


def build(name: str, compile_: Callable[[bool], Any]) -> Any:
    """Returns what `compile_` gives when it is told whether to use numba's cache."""
    folder, config = _folder_for(name), numba.config.__dict__
    with _SETTINGS:
        usual_folder, usual_thresholds = config["CACHE_DIR"], gc.get_threshold()
        gc.set_threshold(50_000)  # Little of what the compiler allocates is garbage.
        try:
            with suppress(OSError):  # A full disk, say.
                if folder:
                    for path in [] if is_built(name) else folder.rglob("*.nb?"):
                        path.unlink(missing_ok=True)
                    config["CACHE_DIR"] = str(folder)
                    compiled = compile_(True)
                    if not is_built(name):
                        (folder / "checksum").write_bytes(_digest(folder.rglob("*.nb?")))
                    return compiled
            return compile_(False)
        finally:
            config["CACHE_DIR"] = usual_folder
            gc.set_threshold(*usual_thresholds)


def is_built(name: str) -> bool:
    with suppress(OSError):
        if folder := _folder_for(name):
            return (folder / "checksum").read_bytes() == _digest(folder.rglob("*.nb?"))
    return False


def _digest(paths: Iterable[Path]) -> bytes:
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(paths))).digest()


@cache
def _folder_for(name: str) -> Path | None:
    """The first place that can be written to. Folders of other versions are removed from it."""
    personal = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    install = hashlib.sha256(os.fsencode(_CORRECTION)).hexdigest()[:8]
    version = _digest(_CORRECTION.rglob("*.py")).hex()[:16]
    places = os.environ.get("NUMBA_CACHE_DIR"), str(_CORRECTION / "__pycache__"), personal
    for place in filter(None, places):
        folder = Path(place, f"wqn-stream-{install}", name, version)
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                for other in set(folder.parent.iterdir()) - {folder}:
                    shutil.rmtree(other, ignore_errors=True)
                return folder
    return None
