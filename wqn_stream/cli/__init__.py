"""The command line. Each command is imported only when it runs, which keeps --help instant."""

import atexit
import gc
import signal
import sys
from collections.abc import Sequence
from importlib import import_module

from ..errors import UserError
from ..lsl.library import require_liblsl
from .arguments import make_parser
from .logs import log_to_stderr, printable

INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    arguments = make_parser().parse_args(argv)
    is_live = arguments.command in ("run", "demo", "replay", "review")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    atexit.register(gc.freeze)  # Or the exit spends half a second on numba's and scipy's objects.
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="replace", line_buffering=True)
    try:
        if arguments.command in ("run", "demo", "replay", "streams"):
            require_liblsl()
        with log_to_stderr(timestamps=is_live):
            import_module(f".{arguments.command}", __name__).main(arguments)
    except UserError as error:
        print(f"wqn-stream: {printable(str(error))}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 0 if is_live else INTERRUPTED
    return 0
