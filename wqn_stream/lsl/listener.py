"""Collects a stream in the background."""

import threading
from contextlib import suppress

import numpy as np

from .discovery import find_by_name
from .inlet import Inlet, SourceLost


class Listener:
    """Is connected, unless `stop` was set first, by the time it has been made."""

    def __init__(self, name: str, stop: threading.Event) -> None:
        self._chunks: list[np.ndarray] = []
        self._done = threading.Event()
        self._thread = None
        if stream := find_by_name(name, stop):
            inlet = Inlet(stream)
            inlet.subscribe()
            self._thread = threading.Thread(target=self._collect, args=[inlet], daemon=True)
            self._thread.start()

    def finish(self) -> np.ndarray:
        """All samples so far, time by channel."""
        self._done.set()
        if self._thread:
            self._thread.join()
        return np.concatenate(self._chunks) if self._chunks else np.zeros((0, 0))

    def _collect(self, inlet: Inlet) -> None:
        with suppress(SourceLost):
            while not self._done.is_set() or inlet.unread:
                self._chunks.append(inlet.pull(0.2)[0])
