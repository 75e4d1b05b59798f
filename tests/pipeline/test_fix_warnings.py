from scatterfix.pipeline.offline.fix_warnings import with_warnings
from scatterfix.tracker import Fix, Notice, Status


def said(caplog, fixes):
    assert list(with_warnings(fixes)) == fixes
    return [record.getMessage() for record in caplog.records]


def test_each_notice_is_told_once_whatever_its_figures(caplog):
    texts = ["'A1' is 2.5 m off", "'A1' is 2.7 m off", "'A2' is 2.7 m off", "'A1' is 3 m off"]
    fixes = [Fix(t, Status.TRACKING, notices=(Notice("moved", x),)) for t, x in enumerate(texts)]
    assert said(caplog, fixes) == [f"at t = {t}.0 s: {texts[t]}" for t in (0, 2)]


def test_a_part_with_no_position_is_explained_but_a_moment_is_not(caplog):
    statuses = [Status.NO_CARRIER, *[Status.TRACKING] * 29, *[Status.RADIO_FAULT] * 20]
    (line,) = said(caplog, [Fix(n / 5, status) for n, status in enumerate(statuses)])
    assert "20 of 50 fixes, the first at t = 6.0 s (radio_fault): the samples are not" in line


def test_every_status_has_a_cause(caplog):
    for status in set(Status) - {Status.TRACKING}:
        assert said(caplog, [Fix(0, status)])[-1].startswith("no position: ")
