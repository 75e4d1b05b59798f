"""Floor plans as people have them, turned into a picture that any browser shows.

Start at `read.py`, which tells the formats apart and runs their reader in a child process. Each
format has one file, with a function `read` that gives the `PlanPicture` of `picture.py`.
"""

from scatterfix.files.plans.picture import MAX_PLAN_BYTES, PlanPicture, picture_format
from scatterfix.files.plans.read import read_plan

__all__ = ["MAX_PLAN_BYTES", "PlanPicture", "picture_format", "read_plan"]
