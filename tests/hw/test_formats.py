import numpy as np
import pytest
from numpy.testing import assert_array_equal

from scatterfix.errors import InputError
from scatterfix.hw.formats import format_named


@pytest.mark.parametrize("name", ["cu8", "cs8", "cs16"])
def test_the_kernel_for_long_blocks_agrees_with_numpy_and_encoding_undoes_both(name):
    sample_format = format_named(name)
    data = np.random.default_rng(0).bytes(sample_format.size << 18)
    pieces = [sample_format.decode(data[at : at + 4096]) for at in range(0, len(data), 4096)]
    whole = sample_format.decode(data)
    assert_array_equal(whole, np.concatenate(pieces))
    assert sample_format.encode(whole).tobytes() == data


def test_an_rtl_sdrs_codes_reach_full_scale_on_both_sides():
    assert format_named("cu8").decode(bytes([0, 255]))[0] == pytest.approx(-1 + 1j)


@pytest.mark.parametrize("name", ["cu8", "ci16_be", "ci32_le", "cu32_le"])
def test_encoding_clips_and_never_wraps(name):
    sample_format = format_named(name)
    data = sample_format.encode(np.array([5 - 5j, np.nan], np.complex64)).tobytes()
    assert sample_format.decode(data) == pytest.approx([1 - 1j, 0], abs=0.01)


def test_an_unknown_format_names_the_known_ones():
    with pytest.raises(InputError, match="cf32, cs16, cs8, cu8"):
        format_named("mp3")
