"""wqn-stream correct"""

import logging
from argparse import Namespace
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path

from rich.console import Console
from rich.progress import Progress

from ..batch.atomic import atomically, check_target
from ..batch.correct_file import check_format, correct_file
from ..batch.index_log import IndexLog
from ..batch.indices import RecordingIndices
from ..batch.marks import marks_in
from ..batch.passes import live_pass, offline_pass
from ..batch.report import Report
from ..batch.report_page import render
from ..batch.summary import RHYTHM
from ..errors import UserError
from ..recordings.recording import Recording
from ..streams.cleaner import Block
from ..streams.wording import tidy_labels
from .files import open_to_correct
from .logs import kept_warnings

log = logging.getLogger(__name__)


def main(arguments: Namespace) -> None:
    _check(arguments)
    with kept_warnings() as warnings:
        recording, settings = open_to_correct(arguments)
        _warn_of_version(recording)
        report = Report(recording) if arguments.report else None
        indices = RecordingIndices(recording, settings)
        index_log = IndexLog(tidy_labels(recording.eeg_labels), recording.rate_hz)

        def corrected() -> Iterator[Block]:
            task = progress.add_task("Correcting", total=recording.n_samples)
            if arguments.offline:
                blocks = offline_pass(recording, settings, arguments.annotations)
            else:
                blocks = live_pass(recording, settings)
            for block in blocks:
                progress.advance(task, len(block.stamps))
                if report and len(block.stamps):
                    report.add(block)
                for reading in indices.add(block) if arguments.indices else ():
                    index_log.add(reading)
                yield block

        console = Console(stderr=True)
        with Progress(console=console, disable=not console.is_terminal) as progress:
            summary = correct_file(
                recording, corrected(), arguments.out, settings, mark_bad=arguments.mark_bad
            )
    shares = summary.corrected_pct.values()
    print(f"Wrote {arguments.out}: {sum(shares) / len(shares):.1f}% of the EEG was corrected.")
    if rhythms := summary.rhythms:
        log.warning(
            "Brain activity may have been removed, first at %.0f s: a correction met a seizure or "
            'another rhythm. Look at the input at the annotations "%s".',
            *(rhythms[0].onset_s, RHYTHM),
        )
    if report:
        weights = settings.provenance()["weights"]
        page = render(arguments.file.name, report, summary, warnings, weights)
        _write(arguments.report, iter([page]))
    if arguments.indices:
        if index_log.failure:
            raise UserError(index_log.failure)
        _write(arguments.indices, index_log.as_csv(marks_in(recording)))


def _check(arguments: Namespace) -> None:
    if arguments.annotations is not None and not arguments.offline:
        raise UserError("--annotations chooses the spans for offline WQN. Add --offline.")
    check_format(arguments.out)
    for target in filter(None, (arguments.out, arguments.report, arguments.indices)):
        check_target(target, arguments.file, arguments.force)
    if arguments.report and arguments.report.suffix.lower() not in (".html", ".htm"):
        raise UserError(f"The report is a web page. Name it {arguments.report.stem}.html.")
    if arguments.indices and arguments.indices.suffix.lower() != ".csv":
        raise UserError(f"The indices are a table. Name them {arguments.indices.stem}.csv.")
    if arguments.indices and arguments.indices.resolve() == arguments.out.resolve():
        raise UserError(f"{arguments.out} is named twice. Give the indices a file of their own.")


def _warn_of_version(recording: Recording) -> None:
    if recording.made_by not in (None, version("wqn-stream")):
        log.warning(
            "wqn-stream %s made this recording, and this is %s, so the correction may differ "
            "from the recorded one, which the file still holds.",
            *(recording.made_by, version("wqn-stream")),
        )


def _write(path: Path, texts: Iterator[str]) -> None:
    with atomically(path) as file:
        file.writelines(text.encode(errors="replace") for text in texts)
    print(f"Wrote {path}.")
