"""The site file: its model, its checks, reading it and saving it."""

from scatterfix.service.site.load import load_site, parse_site
from scatterfix.service.site.model import Site

__all__ = ["Site", "load_site", "parse_site"]
