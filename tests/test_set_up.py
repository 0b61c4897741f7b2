"""No new release of a library or tool can change what `make test` runs on."""

import tomllib
from importlib.metadata import distribution
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parent.parent
LINES = (ROOT / "constraints.txt").read_text().splitlines()
PINS = [Requirement(line) for line in LINES if not line.startswith("#")]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())


def needed(name, extras=("",)):
    """The names of all that an installed package pulls in on this machine."""
    for each in map(Requirement, distribution(name).requires or ()):
        if not each.marker or any(each.marker.evaluate({"extra": extra}) for extra in extras):
            yield canonicalize_name(each.name)
            yield from needed(each.name, ("", *each.extras))


def test_everything_that_set_up_installs_has_one_version():
    here = [pin for pin in PINS if not pin.marker or pin.marker.evaluate()]
    assert {each.operator for pin in PINS for each in pin.specifier} == {"=="}
    builders = {Requirement(each).name for each in PROJECT["build-system"]["requires"]}
    wanted = {*needed("fieldkit-logger", ("", "dev")), *builders} - {"fieldkit-logger"}
    assert len(wanted) > 50
    assert wanted - {pin.name for pin in here} == set()


def test_the_pins_lie_within_the_ranges_of_the_wheel():
    for wanted in map(Requirement, PROJECT["project"]["dependencies"]):
        pins = [pin for pin in PINS if pin.name == canonicalize_name(wanted.name)]
        versions = [each.version for pin in pins for each in pin.specifier]
        assert versions and all(version in wanted.specifier for version in versions), wanted
