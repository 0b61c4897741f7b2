import pytest

from fieldkit.errors import FieldkitError
from fieldkit_simulators.registry import make_simulator
from fieldkit_simulators.scene import Scene


@pytest.mark.parametrize(
    ("kind", "options", "cause"),
    [
        ("asd", {"shutter": "stuck"}, "shutter must be true or false"),
        ("ger", {"model": [1500]}, "1500, 2600 or 3700"),
    ],
)
def test_an_option_of_the_wrong_kind_is_refused(kind, options, cause):
    with pytest.raises(FieldkitError, match=cause):
        make_simulator(kind, Scene(), **options)


def test_a_seed_may_be_negative():
    assert make_simulator("ger", Scene(-1)).scene.seed == -1


@pytest.mark.parametrize(("word", "means"), [("True", True), ("yes", True), ("No", False)])
def test_a_switch_may_be_typed_as_a_word(word, means):
    assert make_simulator("gps", Scene(), has_fix=word).has_fix is means
