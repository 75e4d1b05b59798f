"""The receivers that the API lists: those that it expects, and a bounded number that joined."""

import heapq
from collections.abc import Callable, Iterable

from scatterfix.service.api.state.receiver_state import ReceiverState
from scatterfix.service.bus.names import MAX_RECEIVERS

FORGET_S = 3600.0  # a receiver that joined by itself is listed this long after it left


class ReceiverTable(dict[str, ReceiverState]):
    def __init__(
        self, expected: Iterable[str], now_s: float, on_forget: Callable[[str], None]
    ) -> None:
        super().__init__({name: ReceiverState(name, now_s) for name in expected})
        self._expected, self._on_forget = set(self), on_forget

    def join(self, receiver: str, now_s: float) -> ReceiverState:
        """Its state, new if need be. A full table forgets the 1% that were unheard longest."""
        if receiver not in self:
            if len(self) >= MAX_RECEIVERS:
                joined = self.keys() - self._expected or self
                count = MAX_RECEIVERS // 100 + 1
                for name in heapq.nsmallest(count, joined, key=lambda name: self[name].heard_s):
                    self._forget(name)
            self[receiver] = ReceiverState(receiver, now_s)
        return self[receiver]

    def forget_if_gone(self, receiver: str, now_s: float) -> None:
        if now_s - self[receiver].heard_s > FORGET_S and receiver not in self._expected:
            self._forget(receiver)

    def _forget(self, receiver: str) -> None:
        del self[receiver]
        self._on_forget(receiver)
