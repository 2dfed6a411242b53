"""Real engines. Each server is started on loopback, in a temporary directory, and stopped."""

import glob
import os
import shutil
import socket
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing

import duckdb
import jax
import psycopg
import pytest
from distributed import Client, LocalCluster
from pyspark.sql import SparkSession

from approxnorm.integrations.array_api import _torch, _torch_values

jax.config.update("jax_enable_x64", True)
# Most of JAX's time here is compilation, which LLVM's optimiser makes twice as long.
jax.config.update("jax_disable_most_optimizations", True)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Under xdist one worker gets all of an engine's tests, so it starts and compiles only once."""
    for item in items:
        for engine in ("spark", "postgres", "dask", "jax"):
            fixtures = [name for name in item.fixturenames if name.startswith(engine)]
            if "tests/engines" in item.nodeid and (fixtures or engine in item.name):
                item.add_marker(pytest.mark.xdist_group(engine))
                break


@pytest.fixture(autouse=True)
def _torchs_operations(request, monkeypatch):
    """Where a test's engine is "torch's operations", CPU tensors take the path of a GPU's."""
    if "torch's operations" in request.node.name:
        monkeypatch.setattr(_torch, "_holds_floats_on_the_cpu", lambda operand: False)
        monkeypatch.setattr(_torch, "values", _torch_values.by_torch)


@pytest.fixture
def optimised_xla():
    """JAX compiles as it does for users. The optimiser can change the last bits of a value."""
    jax.config.update("jax_disable_most_optimizations", False)
    yield
    jax.config.update("jax_disable_most_optimizations", True)


@pytest.fixture(scope="session")
def duckdb_connection():
    with duckdb.connect() as connection:
        yield connection


@pytest.fixture(scope="session")
def sqlite_connection():
    with closing(sqlite3.connect(":memory:")) as connection:
        yield connection


def postgres_program(name):
    found = shutil.which(name) or max(glob.glob(f"/usr/lib/postgresql/*/bin/{name}"), default=None)
    assert found, "PostgreSQL's server is not installed; `make test-all` installs it"
    return found


@pytest.fixture(scope="session")
def postgres_connection():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    # PostgreSQL refuses to run as root.
    user = "nobody" if os.geteuid() == 0 else None
    with tempfile.TemporaryDirectory() as directory:
        if user:
            shutil.chown(directory, user)

        def run(program, *arguments):
            command = [postgres_program(program), "-D", f"{directory}/data", *arguments]
            subprocess.run(command, user=user, cwd=directory, check=True, stdout=subprocess.DEVNULL)

        run(
            "initdb",
            "--username=tests",
            "--auth=trust",
            "--encoding=UTF8",
            "--no-locale",
            "--no-sync",
        )
        options = f"-p {port} -k {directory} -c listen_addresses=127.0.0.1 -c fsync=off"
        run("pg_ctl", "start", "--wait", "--log", f"{directory}/log", "--options", options)
        try:
            address = f"host=127.0.0.1 port={port} user=tests dbname=postgres"
            with psycopg.connect(address, autocommit=True) as connection:
                yield connection
        finally:
            run("pg_ctl", "stop", "--wait", "--mode=immediate")


@pytest.fixture(scope="session")
def spark_connection(tmp_path_factory):
    os.environ.update(PYSPARK_PYTHON=sys.executable, SPARK_LOCAL_IP="127.0.0.1")
    settings = {
        # Each query runs once, so the JVM's slow second compiler would only take a core away.
        "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC",
        # Otherwise PySpark reads the stack for each operation on a column.
        "spark.python.sql.dataFrameDebugging.enabled": "false",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.sql.shuffle.partitions": "1",
        "spark.sql.warehouse.dir": str(tmp_path_factory.mktemp("warehouse")),
    }
    session = SparkSession.builder.master("local[1]").config(map=settings).getOrCreate()
    yield session
    session.stop()


@pytest.fixture(scope="session")
def dask_client(tmp_path_factory):
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    directory = str(tmp_path_factory.mktemp("dask"))
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, local_directory=directory, **options
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client
