"""What every source of IQ gives: a description of the stream, then blocks of samples."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from scatterfix.arrays import Complexes

BLOCK_S = 0.016  # a live block's length: a third of the 50 ms from a sample to its fix
REPORT_S = 0.25  # between the empty blocks of a live source that is lost
QUIET_S = 1.0  # of silence before it counts as lost: rtl_tcp's bursts can be 0.6 s apart
CONNECTING = "connecting"  # how the problem ends while a radio is being opened


@dataclass(frozen=True)
class Tuning:
    """What to listen to. A radio tunes by it; a raw recording takes its missing facts from it."""

    carrier_hz: float | None = None
    max_shift_hz: float = 0.0
    rate_hz: float | None = None
    centre_hz: float | None = None
    gain_db: float | None = None
    sample_format: str | None = None
    other_carriers_hz: tuple[float, ...] = ()

    @property
    def carriers_hz(self) -> tuple[float, ...]:
        return () if self.carrier_hz is None else (self.carrier_hz, *self.other_carriers_hz)


@dataclass(frozen=True)
class StreamInfo:
    """Facts that hold for a whole stream."""

    rate_hz: float
    centre_hz: float | None  # the radio frequency at 0 Hz in the samples, when known
    paced: bool  # samples arrive in real time by themselves, as from a radio
    total_samples: int | None = None
    start_time: float | None = None  # Unix time of the first sample, when recorded
    channel_estimates: bool = False  # from a modem: the direct path stays at 0 Hz
    sample_format: str = "cf32"  # one that stores these samples with no loss and no waste
    stated_format: str | None = None  # the one that their bytes were read as, if it is another
    gain_db: float | None = None  # of a radio whose gain is set from here
    gains_db: tuple[float, float] | None = None  # the least and the most that it may take


@dataclass(frozen=True)
class SampleFault:
    """Why samples are not what the antenna heard."""

    code: str  # constant, repeated or format
    text: str  # for people, with the remedy
    reopen: bool  # whether opening the radio again may help


@dataclass(frozen=True)
class Block:
    """Consecutive samples. An empty block says that a radio is lost and is being retried."""

    samples: Complexes  # (N,) complex64, full scale 1
    index: int  # of the first sample since the stream began, counting lost samples
    lost: int = 0  # samples missing just before this block
    problem: str | None = None  # in an empty block: why nothing arrives
    fault: bool = False  # in an empty block: the radio is there, but what it sends is worthless

    @property
    def connecting(self) -> bool:
        """Whether the radio is still being opened, which may take a USRP a minute."""
        return self.problem is not None and self.problem.endswith(CONNECTING)

    @classmethod
    def empty(cls, index: int, problem: str, fault: bool = False) -> "Block":
        return cls(np.empty(0, np.complex64), index, problem=problem, fault=fault)


class Source(Protocol):
    """A radio, a network stream or a recording."""

    @property
    def info(self) -> StreamInfo: ...

    def blocks(self) -> Iterator[Block]:
        """Blocks in order, until the stream ends or the source is closed."""
        ...

    def close(self) -> None: ...
