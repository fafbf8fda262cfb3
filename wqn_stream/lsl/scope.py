"""Sets how far LSL's discovery reaches. It must be set before any other LSL call."""

import logging
import os
import re
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import pylsl
from pylsl.lib import lib

from ..errors import UserError

log = logging.getLogger(__name__)

_QUIET = "[log]\nlevel = -3\n"
_THIS_MACHINE = """[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
ListenAddress = 127.0.0.1
Interfaces = {127.0.0.1}
[lab]
KnownPeers = {127.0.0.1}
"""
_TRIAL = "import ctypes, sys; print(ctypes.CDLL(sys.argv[1]).lsl_protocol_version())"


def set_scope(network: bool) -> str:
    """Returns where streams are looked for, in words that fit after "No stream"."""
    own = _users_configuration()
    if own is not None:
        _check_parses(own)
        overruled = ", whatever --network says" if network else ""
        log.info("Your LSL configuration %s decides how far discovery reaches%s.", own, overruled)
        return f"within reach of {own.name}"
    content = _QUIET if network else _THIS_MACHINE + _QUIET
    try:
        pylsl.set_config_content(content)
    except NotImplementedError:  # Before 1.17.7, as conda-forge has it, liblsl takes only a file.
        with _configuration(content.encode()) as file:
            os.environ["LSLAPICFG"] = file
            pylsl.protocol_version()  # It reads the file now, once and for all.
            del os.environ["LSLAPICFG"]
    return "on the network" if network else "on this machine"


def search_hint(where: str) -> str:
    return " Use --network to search the network." if where == "on this machine" else ""


@contextmanager
def _configuration(content: bytes) -> Iterator[str]:
    try:
        with TemporaryDirectory() as folder:
            Path(folder, "lsl.cfg").write_bytes(content)
            yield str(Path(folder, "lsl.cfg"))
    except OSError as error:
        raise UserError(
            f"Cannot write LSL's configuration: {error.strerror}. Name another folder in TMPDIR."
        ) from None


def _users_configuration() -> Path | None:
    if named := os.environ.get("LSLAPICFG"):
        if not os.access(named, os.R_OK) or not Path(named).is_file():
            # liblsl would fall back to its default, which multicasts across the site.
            raise UserError(f"LSLAPICFG names {named}, which cannot be read. Mend it or unset it.")
        return Path(named)
    places = ("lsl_api.cfg", "~/lsl_api/lsl_api.cfg", "/etc/lsl_api/lsl_api.cfg")
    return next((Path(p) for p in map(os.path.expanduser, places) if os.path.isfile(p)), None)


def _check_parses(file: Path) -> None:
    """liblsl puts its site-wide default in place of a file with any fault, and tells no caller.

    So it is tried in a process that opens no socket, with one more setting that can be read back.
    """
    try:
        content = re.sub(rb"(?m)^\s*UseProtocolVersion\s*=", b";", file.read_bytes())
    except OSError as error:
        raise UserError(f"Cannot read {file}: {error.strerror}. Mend it or remove it.") from None
    with _configuration(content + b"\n[tuning]\nUseProtocolVersion = 99\n") as tried:
        trial = subprocess.run(
            [sys.executable, "-I", "-S", "-c", _TRIAL, lib._name],
            env=os.environ | {"LSLAPICFG": tried},
            capture_output=True,
        )
    if trial.stdout.strip() != b"99":
        said = re.search(
            r"(?:content|cfg'?): '?(.*?)\.?['\n]", trial.stderr.decode(errors="replace")
        )
        raise UserError(
            f"LSL cannot parse {file}{f' ({said[1]})' if said else ''}, and would search the whole "
            'site instead. Mend it: comments begin with ";", on lines of their own, and the '
            "encoding is UTF-8 without a byte-order mark."
        )
