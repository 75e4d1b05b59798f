"""Sources of IQ behind one small interface: radios, network streams and recordings.

Start at `source.py`, the interface. `catalogue.py` opens what a path or a URI names, from
`radios/` or `recordings/`. `checks/` tells a sick radio by its bytes.
"""

from scatterfix.hw.catalogue import open_source
from scatterfix.hw.recordings.sigmf_writer import SigmfWriter
from scatterfix.hw.source import Block, Source, StreamInfo, Tuning

__all__ = ["Block", "SigmfWriter", "Source", "StreamInfo", "Tuning", "open_source"]
