import re

import pytest

from scatterfix.errors import InputError
from scatterfix.examples import example_names, example_path
from scatterfix.site import check_site, load_site, parse_site, scale_warning
from scatterfix.site.watch import SiteWatch

CORRIDOR = example_path("corridor").read_text()


def scaled(text, factor, offset=0.0):
    return re.sub(r"-?\d+\.\d+(?![\de])", lambda n: f"{float(n[0]) * factor + offset:.9f}", text)


def without_heights(text):
    return re.sub(r"(?m)^(z|receiver_height_m) = .*", "", text)


def message_for(text):
    try:
        return scale_warning(parse_site(text))
    except InputError as error:
        return str(error)


@pytest.mark.parametrize("name", ["corridor", "hall", "l-shape", "building"])
@pytest.mark.parametrize(
    ("factor", "offset"), [(1000, 0), (100, 0), (1 / 0.0254, 0), (1 / 0.3048, 0), (9e-6, 60)]
)
def test_other_units_get_a_question(name, factor, offset):
    assert "in metres?" in message_for(scaled(example_path(name).read_text(), factor, offset))


def test_centimetres_are_refused_with_heights_and_doubted_without():
    with pytest.raises(InputError, match="divide them by 100"):
        parse_site(scaled(CORRIDOR, 100))
    assert "m apart" in scale_warning(parse_site(without_heights(scaled(CORRIDOR, 100))))


@pytest.mark.parametrize(("factor", "sign"), [(20, "outside the outline"), (1e-5, "each other")])
def test_anchors_in_other_units_than_the_outline_get_a_question(factor, sign):
    head, mark, anchors = without_heights(CORRIDOR).partition("[[anchors]]")
    assert sign in message_for(head + mark + scaled(anchors, factor))


@pytest.mark.parametrize("name", example_names())
def test_a_sound_site_gets_none(name):
    assert message_for(example_path(name).read_text()) is None


def test_the_warning_reaches_the_log_and_the_service_until_the_units_are_confirmed(
    tmp_path, caplog
):
    path, feet = tmp_path / "site.toml", scaled(CORRIDOR, 1 / 0.3048)
    path.write_text(feet)
    load_site(path)
    watch = SiteWatch(path, tmp_path)
    assert "receiver is 4.59" in caplog.text
    assert "receiver is 4.59" in watch.problem
    path.write_text(f'units = "m"\n{feet}')
    watch.reload()
    assert watch.problem is None
    assert "Convert them" in message_for(f'units = "ft"\n{feet}')


def test_floors_that_together_are_too_large_to_track_in_are_refused():
    floors = [{"name": x, "outline": [[x, 0], [x + 9, 0], [x, 9]]} for x in (0, 1400)]
    with pytest.raises(InputError, match="the floors span 1409 by 9 m, and the limit is 1,000"):
        check_site({"name": "campus", "floors": floors})


@pytest.mark.parametrize("part", ["a", '"a"', "'#'", " a "])
@pytest.mark.parametrize("form", ["{} = 1", "[{}]", "[[{}]]", "x = {{ {} = 1 }}"])
def test_a_key_of_very_many_parts_is_refused_before_it_is_parsed(part, form):
    with pytest.raises(InputError, match="line 38: the limit is 8 dotted parts"):
        parse_site(CORRIDOR + form.format(".".join([part] * 5000)))


@pytest.mark.parametrize("quote", ['"', "'", '"""', "'''"])
def test_dots_in_text_and_comments_are_no_key(quote):
    dots = ".".join("a" * 20)
    assert parse_site(CORRIDOR.replace('"corridor"', f"{quote}{dots}{quote} # {dots}")).name == dots


def test_holes_that_cross_without_end_are_refused():
    strips = [[[1, i], [900, i], [900, i + 0.5], [1, i + 0.5]] for i in range(2, 800)]
    holes = strips + [[corner[::-1] for corner in strip] for strip in strips]
    area = {"outline": [[0, 0], [999, 0], [999, 999], [0, 999]], "holes": holes}
    with pytest.raises(InputError, match="cross over 50,000 times"):
        check_site({"name": "lattice", "area": area})
