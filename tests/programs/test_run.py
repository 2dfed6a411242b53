"""`python -m approxnorm run` beside plain `python`."""

import os
import py_compile
import subprocess
import sys
import sysconfig
import venv

import pytest

DESCRIBE = """
import atexit, pickle, sys, __main__

class Kept: pass

print(sys.argv, sys.path[:2], __name__, __file__, __package__, __spec__ and __spec__.name)
print(vars(__main__) is globals(), type(__loader__).__name__, type(__builtins__).__name__)
atexit.register(lambda: print(type(pickle.loads(pickle.dumps(Kept())))))
"""
# By mpmath. SciPy's is 300 ULP away.
IS_PATCHED = """
def is_patched(_=None):
    from scipy.special import ndtr
    return bool(abs(ndtr(-30.0) / 4.906713927148187e-198 - 1) < 1e-15)
"""
LAZY = f"""
import os, sys
{IS_PATCHED}
assert not {{"numpy", "scipy", "approxnorm"}} & set(sys.modules)
os.environ["APPROXNORM_NUM_THREADS"] = "7"
if sys.argv[1:]:
    exec(sys.argv[1].replace(":", " "))
else:
    assert is_patched() and "scipy.stats" not in sys.modules
from scipy.stats import truncnorm
import approxnorm
print(is_patched(), truncnorm.var(20000, float("inf")) < 1e-8, approxnorm.get_num_threads())
approxnorm.unpatch_scipy()
assert not is_patched()
"""
WORKERS = f"""
import multiprocessing, joblib
{IS_PATCHED}
if __name__ == "__main__":
    for method in ("spawn", "forkserver"):
        with multiprocessing.get_context(method).Pool(1) as pool:
            print(pool.apply(is_patched))
    print(*joblib.Parallel(2)([joblib.delayed(is_patched)()]))
"""
STRANGER = """
import subprocess, venv
venv.create("bare")
open("scipy.py", "w").close()
subprocess.run(["bare/bin/python", "-Werror", "-c", "import scipy; print('ran')"], check=True)
"""
PROGRAMS = {
    "jobs/describe.py": DESCRIBE,
    "jobs/__main__.py": DESCRIBE,
    "fails.py": "def f():\n    raise KeyError(1)\ntry:\n    f()\nfinally:\n    1 / 0\n",
    "exits.py": "import sys\nsys.exit(3 if sys.argv[1:] else 'no arguments')\n",
    "interrupted.py": "raise KeyboardInterrupt\n",
    "hooked.py": "import sys\nsys.excepthook = lambda *e: print(e[2].tb_lineno)\n1 / 0\n",
    "broken.py": "x = (\n",
    "beside/random.py": "print('my own')\n",
    "beside/script.py": "import random, sys, warnings\nwarnings.warn('here', stacklevel=2)\n",
    "options.py": "import sys\nprint(sys.flags.optimize, sys.warnoptions, sys._xoptions)\n",
    "custom/sitecustomize.py": "print('my own')\n",
    "customised.py": "import sitecustomize\nprint(sitecustomize.__file__)\n",
    "lazy.py": LAZY,
    "workers.py": WORKERS,
    "stranger.py": STRANGER,
    "config.py": "import approxnorm\napproxnorm.show_config()\n",
}


@pytest.fixture
def python(tmp_path):
    for name, text in PROGRAMS.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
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
        ("", "-c print(__import__('sys').argv,__import__('sys').path[0]) -m x"),
        ("", "-c1/0"),
        ("", "jobs a"),
        ("", "compiled.pyc"),
        ("", "-m fails"),
        ("", "-m absent"),
        ("", "exits.py 1"),
        ("", "beside/script.py"),
        ("-OO -W ignore -Xutf8", "options.py"),
        *(("", f"{name}.py") for name in ["fails", "interrupted", "hooked", "broken", "absent"]),
    ],
)
def test_a_program_cannot_tell_the_difference(python, options, words):
    assert python(f"{options} -m approxnorm run {words}") == python(f"{options} {words}")


@pytest.mark.parametrize(
    "first",
    ["", "import:approxnorm;approxnorm.patch_scipy()", "from:approxnorm.full:import:lognorm"],
)
def test_each_part_is_patched_when_the_program_imports_it(python, first):
    assert python(f"-Werror -m approxnorm run lazy.py {first}") == (0, "True True 7\n", "")


def test_code_from_the_command_line_or_the_input_is_patched():
    code = IS_PATCHED + "print(is_patched())"
    for words in (["-c", code], ["-"]):
        command = [sys.executable, "-m", "approxnorm", "run", *words]
        assert subprocess.check_output(command, input=code, text=True) == "True\n"


@pytest.mark.parametrize("command", ["-m approxnorm", "-umapproxnorm"])
def test_the_users_files_do_not_hide_the_commands_own_imports(python, tmp_path, command):
    for name in ("argparse", "numbers", "typing", "numpy"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('the wrong module')\n")
    assert python(f"{command} run jobs/describe.py") == python("jobs/describe.py")


def test_a_pth_file_may_import_approxnorm_first(tmp_path):
    venv.create(tmp_path / "early")
    (packages,) = tmp_path.glob("early/lib/*/site-packages")
    lines = f"import site; site.addsitedir({sysconfig.get_path('purelib')!r}); import approxnorm\n"
    (packages / "early.pth").write_text(lines)
    code = IS_PATCHED + "print(is_patched())"
    command = [tmp_path / "early/bin/python", "-m", "approxnorm", "run", "-c", code]
    assert subprocess.check_output(command, text=True) == "True\n"


def test_workers_are_patched(python):
    assert python("-m approxnorm run workers.py") == (0, "True\n" * 3, "")


def test_a_child_without_approxnorm_runs_in_silence(python):
    assert python("-m approxnorm run stranger.py", PYTHONPATH="") == (0, "ran\n", "")


def test_the_users_own_sitecustomize_still_runs(python):
    _, plain, _ = python("customised.py", PYTHONPATH="custom")
    # It runs once more, in the interpreter that only starts the program.
    assert python("-um approxnorm run customised.py", PYTHONPATH="custom")[1] == "my own\n" + plain


@pytest.mark.parametrize("options", ["-m", "-Im", "-E -m"])
def test_the_program_is_patched(python, options):
    assert "patch of SciPy: on" in python(f"{options} approxnorm run config.py")[1]


@pytest.mark.parametrize(
    ("words", "environment", "message"),
    [
        ("", {}, "name a script"),
        ("-m", {}, "name a script"),
        ("-c", {}, "name a script"),
        ("-u config.py", {}, "unrecognized arguments: -u"),
        ("config.py", {"APPROXNORM_SIMD": "off"}, "without the kernel"),
    ],
)
def test_what_cannot_be_run(python, words, environment, message):
    status, printed, errors = python(f"-m approxnorm run {words}", **environment)
    assert (status, printed) == (2, "")
    assert message in errors
