import hypothesis
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.fuzz import codecs, images, lessons, plans, salvage, settings, spectra

GROUPS = (codecs, images, lessons, plans, salvage, settings, spectra)


def every_target(*groups):
    cases = [pytest.param(target, id=name) for each in groups for name, target in each.items()]
    return pytest.mark.parametrize("target", cases)


@every_target(*(each.TARGETS for each in GROUPS))
def test_the_seed_reaches_the_end_of_its_reader(target):
    assert target.read(target.seed)


@every_target(codecs.TARGETS, spectra.SINGLE_FILES, plans.TEXT_FILES)
@hypothesis.settings(max_examples=30)
@given(place=st.floats(0, 1), lost=st.sampled_from([0, 1, 20, 10**6]), noise=st.binary(max_size=20))
def test_damaged_bytes_give_a_sound_result_or_a_refusal(target, place, lost, noise):
    at = int(place * len(target.seed))
    assert isinstance(target.attempt(target.seed[:at] + noise + target.seed[at + lost :]), list)
