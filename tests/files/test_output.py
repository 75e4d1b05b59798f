import os
from concurrent.futures import ThreadPoolExecutor

import pytest

from scatterfix.errors import InputError
from scatterfix.output import atomic_output, csv_text, refuse_overwriting


def write(path, text, then=None):
    with atomic_output(path) as file:
        file.write(text)
        file.flush()
        if then:
            raise then


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(tmp_path):
    write(tmp_path / "out.csv", "old")
    with pytest.raises(KeyboardInterrupt):
        write(tmp_path / "out.csv", "new", then=KeyboardInterrupt)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_link_stays_a_link(tmp_path):
    (tmp_path / "link").symlink_to("real")
    write(tmp_path / "link", "new")
    assert (tmp_path / "real").read_text() == "new"


def test_a_pipe_is_written_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with ThreadPoolExecutor() as pool:
        pool.submit(write, pipe, "through")
        assert pipe.read_text() == "through"
    assert pipe.is_fifo()


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("no/out.csv", "no folder"),
        (".", "is a folder"),
        ("/dev/full", "^/dev/full: No space"),
        ("/proc/out.csv", "^/proc/out.csv: "),
    ],
)
def test_a_path_that_cannot_be_a_file_is_refused(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        write(tmp_path / name, "text")


@pytest.mark.parametrize("given", ["walk", "walk.sigmf-meta", "walk.sigmf-data", "alias"])
def test_an_input_is_not_overwritten_under_any_name(tmp_path, given):
    (data := tmp_path / "walk.sigmf-data").touch()
    os.link(data, tmp_path / "alias")
    refuse_overwriting(tmp_path / "walk.csv", tmp_path / given)
    with pytest.raises(InputError, match="also uses that file"):
        refuse_overwriting(data, None, tmp_path / given)


def test_half_of_a_recording_is_not_overwritten_in_another_letter_case(tmp_path):
    with pytest.raises(InputError, match="also uses that file"):
        refuse_overwriting(tmp_path / "WALK.SIGMF-DATA", tmp_path / "walk.sigmf-meta")


@pytest.mark.parametrize("text", ["=1+1", "+1", "-A1", "@SUM(1)", "\t=1", "  =1"])
def test_text_never_becomes_a_formula(text):
    assert csv_text(text) == f"'{text}"
    assert csv_text(f"a{text}") == f"a{text}"
