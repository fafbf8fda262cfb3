"""Makes sure that pylsl has the library that it wraps."""

from importlib import import_module

from ..errors import UserError

_REMEDY = (
    "Install it with: conda install -c conda-forge liblsl (or, as on Arm, get or build it from "
    "github.com/sccn/liblsl), and name its file in PYLSL_LIB if it is not found. "
    "The commands correct, review and analyze work without it."
)


def require_liblsl() -> None:
    """pylsl comes without it for Linux on Arm, and for a glibc before 2.35."""
    try:
        import_module("pylsl")
    except (RuntimeError, OSError, AttributeError) as error:
        cause = "cannot be loaded" if "could not be loaded" in str(error) else "is missing"
        raise UserError(
            f"This command needs the library liblsl, which {cause}. {_REMEDY}"
        ) from None
