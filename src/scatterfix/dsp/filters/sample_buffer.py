"""The latest samples of a stream, in one piece and in bounded memory."""

import numpy as np

from scatterfix.arrays import Complexes


class SampleBuffer:
    """Holds at least the `keep` samples before the latest write. What was never written is NaN."""

    def __init__(self, keep: int, longest_write: int, end: int = 0) -> None:
        self._keep = keep
        self._used = keep
        self.samples = np.empty(2 * keep + longest_write, np.complex64)
        self.samples[:keep] = np.nan
        self.end = end  # the stream index of the next sample

    @property
    def start(self) -> int:
        """The stream index of `samples[0]`."""
        return self.end - self._used

    def extend(self, count: int) -> Complexes:
        """Room for the next `count` samples, which the caller fills."""
        if self._used + count > len(self.samples):
            self.samples[: self._keep] = self.latest()
            self._used = self._keep
        self._used += count
        self.end += count
        return self.samples[self._used - count : self._used]

    def latest(self) -> Complexes:
        """The last `keep` samples, as a view."""
        return self.samples[self._used - self._keep : self._used]
