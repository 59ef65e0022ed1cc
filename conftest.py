"""Settings for the tests and for nbval, whose kernels inherit this environment."""

import os

import pytest
from hypothesis import settings as hypothesis_settings

from analysis import settings
from analysis.datasets import registry

os.environ["LATE_COUNTS_OFFLINE"] = "1"
os.environ["LATE_COUNTS_PROGRESS"] = "0"

hypothesis_settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, database=None
)
hypothesis_settings.load_profile("seeded")


def pytest_runtest_setup(item: pytest.Item) -> None:
    for marker in item.iter_markers("real_data"):
        if settings.simulating():
            reason = "needs the real data, and LATE_COUNTS_SIMULATE is set"
        elif not all(map(registry.is_present, registry.chapter_sources(marker.args))):
            reason = f"needs the real data of {', '.join(marker.args)}: run `make data`"
        else:
            continue
        if os.environ.get("LATE_COUNTS_REQUIRE_DATA") == "1":
            pytest.fail(reason, pytrace=False)
        pytest.skip(reason)
