"""The state of one particle: a table of named rows, each with its unit.

Particles are stored in blocks of LANES. A block holds each row's values side by side, and a row's
constant is its offset in the block: `block[X + i]` is the x of the block's particle i. With offsets
known at compile time, the kernels' loops run in vector instructions. numba's cache does not
see this file, so delete `__pycache__` in this folder after changing a row.
"""

from dataclasses import dataclass

from scatterfix.tracker.calibration.stored import SHARED_NAMES

LANES = 256

(
    X,  # m, from the building's origin
    Y,
    FLOOR,  # its number in the layout
    STOREY,  # counted from the lowest floor; on stairs it lies between two
    ELEVATION,  # m, of the antenna
    LAST_X,  # m, where the step began
    LAST_Y,
    VX,  # m/s
    VY,
    MANOEUVRING,  # 1 or 0
    FACING_X,  # unit vector: the way that a person who carries the antenna faces
    FACING_Y,
    DIRECTNESS,  # the direct ray's strength in this room, over the usual one
    CLOCK_WANDER,  # Hz, the change of the receiver's frequency in one second
    CLOCK_DRIFT,  # Hz/s
    FOLLOWING,  # 1 while the velocity is the odometry's, or 0
    ROTATION_X,  # unit vector: the odometry's x axis in the site
    ROTATION_Y,
    SCALE,  # true metres in one of the odometry's
    YAW_DRIFT,  # rad/s, of the rotation
    FIXED_ROWS,
) = range(0, 21 * LANES, LANES)

# A link's rows, from its first: the Kalman filter of its direct ray, which is complex.
RAY_RE, RAY_IM, RAY_VARIANCE, LINK_ROWS = range(0, 4 * LANES, LANES)


@dataclass(frozen=True)
class Rows:
    """The offsets of the groups of rows that follow the fixed ones, whose sizes vary."""

    clocks: int  # Hz, for each carrier: the receiver's frequency less the reference's
    past: int  # x and y of each earlier position that is still being corrected
    levels: int  # dB: the shared coefficients, then an offset a slot, then a shadow a slot
    past_floors: int
    links: int
    end: int

    @classmethod
    def sized(cls, carriers: int, past: int, slots: int, links: int) -> "Rows":
        offsets, sizes = [FIXED_ROWS], (carriers, 2 * past, len(SHARED_NAMES) + 2 * slots, past)
        for size in sizes:
            offsets.append(offsets[-1] + size * LANES)
        return cls(*offsets, offsets[-1] + links * LINK_ROWS)  # type: ignore[call-arg]

    def of_past(self, number: int) -> tuple[int, int]:
        """The rows of a past position's x, which its y follows, and of its floor."""
        return self.past + 2 * number * LANES, self.past_floors + number * LANES

    def blended(self) -> list[int]:
        """The rows that change slowly, and may be mixed with other particles'."""
        return [X, Y, CLOCK_DRIFT, *range(ROTATION_X, self.past_floors, LANES)]
