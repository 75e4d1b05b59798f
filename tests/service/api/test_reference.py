"""The manual and the generated reference say what the service does."""

import json
import re
from pathlib import Path
from typing import get_args

from scatterfix.service.api.messages import Position
from scatterfix.service.api.routes.feed import Type
from scatterfix.service.bus.topics import Status
from tests.service.api.in_process import serving

MANUAL = (Path(__file__).parents[3] / "docs/api.md").read_text()


def test_the_manuals_position_has_just_the_real_fields():
    example = json.loads(re.search(r"```json\n(.*?)```", MANUAL, re.DOTALL)[1])
    assert Position.model_validate(example).model_dump(mode="json") == example


def test_every_status_message_type_and_metric_is_described(tmp_path):
    with serving(tmp_path) as api:
        reference = api.http.get("/openapi.json").json()["info"]["description"]
        metrics = re.findall(r"# TYPE (scatterfix_\w+)", api.http.get("/metrics").text)
    names = [*get_args(Status), *get_args(Type)]
    assert [name for name in names if f"`{name}`" not in MANUAL] == []
    names += [name for name in metrics if not name.endswith("_created")]
    assert [name for name in names if f"`{name}`" not in reference] == []
    assert set(re.findall(r"scatterfix_\w+", MANUAL)) <= set(metrics)
