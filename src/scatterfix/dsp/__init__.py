"""IQ samples to tone frames. Start at `extractor.py`.

`filters/` measures every sample, `detection/` judges each window, and `acquisition/` finds the
carriers and the tags a few times a second, and tunes the other two.
"""

from scatterfix.dsp.extractor import Extractor
from scatterfix.dsp.frames import Frames
from scatterfix.dsp.state import (
    AnchorSignal,
    CarrierSignal,
    ExtractorState,
    Fault,
    Line,
    Tone,
    View,
)

__all__ = [
    "AnchorSignal",
    "CarrierSignal",
    "Extractor",
    "ExtractorState",
    "Fault",
    "Frames",
    "Line",
    "Tone",
    "View",
]
