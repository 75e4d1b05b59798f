"""The live tracker's model: its state vector and its tuned constants.

Power, for anchor k at range r, behind some walls and at an angle to its own wall:

    Z_k = gain + G_k - 10 p log10(r / 3 m) - losses + shadow_k + fading

Phase, as the change of range over one step:

    D_k = shrink (r_k(x) - r_k(x - v dt)) + clock + ripple_k(t) - ripple_k(t - 1) + slip

The values were fitted by random search; docs/accuracy.md says on what. `benchmarks/accuracy` scores
any change to them.
"""

from typing import NamedTuple

# The state vector. Blocks with one entry an anchor follow these, and then any past positions.
X, Y, VX, VY, CLOCK, GAIN, EXPONENT, WALL_LOSS, HOLE_LOSS, SIDE_LOSS, ANCHORS = range(11)
# The blocks. ASTRAY is how far an anchor stands from its place; those after SHADOW need phase.
OFFSET, SHADOW, RIPPLE, ASTRAY_X, ASTRAY_Y, BLOCKS = range(6)

REFERENCE_M = 3.0  # a typical range, so that the exponent and the offsets are learnt apart
NEAREST_M = 0.3  # keeps the logarithm finite at an anchor
MARK_M = 0.15  # the spread of a place that a surveyor has marked
MAX_SLOTS = 12  # anchors in the state at once; weaker ones add little and cost their square


class Model(NamedTuple):
    """Spreads are standard deviations."""

    step_s: float
    blocks: int  # that the state holds
    cell_m: float  # one survivor a cell; small enough for the model to be linear within it
    max_survivors: int
    beam: float  # survivors this far below the best in log-likelihood are dropped

    speed_m_s: float  # spread of each velocity component
    turn_s: float  # how long a velocity lasts
    bump: float  # likelihood of a move into a wall, which then slides along it

    exponent: float
    exponent_spread: float
    offset_db: float  # spread of the offsets G_k before anything is learnt
    gain_drift_db: float  # in a second
    memory_m: float  # the walk over which the calibration is forgotten
    wall_loss_db: float  # of one wall
    hole_loss_db: float  # a hole may be a desk or a lift shaft
    side_loss_db: float  # along the anchor's wall, against straight ahead
    loss_spread_db: float  # of each of those three
    shadow_db: float
    shadow_m: float  # the distance over which shadowing changes
    fading_db: float  # of one step's power
    fading_m: float  # a shorter move repeats the last fading sample

    ripple_m: float  # multipath's bounded error in range
    slip_jitter_m: float  # range error for each radian of phase jitter
    slip_range: float  # range error for each metre moved, far from the anchor
    slip_outliers: float  # share of steps in which the phase slips regardless
    shrink_range: float  # far off, echoes lead the phase, and their paths change more slowly
    shrink_jitter: float  # and a jittery phase loses more of the change
    far_m: float  # the range at which half of the two far effects is reached
    hidden_far: float  # how much of them a wall in the way adds
    astray_m: float  # how far an anchor may seem to be from its place, though nobody has moved it
    astray_memory_m: float  # the walk over which that is forgotten
    detour_m: float  # the same for a hidden anchor, which seems to be where its echo comes from
    detour_memory_m: float

    blend: float  # `smoothed` averages over this many times the time to walk the position's spread
    radius_scale: float  # covers what the model leaves out, so that 95% means 95%
    smoothed_radius_scale: float  # larger, as the two passes share their shadows and calibration


# Tone frames, whose phase measures each move.
WITH_PHASE = Model(
    step_s=0.2,
    blocks=BLOCKS,
    cell_m=0.35,
    max_survivors=120,
    beam=12.0,
    speed_m_s=0.6,
    turn_s=6.0,
    bump=0.17,
    exponent=2.0,
    exponent_spread=0.3,
    offset_db=6.5,
    gain_drift_db=0.15,
    memory_m=4000.0,
    wall_loss_db=6.0,
    hole_loss_db=0.7,
    side_loss_db=2.0,
    loss_spread_db=2.5,
    shadow_db=2.9,
    shadow_m=2.2,
    fading_db=2.7,
    fading_m=0.15,
    ripple_m=0.026,
    slip_jitter_m=0.15,
    slip_range=0.11,
    slip_outliers=0.02,
    shrink_range=0.06,
    shrink_jitter=0.33,
    hidden_far=0.5,
    astray_m=0.05,
    astray_memory_m=35.0,
    detour_m=1.5,
    detour_memory_m=5.0,
    far_m=7.0,
    blend=0.0,
    radius_scale=1.35,
    smoothed_radius_scale=1.5,
)

# Power alone. Movement is a guess.
POWER_ONLY = WITH_PHASE._replace(
    step_s=0.5,
    blocks=RIPPLE,
    cell_m=0.6,
    max_survivors=180,
    beam=9.0,
    speed_m_s=0.7,
    turn_s=3.0,
    bump=0.6,
    gain_drift_db=0.07,
    memory_m=800.0,
    shadow_db=3.0,
    shadow_m=2.8,
    blend=1.0,
    radius_scale=1.2,
)

# A site with no carrier has beacons. They power themselves, so they are far more alike than tags,
# and a step holds a reading or two of each where a tag gives dozens.
BEACONS = POWER_ONLY._replace(
    speed_m_s=0.42,
    turn_s=5.0,
    bump=0.5,
    gain_drift_db=0.03,
    exponent=1.6,
    exponent_spread=0.2,
    offset_db=1.8,
    memory_m=120.0,
    hole_loss_db=1.0,
    side_loss_db=3.0,
    loss_spread_db=2.0,
    shadow_m=3.5,
    fading_db=5.2,
    blend=1.6,
    smoothed_radius_scale=1.75,
)
