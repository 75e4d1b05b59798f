"""The latest samples of some streams that run in step, in one piece and in bounded memory."""

import numpy as np

from scatterfix.arrays import Complexes


class SampleBuffer:
    """Holds at least the `keep` samples before the latest write. What was never written is NaN."""

    def __init__(self, rows: int, keep: int, longest_write: int, end: int = 0) -> None:
        self._keep = keep
        self._used = keep
        self.samples = np.empty((rows, keep + longest_write), np.complex64)
        self.samples[:, :keep] = np.nan
        self.end = end  # the stream index of the next sample

    @property
    def start(self) -> int:
        """The stream index of the first column of `samples`."""
        return self.end - self._used

    def extend(self, count: int) -> int:
        """Make room for the next `count` samples, and give the column from which to fill it."""
        if self._used + count > self.samples.shape[1]:
            self.samples[:, : self._keep] = self.latest()
            self._used = self._keep
        self._used += count
        self.end += count
        return self._used - count

    def latest(self) -> Complexes:
        """(rows, keep), as a view."""
        return self.samples[:, self._used - self._keep : self._used]
