"""`python -m approxnorm run` beside plain `python`."""

import os
import py_compile
import subprocess
import sys

import pytest

DESCRIBE = """
import atexit, pickle, sys, __main__

class Kept: pass

print(sys.argv, sys.path[:2], __name__, __file__, __package__, __spec__ and __spec__.name)
print(vars(__main__) is globals(), type(__loader__).__name__, type(__builtins__).__name__)
atexit.register(lambda: print(type(pickle.loads(pickle.dumps(Kept())))))
"""
PROGRAMS = {
    "jobs/describe.py": DESCRIBE,
    "jobs/__main__.py": DESCRIBE,
    "fails.py": "def f():\n    raise KeyError(1)\ntry:\n    f()\nfinally:\n    1 / 0\n",
    "exits.py": "import sys\nsys.exit(3 if sys.argv[1:] else 'no arguments')\n",
    "interrupted.py": "raise KeyboardInterrupt\n",
    "hooked.py": "import sys\nsys.excepthook = lambda *e: print(e[2].tb_lineno)\n1 / 0\n",
    "broken.py": "x = (\n",
    "config.py": "import approxnorm\napproxnorm.show_config()\n",
}


@pytest.fixture
def python(tmp_path):
    (tmp_path / "jobs").mkdir()
    for name, text in PROGRAMS.items():
        (tmp_path / name).write_text(text)
    py_compile.compile(tmp_path / "jobs/describe.py", tmp_path / "compiled.pyc")

    def run(words, **environment):
        done = subprocess.run(
            [sys.executable, *words.split()],
            cwd=tmp_path,
            env=os.environ | environment,
            capture_output=True,
            text=True,
        )
        return done.returncode, done.stdout, done.stderr

    return run


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("", "jobs/describe.py -m x --help -- y"),
        ("-P", "jobs/describe.py"),
        ("", "-m jobs.describe -h"),
        ("", "-mjobs a"),
        ("", "jobs a"),
        ("", "compiled.pyc"),
        ("", "-m fails"),
        ("", "-m absent"),
        ("", "exits.py 1"),
        *(("", f"{name}.py") for name in ["fails", "interrupted", "hooked", "broken", "absent"]),
    ],
)
def test_a_program_cannot_tell_the_difference(python, options, words):
    assert python(f"{options} -m approxnorm run {words}") == python(f"{options} {words}")


def test_the_program_is_patched(python):
    assert "patch of SciPy: on" in python("-m approxnorm run config.py")[1]


@pytest.mark.parametrize(
    ("words", "environment", "message"),
    [
        ("", {}, "name a script"),
        ("-m", {}, "name a script"),
        ("-u config.py", {}, "unrecognized arguments: -u"),
        ("config.py", {"APPROXNORM_SIMD": "off"}, "without the kernel"),
    ],
)
def test_what_cannot_be_run(python, words, environment, message):
    status, printed, errors = python(f"-m approxnorm run {words}", **environment)
    assert (status, printed) == (2, "")
    assert message in errors
