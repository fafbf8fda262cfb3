"""How the kernels are compiled."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.extending import intrinsic, register_jitable

from .cache import build

F = TypeVar("F", bound=Callable[..., Any])

# Kernels allocate nothing, so they need no reference counting, which would double their cost.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_rewrites": True}


def kernel(function: F) -> F:
    """A function that compiled code calls. It needs no way in from Python, which saves time."""
    return cast(F, register_jitable(**_OPTIONS, no_cfunc_wrapper=True, fastmath=False)(function))


def vector_kernel(function: F) -> F:
    """A kernel that sees finite numbers only, and whose sums may be reordered for SIMD."""
    return cast(F, register_jitable(**_OPTIONS, no_cfunc_wrapper=True, fastmath=True)(function))


def for_python(function: F, *examples: Any) -> F:
    """Compiles a kernel, or loads it from the cache, for arguments like these."""
    jit = partial(numba.njit, [tuple(map(numba.typeof, examples))], **_OPTIONS, nogil=True)
    return build(function.__name__, lambda cache: jit(cache=cache)(function))


def for_pointer(stage: Callable[..., None], *examples: Any) -> Any:
    """The same, for a kernel that others reach by `call_at` its `address`."""
    types = numba.void(*map(numba.typeof, examples))
    return build(stage.__name__, lambda cache: numba.cfunc(types, **_OPTIONS, cache=cache)(stage))


@intrinsic
def _call_at(_: Any, address: Any, arguments: Any) -> Any:
    def generate(_: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> None:
        given = [builder.extract_value(values[1], place) for place in range(len(arguments))]
        kind = ir.FunctionType(ir.VoidType(), [value.type for value in given])
        builder.call(builder.inttoptr(values[0], kind.as_pointer()), given)

    return numba.void(address, arguments), generate


call_at = cast(Callable[[int, tuple[Any, ...]], None], _call_at)
"""Caller and callee can then be compiled at the same time. The types must match exactly."""
