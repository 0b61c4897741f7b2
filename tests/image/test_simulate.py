import pytest
import rasterio

from fieldkit_simulators.scene import Scene
from tests.commands import fieldkit, written
from tests.image.rasters import field, write_image


def flown(out):
    fieldkit("image", "simulate", "--plots", 1, "--out", out)
    with rasterio.open(out) as dataset:
        return dataset.read().tobytes(), dataset.tags()


def test_a_slow_computer_flies_the_same_flight(tmp_path, monkeypatch):
    first, elapsed_s = flown(tmp_path / "flight.tif"), Scene.elapsed_s
    monkeypatch.setattr(Scene, "elapsed_s", lambda scene: elapsed_s(scene) + 300)
    assert flown(tmp_path / "flight.tif") == first


@pytest.mark.parametrize("name", ["flight.tif", "flight.geojson"])
def test_a_real_flight_or_plan_is_never_written_over(tmp_path, name):
    path = tmp_path / name
    before = (write_image(path, field()) if "tif" in name else written(path, "{}")).read_bytes()
    said = fieldkit("image", "simulate", "--out", tmp_path / "flight.tif", code=1).stderr
    assert f"{name} exists" in said and path.read_bytes() == before
    assert list(tmp_path.iterdir()) == [path]
