import numpy as np
import pytest
import sigmf
from numpy.testing import assert_allclose, assert_array_equal

from scatterfix.errors import InputError
from scatterfix.hw import Block, SigmfWriter
from tests.hw.files import RATE_HZ, TONE, read


@pytest.mark.parametrize("sample_format", ["cf32", "cs16", "cu8"])
def test_the_sigmf_package_validates_and_reads_what_is_written(tmp_path, sample_format):
    facts = {"sample_format": sample_format, "start_time": 1.7e9, "description": 'a "walk" ]\n}'}
    with SigmfWriter(tmp_path / "a.b", RATE_HZ, 866e6, **facts) as writer:
        writer.write(Block(TONE[:400], 0))
        writer.write(Block(TONE[400:], RATE_HZ))
    recording = sigmf.fromfile(tmp_path / "a.b.sigmf-meta")
    recording.validate()
    assert_allclose(recording.read_samples(), TONE, atol=0.012)
    assert recording.get_captures()[1] == {
        "core:sample_start": 400,
        "core:global_index": RATE_HZ,
        "core:frequency": 866e6,
        "core:datetime": "2023-11-14T22:13:21.000000Z",
    }


def test_the_recording_opens_with_its_gaps_after_every_write(tmp_path):
    expected = np.full(2000, np.nan, np.complex64)
    with SigmfWriter(tmp_path / "a.sigmf-meta", RATE_HZ, None) as writer:
        for index in (0, 100, 500, 700, 800):
            writer.write(Block.empty(index, "lost"))
            writer.write(Block(TONE[:100], index))
            expected[index : index + 100] = TONE[:100]
            assert_array_equal(read(tmp_path / "a")[1], expected[: index + 100])


def test_a_recording_is_replaced_only_when_asked_and_only_by_samples(tmp_path):
    with SigmfWriter(tmp_path / "a", RATE_HZ, None) as writer:
        writer.write(Block(TONE, 0))
    with pytest.raises(InputError, match="exists already"):
        SigmfWriter(tmp_path / "a", RATE_HZ, None)
    with SigmfWriter(tmp_path / "a", RATE_HZ, None, overwrite=True) as writer:
        assert_array_equal(read(tmp_path / "a")[1], TONE)
        writer.write(Block(TONE[:10], 0))
    assert_array_equal(read(tmp_path / "a")[1], TONE[:10])


def test_of_two_writers_with_one_name_the_later_fails_and_destroys_nothing(tmp_path):
    with SigmfWriter(tmp_path / "a", RATE_HZ, None) as one:
        other = SigmfWriter(tmp_path / "a", RATE_HZ, None)
        one.write(Block(TONE, 0))
        with pytest.raises(InputError, match="File exists"):
            other.write(Block(TONE[:10], 0))
    assert_array_equal(read(tmp_path / "a")[1], TONE)


def test_discarding_leaves_nothing(tmp_path):
    writer = SigmfWriter(tmp_path / "a", RATE_HZ, None)
    writer.write(Block(TONE, 0))
    writer.discard()
    assert not list(tmp_path.iterdir())


def test_a_missing_folder_is_refused_at_once(tmp_path):
    with pytest.raises(InputError, match="not a folder"):
        SigmfWriter(tmp_path / "no" / "a", RATE_HZ, None)
