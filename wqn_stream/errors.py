"""Errors that a user can mend."""

import warnings
from importlib import import_module
from types import ModuleType


class UserError(ValueError):
    """Names a cause and its remedy. The command line prints it as one line, with no traceback."""


def import_optional(module: str, extra: str, purpose: str) -> ModuleType:
    try:
        with warnings.catch_warnings(action="ignore"):
            return import_module(module)
    except ImportError:
        library = module.partition(".")[0]
        raise UserError(
            f"{purpose} needs {library}. Install it with: pip install {library} "
            f'(or, in a checkout, pip install ".[{extra}]").'
        ) from None
