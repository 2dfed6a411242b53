"""Threads, fork, the environment variables, and what importing loads."""

import os
import sysconfig
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import approxnorm as an
from approxnorm._api import dispatch
from approxnorm._api.scipy import distribution
from approxnorm._backend import runtime
from approxnorm._backend.cgroups import cpu_quota
from support import assert_same_bits, run_python


def test_the_number_of_threads_changes_no_result(kernel_target, method, dtype, threads, rng):
    x = (4 * rng.standard_normal(1_000_003)).astype(dtype)
    threads(1)
    alone = an.logcdf(x, x[::-1], 2, method=method)
    for n in (2, 3, 7):
        threads(n)
        assert an.get_num_threads() == n
        assert_same_bits(an.logcdf(x, x[::-1], 2, method=method), alone)


def test_calls_from_many_python_threads(target, threads, rng):
    threads(3)
    jobs = [(rng.random(400_000), method) for method in an.METHODS for _ in range(3)]
    expected = [an.ppf(p, method=method) for p, method in jobs]
    with ThreadPoolExecutor(8) as pool:
        for result, alone in zip(
            pool.map(lambda job: an.ppf(job[0], method=job[1]), jobs), expected, strict=True
        ):
            assert_same_bits(result, alone)


@pytest.mark.skipif(not sysconfig.get_config_var("Py_GIL_DISABLED"), reason="this Python has a GIL")
def test_the_gil_stays_off():
    run_python("""
        import sys, threading
        from concurrent.futures import ThreadPoolExecutor
        import approxnorm as an

        start = threading.Barrier(8)
        def first_use_and_small_calls(_):
            start.wait()
            functions = [getattr(an, name) for name in ("cdf", "ppf", "logpdf")]
            values = [f(k / 99, method=m) for k in range(99) for m in an.METHODS for f in functions]
            return an.full.erfcx, an.full.norm, *values
        assert len(set(ThreadPoolExecutor(8).map(first_use_and_small_calls, range(8)))) == 1
        assert not sys._is_gil_enabled()
    """)


def test_first_use_of_the_rows_from_many_threads():
    run_python("""
        import pickle, threading
        from concurrent.futures import ThreadPoolExecutor
        import approxnorm as an
        from approxnorm._math.families.spline import spline_tables

        assert spline_tables.cache_info().currsize == 0
        start = threading.Barrier(8)
        def first_use(_):
            start.wait()
            return an.special.using("precise").ndtr
        (ndtr,) = set(ThreadPoolExecutor(8).map(first_use, range(8)))
        assert abs(ndtr(1.0) - 0.8413447460685429) < 3e-12
        assert pickle.loads(pickle.dumps(ndtr)) is ndtr
    """)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="Windows has no fork")
def test_fork_while_other_threads_are_in_the_kernel():
    run_python(
        """
        import os, threading
        import numpy as np
        import approxnorm as an

        x = np.linspace(-5, 5, 2_000_000)
        expected, stop = an.paper.cdf(x), threading.Event()
        busy = np.ones(8_000_000)
        def keep_busy():
            while not stop.is_set():
                busy.fill(1)
                an.paper.cdf(busy, out=busy)
        threading.Thread(target=keep_busy, daemon=True).start()
        for _ in range(5):
            # Wait for the middle of a call, as the next test explains. In the other order, these
            # two readings could be from the end of one call and the start of the next.
            while busy[len(busy) // 2] != 1 or busy[len(busy) // 4] == 1:
                pass
            if os.fork() == 0:
                same = (an.paper.cdf(x) == expected).all()
                near = abs(an.cdf(x, method="precise") - expected).max() < 2e-5
                os._exit(0 if same and near else 1)
            assert os.wait()[1] == 0
        stop.set()
        """,
        "-Wignore::DeprecationWarning",
        APPROXNORM_NUM_THREADS="4",
    )


@pytest.mark.skipif(not os.path.isdir("/proc/self/task"), reason="counts threads through /proc")
@pytest.mark.skipif(not hasattr(os, "fork"), reason="Windows has no fork")
def test_the_child_of_a_fork_does_not_count_its_parents_threads():
    run_python(
        """
        import os, sys, threading
        import numpy as np
        import approxnorm as an

        def thread_count():
            return len(os.listdir("/proc/self/task"))

        def start_work(stop, size=2_000_000):
            x = np.ones(size)
            def work():
                while not stop():
                    x.fill(1)
                    an.paper.logcdf(x, out=x)
            threading.Thread(target=work, daemon=True).start()
            return x

        def a_helper_starts():
            calls, before = iter(range(200)), thread_count()
            start_work(lambda: next(calls, None) is None)
            while threading.active_count() > 1:
                if thread_count() > before + 1:
                    return True
            return False

        # Now this thread runs only while the other has let go of the GIL, in the kernel.
        sys.setswitchinterval(1000)
        before = thread_count()
        x = start_work(lambda: False, 8_000_000)
        for _ in range(3):
            # In the middle of a call. A thread that is starting or ending may hold a lock of
            # AddressSanitizer's, which the child would wait on for ever.
            while thread_count() < before + 2 or x[len(x) // 4] == 1 or x[len(x) // 2] != 1:
                pass
            # A caller and its helper have reached the limit of 2, and the child has neither.
            if os.fork() == 0:
                os._exit(0 if a_helper_starts() else 1)
            assert os.wait()[1] == 0
        os._exit(0)
        """,
        "-Wignore::DeprecationWarning",
        APPROXNORM_NUM_THREADS="2",
        OPENBLAS_NUM_THREADS="1",
    )


WATCH_THREADS = """
    import contextlib, os, sys, threading, time
    import numpy as np
    import approxnorm as an
    from approxnorm._backend.runtime import without_helper_threads

    # Now the other thread runs only while this one has let go of the GIL.
    sys.setswitchinterval(1000)
    x, before = np.zeros(4_000_000), len(os.listdir("/proc/self/task"))
    def work():
        with {context}:
            # For long enough to be seen, and no longer in a slow build.
            end = time.monotonic() + 1
            while time.monotonic() < end:
                an.paper.logcdf(x, out=x)
    worker, counts = threading.Thread(target=work), []
    worker.start()
    while worker.is_alive():
        counts.append(len(os.listdir("/proc/self/task")) - before)
    print(max(counts))
"""


@pytest.mark.skipif(not os.path.isdir("/proc/self/task"), reason="counts threads through /proc")
@pytest.mark.parametrize(
    ("context", "limit", "helped"),
    [
        ("contextlib.nullcontext()", "3", True),
        ("contextlib.nullcontext()", "1", False),
        ("without_helper_threads()", "3", False),
    ],
)
def test_the_gil_is_released_and_helpers_start_when_allowed(context, limit, helped):
    most = int(
        run_python(WATCH_THREADS.format(context=context), APPROXNORM_NUM_THREADS=limit).stdout
    )
    assert most > 1 if helped else most == 1


@pytest.mark.parametrize(
    ("environment", "expected"),
    [
        ({"APPROXNORM_NUM_THREADS": "5", "OMP_NUM_THREADS": "3"}, 5),
        ({"OMP_NUM_THREADS": "3"}, 3),
        ({"APPROXNORM_NUM_THREADS": "", "OMP_NUM_THREADS": "6,2"}, 6),
    ],
)
def test_threads_from_the_environment(environment, expected):
    code = "import approxnorm; print(approxnorm.get_num_threads())"
    assert int(run_python(code, **environment).stdout) == expected


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="sets the CPU affinity")
def test_threads_default_to_the_cores_we_may_use():
    run_python("""
        import os
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
        import approxnorm
        assert approxnorm.get_num_threads() == 1
    """)


VERSION_1 = "5:memory:/other\n4:cpu,cpuacct:/docker/abc\n"


@pytest.mark.parametrize(
    ("membership", "files", "cores"),
    [
        ("0::/", {"cpu.max": "150000 100000"}, 2),
        ("0::/", {"cpu.max": "max 100000"}, np.inf),
        ("0::/a/b", {"a/b/cpu.max": "300000 100000", "a/c/cpu.max": "1 100000"}, 3),
        ("0::/a/b", {"a/b/cpu.max": "max 100000", "a/cpu.max": "400000 100000"}, 4),
        (VERSION_1, {"cpu/cpu.cfs_quota_us": "250000\n", "cpu/cpu.cfs_period_us": "100000\n"}, 3),
        (VERSION_1, {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, np.inf),
        (VERSION_1, {f"cpu/docker/abc/cpu.cfs_{name}_us": "5" for name in ("quota", "period")}, 1),
        ("", {}, np.inf),
    ],
)
def test_a_containers_quota_is_read(tmp_path, membership, files, cores):
    for name, text in {**files, "membership": membership}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert cpu_quota(str(tmp_path / "membership"), str(tmp_path)) == cores


@pytest.mark.parametrize(("quota", "expected"), [(3, 3), (np.inf, 8)])
def test_threads_default_to_no_more_than_the_quota(monkeypatch, quota, expected):
    for variable in ("APPROXNORM_NUM_THREADS", "OMP_NUM_THREADS"):
        monkeypatch.delenv(variable, raising=False)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8), raising=False)
    monkeypatch.setattr(runtime, "cpu_quota", lambda: quota)
    assert runtime._default_threads() == expected


@pytest.mark.parametrize(
    "x", [0.25, 1, np.float64(0.25), np.linspace(0, 1, 100)], ids=lambda x: type(x).__name__
)
def test_small_calls_skip_numpys_dispatch(kernel_target, method, monkeypatch, x):
    """The slower path gives the same numbers, so this takes that path away."""
    norm = an.ApproxNormal(method=method)
    expected = an.cdf([x], 1, 2, method=method)[0]
    monkeypatch.delattr(dispatch, "checked_operation")
    monkeypatch.setattr(distribution, "_as_real", None)
    assert_same_bits(an.cdf(x, 1, 2.0, method=method), expected)
    assert_same_bits(norm.cdf(x, 1, 2.0), expected)


@pytest.mark.parametrize(
    ("n", "error"), [(0, ValueError), (1.5, TypeError), ("2", TypeError), (True, TypeError)]
)
def test_bad_numbers_of_threads(n, error):
    with pytest.raises(error, match="number of threads"):
        an.set_num_threads(n)


@pytest.mark.parametrize("name", ["APPROXNORM_NUM_THREADS", "APPROXNORM_SIMD"])
def test_a_bad_variable_is_named(name):
    assert (
        f"ValueError: {name}"
        in run_python("import approxnorm", check=False, **{name: "many"}).stderr
    )


def test_a_target_that_the_cpu_lacks(monkeypatch):
    monkeypatch.delitem(runtime.TARGETS, "avx512", raising=False)
    with pytest.raises(ValueError, match="'avx512', which this CPU lacks"):
        runtime.set_target("avx512")


@pytest.mark.parametrize("name", runtime.TARGETS)
def test_the_target_from_the_environment(name):
    shown = run_python("import approxnorm as an; an.cdf(1); an.show_config()", APPROXNORM_SIMD=name)
    assert f"SIMD target: {name} " in shown.stdout


def test_without_the_kernel_the_first_use_warns_once():
    shown = run_python("""
        import sys, warnings
        sys.modules["approxnorm._kernel"] = None
        import approxnorm as an
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            assert an.cdf(0) == an.special.ndtr(0) == an.paper.cdf(0) == an.paper.ndtr(0) == 0.5
        with an._backend.runtime.without_helper_threads():
            assert an.ppf(0.5) == 0
        (warning,) = caught
        assert "C++17 compiler" in str(warning.message) and warning.filename == "<string>"
        an.show_config()
    """)
    assert "without its vector kernel" in shown.stdout


def test_python_may_strip_the_docstrings():
    run_python("import approxnorm as an; assert an.cdf(0) == an.norm.cdf(0) == 0.5", "-OO")


def test_importing_and_computing_load_nothing_heavy():
    run_python("""
        import sys
        import approxnorm as an
        an.cdf([1.0], method="precise"), an.paper.rank_normalize([1, 2])
        heavy = {"scipy", "pandas", "polars", "numba", "torch", "jax", "dask", "sqlglot"}
        assert not heavy & set(sys.modules)
    """)


@pytest.mark.parametrize(
    ("module", "library", "extra"),
    [
        ("pandas", "pandas", "pandas"),
        ("polars", "polars", "polars"),
        ("array_api", "array_api_compat", "array-api"),
        ("sklearn", "sklearn", "sklearn"),
        ("sql", "sqlglot", "sql"),
        ("spark", "pyspark", "spark"),
    ],
)
def test_a_missing_library_names_its_extra(module, library, extra):
    code = f"import sys; sys.modules[{library!r}] = None; import approxnorm.integrations.{module}"
    last = run_python(code, check=False).stderr.splitlines()[-1]
    assert last.startswith("ImportError")
    assert f"approxnorm[{extra}]" in last


def test_every_function_fits_the_smallest_stack_that_python_allows():
    done = run_python(
        """
        import os, sys, threading, numpy as np, approxnorm as an
        from concurrent.futures import ThreadPoolExecutor
        from scipy import stats
        from approxnorm._backend import runtime, ufuncs
        from approxnorm._math.records import all_records

        # Drawn from these, so that the rare paths run too.
        hard = np.array([-1e4, -50, -9, 1e-320, 1e-3, 0.5, 0.5 + 1e-7, 9, 50, 1e4])
        columns = np.random.default_rng(0).choice(hard, (5, 5000))
        calls = [
            (ufuncs.get(record.name, method), columns[: len(record.roles)].astype(dtype))
            for record in all_records() if record.in_kernel
            for method in record.methods for dtype in "df"
        ]
        # The sanitizers put guards around every variable. Python 3.14 allows no less than 52 KB.
        least = 1024 if "asan" in os.getenv("LD_PRELOAD", "") else 32
        # On Arm, glibc allows no less than 128 KB.
        allowed = os.sysconf("SC_THREAD_STACK_MIN") if sys.platform == "linux" else 0
        threading.stack_size(max(1024 * least, 1024 * 52 * (sys.version_info >= (3, 14)), allowed))

        # Under the patch, an odd value runs SciPy's own code. Python 3.14 may refuse that with a
        # RecursionError even without the patch, and then the patch must give that error too.
        def is_refused(name):
            with ThreadPoolExecutor() as pool:
                error = pool.submit(getattr(stats.truncnorm, name), *columns[:3]).exception()
            return isinstance(error, RecursionError)

        names = ["cdf", "logcdf"]
        refused = [name for name in names if sys.version_info >= (3, 14) and is_refused(name)]
        an.patch_scipy()
        assert all(map(is_refused, refused))
        low, x, high = np.sort(columns[:3].round(9), axis=0) + [[-1], [0], [1]]
        for name in names:
            method = getattr(stats.truncnorm, name)
            calls += [(method, (x, low, high))] + [(method, columns[:3])] * (name not in refused)

        def work():
            for target in set(runtime.TARGETS) - {"off"}:
                runtime.set_target(target)
                for function, operands in calls:
                    function(*operands)
            print("done")

        threading.Thread(target=work).start()
        """
    )
    assert done.stdout == "done\n"
