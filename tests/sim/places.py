"""Small worlds for the simulator's tests, and a spectrum to look at them with."""

from dataclasses import replace

import numpy as np
from scipy.signal import periodogram
from shapely import box

from scatterfix.sim import IMPAIRMENTS, Building, Floor, Simulation, Waypoints, World

WAVELENGTH_M = 299_792_458 / 866e6
FLOOR = Floor(
    box(0.2, 0.2, 5.8, 3.8),
    np.array([[0.0, 2.0, 1.4], [4.0, 4.0, 1.4]]),
    transmitter=(12.0, 1.0, 1.4),
)
SHIFTS_HZ = 3000.0, 4100.0
HERE = np.array([[3.0, 1.0]])
STILL = Waypoints(np.zeros(1), HERE)
FREE_SPACE = Building(0.0, 0.0, 2.8, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
EMPTY = World(FLOOR, FREE_SPACE)
ROOM = World(FLOOR, seed=1)


def friis(range_m):
    return WAVELENGTH_M / (4 * np.pi * range_m) * np.exp(-2j * np.pi * range_m / WAVELENGTH_M)


def db(amplitude):
    return 20 * np.log10(np.abs(amplitude))


def standing(world=EMPTY, faults=(), rate_hz=32e3, seed=0, **impairments):
    """A receiver at rest that is ideal but for the impairments named."""
    impaired = replace(IMPAIRMENTS["ideal"], **impairments)
    return Simulation(
        world, STILL, SHIFTS_HZ, rate_hz=rate_hz, impairments=impaired, faults=faults, seed=seed
    )


def line(samples, hz, rate_hz=32e3):
    """The complex amplitude of the tone at a frequency."""
    return np.mean(samples * np.exp(-2j * np.pi * hz * np.arange(len(samples)) / rate_hz))


def density_db(samples, low_hz, high_hz, rate_hz=32e3):
    """The mean power in 1 Hz over a band."""
    hz, power = periodogram(samples, rate_hz, "hann", detrend=False, return_onesided=False)
    return 10 * np.log10(power[(hz > low_hz) & (hz < high_hz)].mean())
