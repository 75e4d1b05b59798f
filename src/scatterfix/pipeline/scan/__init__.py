"""Is the set-up working? Start at `verdict.py`.

`listening.py` takes looks at a source, `typical.py` sums them up, `gain.py` recommends a gain, and
`sweep.py` looks for a carrier outside the band that was listened to.
"""

from scatterfix.pipeline.scan.verdict import Scan, scan

__all__ = ["Scan", "scan"]
