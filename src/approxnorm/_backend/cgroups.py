"""Reads the limit that Linux's control groups, and so containers, put on the use of CPUs."""

import math
import posixpath


def cpu_quota(membership: str = "/proc/self/cgroup", mount: str = "/sys/fs/cgroup") -> float:
    """How many cores' worth of time this process may use, rounded up; inf if there is no limit."""
    # A container often sees its own group at the top of the mount, whatever its path on the host.
    groups = [(mount, "/"), (f"{mount}/cpu", "/")]
    for line in _read(membership).splitlines():
        controllers, _, path = line.partition(":")[2].partition(":")
        # Version 2 has one tree, whose line names no controller. Version 1 has a tree for "cpu".
        if not controllers or "cpu" in controllers.split(","):
            groups.append((f"{mount}/cpu" if controllers else mount, path))
    # Each group above ours limits us too.
    folders = {tree + part for tree, path in groups for part in _path_and_parents(path)}
    return min(map(_quota_of, folders))


def _path_and_parents(path: str) -> list[str]:
    parent = posixpath.dirname(path)
    return [path] if parent == path else [path, *_path_and_parents(parent)]


def _quota_of(folder: str) -> float:
    version_2 = _read(f"{folder}/cpu.max").split()
    words = version_2 or [_read(f"{folder}/cpu.cfs_{name}_us") for name in ("quota", "period")]
    try:
        quota, period = map(int, words)
    except ValueError:
        # There is no such file, or it says "max".
        return math.inf
    return math.ceil(quota / period) if quota > 0 else math.inf


def _read(path: str) -> str:
    try:
        with open(path, errors="replace") as file:
            return file.read()
    except OSError:
        return ""
