"""A case's events as people read them: a run of artifacts is one entry, so that warnings show."""

from collections import Counter, deque
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime

from ...streams.wording import kinds_in_words
from ..messages import EventMessage
from .corrector_events import new_normal_in_words

RUN_GAP_S = 30.0
LONGEST_RUN_S = 300.0
MARK, MOST_MARKS = "note", 10_000


@dataclass
class Entry:
    at_s: float
    """On the case's clock."""
    level: str
    message: str
    time: datetime | None = None


@dataclass
class _Run:
    entry: Entry
    longest: EventMessage
    end_s: float = 0.0
    kinds: Counter[str] = field(default_factory=Counter)


class Journal:
    """`tell` hears each new entry, and a run's again when it has grown and is over."""

    def __init__(self, most: int | None, tell: Callable[[Entry], None] = lambda _: None) -> None:
        self.entries: deque[Entry] = deque(maxlen=most)
        self.marks: deque[Entry] = deque(maxlen=MOST_MARKS)
        """The users' own, which outlast the other entries."""
        self._tell = tell
        self._run: _Run | None = None
        self._new_normals: dict[str, tuple[Entry, list[str]]] = {}

    def add(self, event: EventMessage, at_s: float) -> None:
        """`at_s` is when it began."""
        if event.type == "artifact_start" or event.command == "mark_event":
            return
        entry = Entry(
            at_s, MARK if event.type == "mark" else event.level, event.message, event.time
        )
        if entry.level == MARK:
            self.marks.append(entry)
        if event.type == "new_normal" and self._joins_new_normal(event, entry):
            return
        if event.type == "artifact_end":
            self.end_run(at_s)
            run = self._run = self._run or _Run(entry, event)
            run.kinds[event.kind or ""] += 1
            run.end_s = at_s + (event.length_s or 0.0)
            run.longest = max(run.longest, event, key=lambda each: each.length_s or 0.0)
            if run.entry is not entry:
                run.entry.message = (
                    f"{run.kinds.total()} artifacts in {run.end_s - run.entry.at_s:.0f} s "
                    f"({kinds_in_words(run.kinds)}). The longest: {run.longest.message}"
                )
                return
        self.entries.append(entry)
        self._tell(entry)

    def end_run(self, now_s: float = float("inf")) -> None:
        """Ends the run of artifacts, if it is over by then."""
        run = self._run
        if run and (now_s > run.end_s + RUN_GAP_S or now_s > run.entry.at_s + LONGEST_RUN_S):
            self._run = None
            if run.kinds.total() > 1:
                self._tell(run.entry)

    def clear(self) -> None:
        self.end_run()
        self.entries.clear()
        self.marks.clear()
        self._new_normals.clear()

    def _joins_new_normal(self, event: EventMessage, entry: Entry) -> bool:
        """A head's channels learn one change within seconds of each other."""
        kind = event.kind or ""
        first, channels = self._new_normals.get(kind, (entry, []))
        if entry.at_s > first.at_s + RUN_GAP_S:
            first, channels = entry, []
        channels += [label for label in event.channels or [] if label not in channels]
        self._new_normals[kind], first.message = (
            (first, channels),
            new_normal_in_words(kind, channels),
        )
        return first is not entry
