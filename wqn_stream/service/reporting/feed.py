"""How the signal path tells the rest of the service what happens, without ever waiting for it."""

import threading
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

from ...streams.cleaner import Block
from ...streams.layout import Layout
from ..messages import EventMessage
from .events import Notice
from .repeat_limit import RepeatLimit

TAP_BYTES = 32 << 20
JOINED_BYTES = 1 << 19
ITEM_BYTES = 1024
"""What an item costs beside its samples."""


@dataclass(frozen=True)
class Case:
    """A new patient, or a source with other channels. All history starts again from here."""

    number: int
    name: str
    raw: Layout
    corrected: Layout
    flags: Layout
    events: Layout


Item = Case | Block | EventMessage


class Tap:
    """A bounded queue. When it is full, new samples are dropped and counted."""

    def __init__(self) -> None:
        self.offered_samples = self.dropped_samples = 0
        self._items: deque[Item] = deque()
        self._bytes = 0
        self._lock = threading.Lock()

    def put(self, item: Item) -> None:
        size = ITEM_BYTES + (3 * item.raw.nbytes if isinstance(item, Block) else 0)
        with self._lock:
            self.offered_samples += len(item.stamps) if isinstance(item, Block) else 0
            # Events have room of their own. Without its case, EEG would join another patient's.
            room = TAP_BYTES * (1 if isinstance(item, Block) else 2)
            if self._bytes < room or isinstance(item, Case):
                self._items.append(item)
                self._bytes += size
            elif isinstance(item, Block):
                self.dropped_samples += len(item.stamps)

    def drain(self) -> Iterator[Item]:
        """All that waits, in order, with small neighbouring blocks joined."""
        with self._lock:
            items, self._items, self._bytes = self._items, deque(), 0
        blocks: list[Block] = []
        size = 0
        while items:
            item = items.popleft()
            if not isinstance(item, Block):
                yield item
                continue
            blocks.append(item)
            size += item.raw.nbytes
            if size > JOINED_BYTES or not (items and isinstance(items[0], Block)):
                yield Block.joined(blocks)
                blocks, size = [], 0


class Feed:
    """Any thread may report an event."""

    def __init__(self) -> None:
        self._taps: list[Tap] = []
        self._repeats = RepeatLimit()

    def tap(self) -> Tap:
        self._taps.append(Tap())
        return self._taps[-1]

    def send(self, item: Item) -> None:
        for tap in self._taps:
            tap.put(item)

    def tell(self, event: Notice) -> None:
        if self._repeats.allows(event):
            self.send(event.payload())

    def sum_up_repeats(self, *, ending: bool = False) -> None:
        for summary in self._repeats.summaries(ending=ending):
            self.tell(summary)
