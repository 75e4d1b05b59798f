"""The tracker's fixes and diagnoses as bus messages, and back."""

from scatterfix.service.bus.topics import (
    AnchorBelief,
    Belief,
    Estimate,
    FixMessage,
    FrameBatch,
    Notice,
    RobotPose,
    rounded,
)
from scatterfix.tracker import Diagnosis, Fix, Pose, Status

MAX_HEAT_CELLS = 400
_DIGITS = {"x": 3, "y": 3, "radius_95_m": 3, "speed_m_s": 2, "heading_deg": 1, "yaw_deg": 2}


def message_of(fix: Fix, batch: FrameBatch, sampled_s: float, lagged: bool = False) -> FixMessage:
    values = {key: rounded(getattr(fix, key), digits) for key, digits in _DIGITS.items()}
    others = {"floor": fix.floor, "covariance": fix.covariance, "status": fix.status.value}
    return FixMessage(
        receiver=batch.receiver,
        stream=batch.stream,
        origin=batch.origin,
        estimate=Estimate.model_validate({"t": round(fix.t, 6), **values, **others}),
        pose=RobotPose(**vars(fix.pose)) if fix.pose else None,
        notices=[Notice(code=notice.code, message=notice.text) for notice in fix.notices],
        lagged=lagged,
        sampled_s=sampled_s,
        speed=batch.speed,
    )


def fix_in(message: FixMessage) -> Fix:
    """The fix in a message that has a position."""
    pose = Pose(**vars(message.pose)) if message.pose else None
    return Fix(**{**vars(message.estimate), "status": Status.TRACKING}, pose=pose)


def belief_of(diagnosis: Diagnosis) -> Belief:
    cells = diagnosis.cells[diagnosis.cells[:, 2].argsort()[::-1][:MAX_HEAT_CELLS]]
    return Belief(
        anchors=[
            AnchorBelief(
                id=anchor.id,
                health=anchor.health.value,
                offset_db=rounded(anchor.offset_db, 1),
                residual_db=rounded(anchor.residual_db, 1),
                unheard_s=rounded(anchor.unheard_s, 1) or 0.0,
            )
            for anchor in diagnosis.anchors
        ],
        exponent=round(diagnosis.exponent, 2),
        progress=round(diagnosis.progress, 3),
        cell_m=diagnosis.cell_m,
        cells=cells.astype(float).round(5).tolist(),
        floor=diagnosis.floor,
    )
