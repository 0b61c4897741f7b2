import pytest

from fieldkit.lab.sync import batches


@pytest.fixture
def small_batches(monkeypatch):
    monkeypatch.setattr(batches, "FIRST_BATCH_BYTES", 20_000)
    monkeypatch.setattr(batches, "LARGEST_BATCH_BYTES", 20_000)
