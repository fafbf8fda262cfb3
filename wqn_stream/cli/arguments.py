"""Every command's arguments. A destination with a dot in it is a setting."""

import argparse
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

FORMATS = (
    "EDF, BDF, XDF, BIS Vista, Vital, BrainVision, EEGLAB, FIF, Nihon Kohden, Persyst, Neuroscan, "
    "GDF, EGI, CSV or text"
)
ARTIFACT_WORDS = "bad|art[ie]fact|blink|muscle|emg|chew|motion|movement|cautery|noise"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message}. See {self.prog} --help.\n")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib.metadata import version

        print(f"wqn-stream {version('wqn-stream')}")
        parser.exit()


def _number(lowest: float, highest: float = math.inf) -> Callable[[str], float]:
    def parse(text: str) -> float:
        try:
            if lowest <= float(text) <= highest and math.isfinite(float(text)):
                return float(text)
        except ValueError:
            pass
        limit = (
            f"from {lowest:g} to {highest:g}" if highest < math.inf else f"of at least {lowest:g}"
        )
        raise argparse.ArgumentTypeError(f'"{text}" is not a number {limit}')

    return parse


def _seed(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f'"{text}" is not a whole number of at least 0')
    return int(text)


def make_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="wqn-stream",
        description="Corrects artifacts in live EEG. Research software, and no medical device.",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, summary, add_arguments in (
        ("demo", "watch a simulated patient, or a file, go through the live service", _demo),
        ("run", "correct an LSL stream, and publish the result as NAME-wqn", _run),
        ("streams", "list the LSL streams that can be seen", _streams),
        ("replay", "publish a recording as an LSL stream", _replay),
        ("correct", "correct a recording into a new file", _correct),
        ("review", "page through a recording and its correction in the browser", _review),
        ("analyze", "test a recording for scale invariance", _analyze),
    ):
        description = f"{summary[0].upper()}{summary[1:]}."
        add_arguments(commands.add_parser(name, help=summary, description=description))
    return parser


def settings_in(arguments: argparse.Namespace) -> dict[str, Any]:
    return {key: value for key, value in vars(arguments).items() if "." in key}


def _setting(parser: Any, flag: str, key: str, metavar: str | None, help: str) -> None:
    kind: dict[str, Any] = {"metavar": metavar} if metavar else {"action": "store_true"}
    parser.add_argument(flag, dest=key, default=None, help=help, **kind)


def _network(parser: Any) -> None:
    _setting(parser, "--network", "source.network", None, "let LSL discovery leave this machine")


def _correction(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("correction")
    group.add_argument(
        "--config", type=Path, metavar="FILE", help="settings in TOML, which flags overrule"
    )
    _setting(group, "--delay-ms", "correction.delay_ms", "N", "hold back this much (default: 100)")
    _setting(group, "--model", "correction.model", "FILE", "other weights for the detector")
    _setting(group, "--include", "source.include", "A,B", "correct only these channels")
    _setting(group, "--exclude", "source.exclude", "A,B", "pass these channels through untouched")


def _reading(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading the file")
    group.add_argument(
        "--channels", metavar="A,B", help="read only these channels, by label or index"
    )
    group.add_argument(
        "--rate",
        type=_number(1),
        metavar="HZ",
        help="a text file's rate, or which of an EDF file's rates to correct",
    )
    group.add_argument("--unit", help="the EEG's unit: uV, mV, V or nV")
    group.add_argument("--stream", metavar="NAME", help="which stream of an XDF file")
    group.add_argument("--encoding", metavar="NAME", help="a text file's encoding, such as cp1250")
    group.add_argument("--decimal", metavar="MARK", help='a text file\'s decimal mark: "." or ","')


def _stretch(parser: argparse.ArgumentParser, duration_help: str) -> None:
    parser.add_argument(
        "--start", type=_number(0), default=0.0, metavar="S", help="begin this far into the file"
    )
    parser.add_argument("--duration", type=_number(0.1), metavar="S", help=duration_help)


def _playing(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--speed", type=_number(0.01), default=1.0, metavar="X", help="times real time (default: 1)"
    )
    parser.add_argument(
        "--seed", type=_seed, default=0, metavar="N", help="for all that is simulated (default: 0)"
    )
    parser.add_argument(
        "--artifacts", action="store_true", help="add a simulated artifact to the file every 10 s"
    )


def _page(parser: argparse.ArgumentParser) -> None:
    where = "serve the page here (default: a free port)"
    _setting(parser, "--http", "http.address", "[HOST:]PORT", where)
    parser.add_argument("--no-browser", action="store_true", help="do not open the page")


def _demo(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, nargs="?", metavar="FILE", help=FORMATS)
    _stretch(parser, "stop after this much signal (default: 60, or the whole file)")
    _playing(parser)
    _page(parser)
    parser.add_argument(
        "--head", action="store_true", help="simulate 19 channels, and a seizure that must survive"
    )
    _correction(parser)
    _reading(parser)


def _review(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help=FORMATS)
    _page(parser)
    _correction(parser)
    _reading(parser)


def _run(parser: argparse.ArgumentParser) -> None:
    source = parser.add_argument_group("source")
    _setting(
        source,
        "--source",
        "source.name",
        "NAME",
        "the stream to correct (default: the only EEG stream)",
    )
    _setting(
        source, "--source-id", "source.id", "ID", "choose among streams of one name by source id"
    )
    _setting(source, "--source-host", "source.host", "HOST", "choose among them by host")
    _setting(source, "--unit", "source.unit", "UNIT", "overrule the EEG's unit: uV, mV, V or nV")
    _network(source)
    _correction(parser)
    outputs = parser.add_argument_group("outputs")
    _setting(
        outputs,
        "--name",
        "output.name",
        "NAME",
        "names outlets, topics and files (default: the source's)",
    )
    _setting(
        outputs,
        "--http",
        "http.address",
        "[HOST:]PORT",
        "serve the monitor page, /metrics and /healthz",
    )
    _setting(
        outputs,
        "--http-control",
        "http.control",
        None,
        "put marks, new case, bypass and reset on the page",
    )
    _setting(
        outputs, "--mqtt", "mqtt.url", "URL", "publish to mqtt://HOST:PORT or mqtts://HOST:PORT"
    )
    _setting(outputs, "--mqtt-control", "mqtt.control", None, "obey commands from the broker")
    _setting(outputs, "--record", "record.folder", "DIR", "keep each case as an XDF file here")


def _streams(parser: argparse.ArgumentParser) -> None:
    _network(parser)


def _replay(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help=FORMATS)
    parser.add_argument("--name", metavar="N", help="the stream's name (default: the file's)")
    parser.add_argument("--loop", action="store_true", help="start again at the end")
    parser.add_argument("--wait", action="store_true", help="start when a consumer connects")
    _stretch(parser, "stop after this much of it")
    _playing(parser)
    parser.add_argument(
        "--jitter-ms",
        type=_number(0, 5000),
        default=0.0,
        metavar="N",
        help="send chunks up to this late",
    )
    parser.add_argument(
        "--dropouts",
        type=_number(0, 60),
        default=0.0,
        metavar="N",
        help="lose 0.3 to 3 s, N times a minute",
    )
    _network(parser)
    _reading(parser)


def _correct(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="IN", help=FORMATS)
    parser.add_argument(
        "out", type=Path, metavar="OUT", help="ends in .edf, .bdf, .xdf, .fif or .csv"
    )
    parser.add_argument("--force", action="store_true", help="overwrite the files that it writes")
    parser.add_argument(
        "--indices", type=Path, metavar="FILE.csv", help="write each second's clinical indices"
    )
    parser.add_argument(
        "--mark-bad",
        action="store_true",
        help="also annotate unreliable spans as BAD_, so that MNE's epochs drop them",
    )
    parser.add_argument(
        "--report", type=Path, metavar="FILE.html", help="write a page on what was corrected"
    )
    parser.add_argument(
        "--offline", action="store_true", help="use WQN as published, not the live engine"
    )
    parser.add_argument(
        "--annotations",
        nargs="?",
        const=ARTIFACT_WORDS,
        metavar="REGEX",
        help="with --offline: correct the annotations that match, not what the detector "
        f"finds (default: {ARTIFACT_WORDS})",
    )
    _correction(parser)
    _reading(parser)


def _analyze(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help=FORMATS)
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="where to write (default: NAME-analysis, here)"
    )
    parser.add_argument("--force", action="store_true", help="overwrite an earlier analysis")
    parser.add_argument("--no-plots", action="store_true", help="write only the JSON")
    parser.add_argument(
        "--wavelet", default="db3", metavar="NAME", help="an orthogonal wavelet (default: db3)"
    )
    _stretch(parser, "analyze this much of it (default: up to an hour)")
    _reading(parser)
