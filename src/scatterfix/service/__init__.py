"""Puts the libraries together: site file, commands, bus, stages, API, storage and web page."""
