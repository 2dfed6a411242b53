"""The tests that a wheel must pass, without what Windows lacks."""

from support import ROOT, run_python


def test_the_tests_that_need_fork_or_an_alarm_are_skipped():
    users = [
        str(path)
        for path in ROOT.glob("tests/core/*.py")
        if any(word in path.read_text("utf-8") for word in ("os.fork", "SIGALRM"))
    ]
    printed = run_python(f"""
        import os, signal, pytest
        del os.fork, signal.SIGALRM

        class Unskipped:
            def pytest_collection_finish(self, session):
                import inspect
                for item in session.items:
                    source = inspect.getsource(item.function)
                    if "os.fork" in source or "SIGALRM" in source:
                        print("skipped:", any(m.args[0] for m in item.iter_markers("skipif")))

        pytest.main(["--collect-only", "-qq", *{users!r}], plugins=[Unskipped()])
    """).stdout
    assert "skipped: True" in printed
    assert "skipped: False" not in printed
