"""The site file: its model, its checks, reading it and saving it."""

from scatterfix.site.load import check_site, load_site, parse_site
from scatterfix.site.model import Site

__all__ = ["Site", "check_site", "load_site", "parse_site"]
