"""The site file: its model, its checks, reading it and saving it."""

from scatterfix.service.site.load import check_site, load_site, parse_site
from scatterfix.service.site.model import Site

__all__ = ["Site", "check_site", "load_site", "parse_site"]
