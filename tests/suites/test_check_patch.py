"""tools/check_patch.py reports each way in which the patch can lose another package's test."""

from tools import check_patch

SUITE = """
import pytest
from scipy import stats

IS_PATCHED = "cdf" in vars(type(stats.norm))

def test_passes(): pass
def test_always_fails(): assert False
def test_always_skips(): pytest.skip()
def test_fails_under_the_patch(): assert not IS_PATCHED
@pytest.mark.skipif(IS_PATCHED, reason="")
def test_skips_under_the_patch(): pass
"""


def test_a_test_that_the_patch_fails_or_skips_is_reported(tmp_path, monkeypatch):
    (tmp_path / "test_of_another_package.py").write_text(SUITE)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=":")
    broken = check_patch.broken_by_the_patch("test_of_another_package", "test_")
    assert [test.rpartition("::")[2] for test in broken] == [
        "test_fails_under_the_patch",
        "test_skips_under_the_patch",
    ]
