"""What outlives a track: levels, radio maps, and checks of the anchors, the site and the odometry.

Start at levels.py, or for the checks at site_fit.py.
"""
