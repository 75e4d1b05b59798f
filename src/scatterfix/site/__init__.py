"""The site file: a building's floors, anchors and transmitters, in TOML.

Start with `model`, which lists the keys. `load` reads a file and runs the `checks`, `save` writes
it back with its comments, and `watch` follows it while the service runs.
"""

from scatterfix.site.checks import scale_warning
from scatterfix.site.load import check_site, load_site, parse_site
from scatterfix.site.model import Site

__all__ = ["Site", "check_site", "load_site", "parse_site", "scale_warning"]
