"""The public interface is promised for good: add lines to promised.txt, and remove none."""

import runpy
from pathlib import Path

import pytest

HERE = Path(__file__).parent


@pytest.fixture(scope="module")
def api():
    return runpy.run_path(HERE.parents[1] / "tools" / "public_api.py")


def test_the_signatures_are_those_promised(api):
    promised = (HERE / "promised.txt").read_text(encoding="utf-8").splitlines()
    assert api["promises"]() == promised


def test_the_reference_page_is_current(api):
    assert api["PAGE"].read_text(encoding="utf-8") == api["page"](), "Run tools/public_api.py"
