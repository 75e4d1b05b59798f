"""Messages and frames as bytes."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scatterfix.dsp.frames import Frames
from scatterfix.service.bus.frames import MAX_WINDOWS, pack, unpack
from scatterfix.service.bus.topics import FrameBatch
from scatterfix.service.bus.wire import MAX_MESSAGE_BYTES, Malformed, Message, decode, encode
from tests.service.senders import fix

MESSAGE = Message("abc", 7, fix(at_s=1.0), b"\n\x00\n")
GOOD = encode(MESSAGE)


def frames(count, anchors=2, window_s=0.008):
    made = Frames.blank((np.arange(count) + 0.5) * window_s, anchors)
    made.valid[:], made.noise[:] = True, 0.5
    made.power[:] = np.arange(count * anchors).reshape(count, anchors)
    made.upper[:] = 1j * made.power
    return made


def unpacked(part, sent_ids, wanted_ids=None):
    head, data = part
    clocks = {"speed": 1, "end_t": 0, "read_s": 0, "sent_s": 0}
    batch = FrameBatch(
        receiver="rx1", stream="one", anchor_ids=sent_ids, window_s=0.008, **clocks, **head
    )
    return unpack(batch, data, wanted_ids or sent_ids)


def test_a_message_comes_back_as_it_was_sent():
    assert decode(GOOD, "api") == MESSAGE


@pytest.mark.parametrize(
    ("data", "why"),
    [
        (b"", "not a scatterfix message"),
        (GOOD.replace(b" 7\n", b" -7\n"), "not a scatterfix message"),
        (GOOD.replace(b"scatterfix 1", b"scatterfix 2"), "bus version 2"),
        (GOOD.replace(b" fix ", b" frames "), "not one for the api"),
        (GOOD.replace(b"0.25", b"NaN"), "does not fit"),
        (GOOD.replace(b"rx1", b"../rx1"), "does not fit"),
    ],
)
def test_a_bad_message_is_refused_with_its_reason(data, why):
    with pytest.raises(Malformed, match=why):
        decode(data, "api")


@given(st.integers(0, len(GOOD)), st.integers(0, 20), st.binary(max_size=8))
def test_a_damaged_message_is_refused_or_is_still_a_fix(place, cut, junk):
    with suppress(Malformed):
        assert type(decode(GOOD[:place] + junk + GOOD[place + cut :], "api").body) is type(fix())


@pytest.mark.parametrize(("anchors", "window_s"), [(2, 0.008), (2, 0.5), (1000, 0.008)])
def test_frames_of_any_shape_cross_in_parts_that_fit(anchors, window_s):
    sent, ids = frames(150, anchors, window_s), tuple(map(str, range(anchors)))
    parts = list(pack(sent, window_s))
    assert max(len(data) for _, data in parts) < MAX_MESSAGE_BYTES / 2
    got = Frames.join([unpacked(part, ids) for part in parts])
    np.testing.assert_equal(vars(got), vars(sent))


def test_anchors_are_matched_by_id_and_a_missing_one_is_unheard():
    sent = frames(3)
    got = unpacked(next(pack(sent, 0.008)), ("a", "b"), ("b", "new", "a"))
    np.testing.assert_equal(got.power[:, [2, 0]], sent.power)
    assert np.isnan(got.power[:, 1]).all()
    assert (got.noise == 0.5).all()  # the tracker divides by it


@pytest.mark.parametrize(
    ("name", "value"), [("upper", np.nan), ("lower", 1e30), ("power", -1), ("noise", np.nan)]
)
def test_a_frame_with_an_impossible_value_is_blanked(name, value):
    sent, ids = frames(3), ("a", "b")
    getattr(sent, name)[1, 0] = value
    got = unpacked(next(pack(sent, 0.008)), ids)
    assert got.valid.tolist() == [True, False, True]
    assert np.isnan(got.power[1]).all()
    assert not got.upper[1].any()


def test_arrays_of_the_wrong_size_or_order_are_refused():
    (_, one), ids = next(pack(frames(1), 0.008)), ("a", "b")
    for data in (b"", one[:-1], one * 2, one * (MAX_WINDOWS + 1), b"\xff" * len(one)):
        with pytest.raises(Malformed):
            unpacked(({}, data), ids)
