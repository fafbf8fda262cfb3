"""Compiles the loop and its stages. At the first start, another process takes the stages."""

import subprocess
import sys
from collections.abc import Callable
from contextlib import nullcontext, suppress
from functools import cache
from typing import Any

import numpy as np

from ..conditioning.intake import Intake
from ..detection import features, network, verdicts
from ..kernels.cache import is_built
from ..kernels.compiled import for_pointer, for_python
from ..kernels.state import zeroed
from ..normalization import removal
from . import loop

STAGES = features.measure, network.run, verdicts.judge, removal.refit
"""The loop calls these by their addresses, in this order."""
_HELPER = f"import sys; sys.path[:] = sys.argv[1:]; import {__name__} as own; own.addresses()"
_loaded: list[Any] = []


def advance(*arguments: Any) -> int:
    """Calls `loop.advance`. Addresses hold in one process only, so no corrector keeps them."""
    if not _loaded:
        helper = None
        if not (is_compiled() or getattr(sys, "frozen", False)):
            with suppress(OSError, TypeError):  # Then this process compiles everything.
                silent: Any = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
                helper = subprocess.Popen([sys.executable, "-c", _HELPER, *sys.path], **silent)
        with helper or nullcontext():  # Waits for it.
            compiled = for_python(loop.advance, np.zeros(len(STAGES), int), *arguments)
        _loaded[:] = compiled, addresses()
    return _loaded[0](_loaded[1], *arguments)


def is_compiled() -> bool:
    return all(is_built(function.__name__) for function in (loop.advance, *STAGES))


def addresses() -> np.ndarray:
    return np.array([_compiled(stage).address for stage in STAGES])


@cache
def _compiled(stage: Callable[..., None]) -> Any:
    kinds = list(stage.__annotations__.values())[:-1]
    plain = {int: 0, np.ndarray: zeroed(Intake)}
    examples = (plain[kind] if kind in plain else zeroed(kind)[0] for kind in kinds)
    return for_pointer(stage, *examples)
