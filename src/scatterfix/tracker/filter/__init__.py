"""The particle filter and the trellis that guides it. Start at state.py, then particle_filter.py.

motion, wheels and clock are the process models. direct_ray and power are the measurement models.
"""
