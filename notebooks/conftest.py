"""Have nbval compare the notebooks' text, and neither their pictures nor their progress lines."""

import pytest

# Each of these comes with plain text, which is compared.
DRAWN = ("text/html", "application/vnd.vega.v5+json")


def pytest_collectstart(collector):
    if hasattr(collector, "skip_compare"):
        collector.skip_compare += DRAWN


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    # A solve shows a progress line only if it is slow, so its presence depends on the machine.
    if compare := getattr(item, "compare_outputs", None):
        item.compare_outputs = lambda new, saved: compare(without_progress(new), saved)


def without_progress(outputs):
    return [output for output in outputs if output.get("metadata", {}).get("uclab") != "progress"]
