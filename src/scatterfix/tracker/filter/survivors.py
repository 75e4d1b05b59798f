"""The posterior: a weighted Gaussian for each likely cell."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from scatterfix.arrays import Floats, Ints


@dataclass
class Survivors:
    weight: Floats  # (N,)
    mean: Floats  # (N, n)
    cov: Floats  # (N, n, n)

    def __len__(self) -> int:
        return len(self.weight)

    def take(self, rows: Ints) -> Self:
        return type(self)(self.weight[rows], self.mean[rows], self.cov[rows])

    def joined(self, other: "Survivors") -> Self:
        return type(self)(
            np.concatenate([self.weight, other.weight]),
            np.concatenate([self.mean, other.mean]),
            np.concatenate([self.cov, other.cov]),
        )

    def pruned(self, score: Floats, beam: float, most: int) -> Self:
        """The likeliest after adding (N,) log-likelihoods, best first; the weights sum to 1."""
        score = score + np.log(self.weight)
        score -= score.max()
        rows = np.argsort(-score, kind="stable")[:most]
        kept = self.take(rows[score[rows] > -beam])
        kept.weight = np.exp(score[rows[: len(kept)]])
        kept.weight /= kept.weight.sum()
        return kept

    def moments(self, entries: slice) -> tuple[Floats, Floats]:
        """The mean and covariance of some entries, over all survivors."""
        mean = self.weight @ self.mean[:, entries]
        gap = self.mean[:, entries] - mean
        within = np.einsum("i,iab->ab", self.weight, self.cov[:, entries, entries])
        return mean, within + (gap.T * self.weight) @ gap

    def marginal(self, entries: slice) -> Self:
        mean, cov = self.mean[:, entries].copy(), self.cov[:, entries, entries].copy()
        return type(self)(self.weight.copy(), mean, cov)

    def restart(self, entry: int, value: float, variance: float) -> None:
        """Forget one entry, and give it a new prior."""
        self.mean[:, entry] = value
        self.cov[:, entry, :] = self.cov[:, :, entry] = 0
        self.cov[:, entry, entry] = variance

    def copy_entries(self, source: slice, target: slice) -> None:
        self.mean[:, target] = self.mean[:, source]
        self.cov[:, target, :] = self.cov[:, source, :]
        self.cov[:, :, target] = self.cov[:, :, source]
