"""IQ samples to tone frames. `Extractor` is the way in."""

from scatterfix.dsp.extractor import Extractor
from scatterfix.dsp.frames import Frames
from scatterfix.dsp.state import AnchorSignal, ExtractorState, Tone, View

__all__ = ["AnchorSignal", "Extractor", "ExtractorState", "Frames", "Tone", "View"]
