"""The tracker's tuned constants. docs/method.md has the equations that they stand in.

`python -m benchmarks.accuracy.fit` fits them, and docs/accuracy.md says on what. The values here
are rounded from such fits, with the tags' `offset_db` held nearer to Rayleigh fading's 5.6 dB.
"""

from typing import NamedTuple


class Model(NamedTuple):
    """Spreads are standard deviations."""

    step_s: float
    has_phase: bool
    particles: int
    ruled_out: float  # the trellis's score for a place, below which the track starts again

    # Velocity is a random walk that switches between cruising and manoeuvring.
    cruise_m_s: float  # its change in one second, when cruising
    manoeuvre_m_s: float  # the same in a turn, a start or a stop
    manoeuvres_hz: float  # how often one begins
    manoeuvre_s: float  # how long one lasts
    top_speed_m_s: float  # a faster receiver is likely to slow down
    stray_m: float  # error in position that a metre of travel adds, beyond the velocity's

    # Power, in dB.
    exponent: float
    exponent_spread: float
    offset_db: float  # spread of the anchors' levels, beyond what the transmitter's place explains
    memory_m: float  # the walk over which levels and losses are forgotten
    gain_drift_db: float  # in one second
    wall_loss_db: float
    hole_loss_db: float  # a hole may be a desk or a lift shaft
    side_loss_db: float  # along the anchor's wall, against straight ahead
    floor_loss_db: float  # of one slab
    body_loss_db: float  # with the bearer's body in the way; a mast learns 0
    loss_spread_db: float  # of each of those five
    shadow_db: float
    shadow_m: float  # the distance over which shadowing changes
    fading_db: float  # of one step's power
    fading_m: float  # a shorter move repeats the last fading sample, and counts for less

    # The complex channel: a direct ray, and echoes.
    direct_m: float  # the range at which the two are equally strong
    direct_memory_m: float  # the walk over which the direct ray's amplitude and phase change
    scatter: float  # the share of the power that people and sway spread over all Doppler shifts
    echo_share: float  # echoes come from above and below too, which narrows their Doppler band
    doppler_share: float  # echoes that arrive with the direct ray lower its Doppler shift to this
    tails: float  # degrees of freedom of the Student's t likelihood
    tempering: float  # neighbouring samples share their errors, so each counts for this much
    clock_wander_hz: float  # the usual change of the receiver's frequency in one second

    radius_scale: float  # covers errors that repeat from pass to pass
    late_radius_scale: float
    smoothed_radius_scale: float  # larger, as the forward and backward passes share those errors


# Tone frames, whose phase measures each move.
WITH_PHASE = Model(
    step_s=0.2,
    has_phase=True,
    particles=6144,
    ruled_out=-4.5,
    cruise_m_s=0.41,
    manoeuvre_m_s=0.79,
    manoeuvres_hz=0.39,
    manoeuvre_s=1.7,
    top_speed_m_s=1.9,
    stray_m=0.105,
    exponent=1.76,
    exponent_spread=0.18,
    offset_db=7.5,
    memory_m=1000.0,
    gain_drift_db=0.13,
    wall_loss_db=6.0,
    hole_loss_db=0.7,
    side_loss_db=2.9,
    floor_loss_db=14.0,
    body_loss_db=2.4,
    loss_spread_db=3.2,
    shadow_db=4.3,
    shadow_m=6.0,
    fading_db=5.9,
    fading_m=0.2,
    direct_m=12.0,
    direct_memory_m=2.1,
    scatter=0.2,
    echo_share=0.83,
    doppler_share=0.953,
    tails=2.6,
    tempering=0.58,
    clock_wander_hz=0.38,
    radius_scale=0.92,
    late_radius_scale=0.95,
    smoothed_radius_scale=1.15,
)

# Tags' powers alone. Movement is a guess.
POWER_ONLY = WITH_PHASE._replace(
    step_s=0.5,
    has_phase=False,
    particles=1536,
    ruled_out=-10.0,
    cruise_m_s=0.27,
    manoeuvre_m_s=1.2,
    manoeuvres_hz=0.65,
    manoeuvre_s=1.2,
    top_speed_m_s=1.5,
    stray_m=0.115,
    exponent=1.93,
    exponent_spread=0.37,
    offset_db=4.5,
    gain_drift_db=0.07,
    wall_loss_db=5.2,
    side_loss_db=4.0,
    body_loss_db=1.0,
    loss_spread_db=2.75,
    shadow_db=3.3,
    shadow_m=1.4,
    fading_db=3.4,
    radius_scale=1.15,
    late_radius_scale=1.25,
    smoothed_radius_scale=1.55,
)

# A site with no carrier has beacons. They power themselves, so they are more alike than tags, and a
# step holds a reading or two of each where a tag gives dozens.
BEACONS = POWER_ONLY._replace(
    particles=1024,
    cruise_m_s=0.175,
    manoeuvre_m_s=0.93,
    manoeuvres_hz=0.33,
    manoeuvre_s=1.0,
    top_speed_m_s=1.3,
    stray_m=0.1,
    exponent=1.7,
    exponent_spread=0.37,
    offset_db=2.8,
    memory_m=300.0,
    gain_drift_db=0.04,
    wall_loss_db=5.1,
    side_loss_db=2.7,
    body_loss_db=0.0,
    loss_spread_db=2.3,
    shadow_db=2.85,
    shadow_m=1.9,
    fading_db=5.05,
    fading_m=0.08,
    radius_scale=1.35,
    late_radius_scale=1.45,
    smoothed_radius_scale=1.8,
)
