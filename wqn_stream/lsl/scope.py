"""Sets how far LSL's discovery reaches. It must be set before any other LSL call."""

import logging
import os
from pathlib import Path

import pylsl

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


def set_scope(network: bool) -> str:
    """Returns where streams are looked for, in words that fit after "No stream"."""
    own = _users_configuration()
    if own is not None:
        overruled = ", whatever --network says" if network else ""
        log.info("Your LSL configuration %s decides how far discovery reaches%s.", own, overruled)
        return f"within reach of {own.name}"
    pylsl.set_config_content(_QUIET if network else _THIS_MACHINE + _QUIET)
    return "on the network" if network else "on this machine"


def search_hint(where: str) -> str:
    return " Use --network to search the network." if where == "on this machine" else ""


def _users_configuration() -> Path | None:
    if named := os.environ.get("LSLAPICFG"):
        if not os.access(named, os.R_OK) or not Path(named).is_file():
            # liblsl would fall back to its default, which multicasts across the site.
            raise UserError(f"LSLAPICFG names {named}, which cannot be read. Mend it or unset it.")
        return Path(named)
    places = ("lsl_api.cfg", "~/lsl_api/lsl_api.cfg", "/etc/lsl_api/lsl_api.cfg")
    return next((Path(p) for p in map(os.path.expanduser, places) if os.path.isfile(p)), None)
