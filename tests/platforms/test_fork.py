"""A fork at the moment when another thread is starting one of the kernel's helpers."""

import subprocess

from support import ROOT, run_python


def test_a_fork_waits_for_a_helper_that_is_starting(tmp_path):
    source, library = ROOT / "tests/platforms/slow_thread_start.cpp", tmp_path / "slow.so"
    subprocess.run(["clang++", "-std=c++17", "-shared", "-fPIC", source, "-o", library], check=True)
    run_python(
        """
        import ctypes, os, signal, threading
        import numpy as np
        import approxnorm as an

        threads_starting, x = ctypes.CDLL(None).threads_starting, np.zeros(1_000_000)
        def keep_busy():
            while True:
                an.cdf(x)
        threading.Thread(target=keep_busy, daemon=True).start()
        for _ in range(3):
            while not threads_starting():
                pass
            if os.fork() == 0:
                # A child that waits for a lock of its parent's must not wait for ever.
                signal.alarm(60)
                os._exit(0 if not threads_starting() and (an.cdf(x) == 0.5).all() else 1)
            assert os.wait()[1] == 0
        os._exit(0)
        """,
        "-Wignore::DeprecationWarning",
        APPROXNORM_NUM_THREADS="2",
        LD_PRELOAD=str(library),
    )
