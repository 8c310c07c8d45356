"""The machine and the software that a run was made with. Nothing here names a host or a path."""

import contextlib
import importlib.metadata
import json
import math
import os
import platform
import re
import subprocess
from functools import cache
from pathlib import Path
from typing import Any

import numpy
import psutil
import scipy.linalg
from threadpoolctl import threadpool_info

from adacone_bench.jobs import digest

PACKAGES = ("adacone", "numpy", "scipy", "highspy", "cupy-cuda12x", "cupy-cuda13x")
_ABSOLUTE_PATH = re.compile(r"(?<![\w.)\]/])(?:[A-Za-z]:)?[/\\](?:[^/\\\s'\"]+[/\\])+")


def allowed_cpus(process: psutil.Process) -> set[int]:
    """The logical CPUs that a process may run on."""
    if hasattr(process, "cpu_affinity"):
        return set(process.cpu_affinity())
    return set(range(os.cpu_count() or 1))


def usable_cores() -> int:
    """Physical cores, less any that an affinity mask or a container's quota withholds."""
    limits = [len(allowed_cpus(psutil.Process())), psutil.cpu_count(logical=False) or math.inf]
    with contextlib.suppress(ValueError):
        quota, period = _read("/sys/fs/cgroup/cpu.max").split()
        limits.append(math.ceil(int(quota) / int(period)))
    return int(min(limits))


def usable_memory() -> int:
    """Bytes of RAM, or a container's limit if that is lower."""
    limit = _read("/sys/fs/cgroup/memory.max").strip()
    total = psutil.virtual_memory().total
    return min(total, int(limit)) if limit.isdigit() else total


@cache
def hardware() -> dict[str, Any]:
    return {
        "cpu": _cpu_model(),
        "cores": psutil.cpu_count(logical=False) or os.cpu_count(),
        "memory_gib": round(psutil.virtual_memory().total / 2**30),
        "gpus": sorted(
            set(tool_output("nvidia-smi", "--query-gpu=name", "--format=csv,noheader").splitlines())
        ),
        "system": f"{platform.system()} {platform.machine()}",
    }


def machine(label: str | None = None) -> dict[str, str]:
    """The `machine` and `hardware` columns. A label tells apart machines that are built alike."""
    parts = hardware()
    words = [parts["cpu"], f"{parts['cores']} cores", f"{parts['memory_gib']} GiB", *parts["gpus"]]
    prefix = f"{label}: " if label else ""
    return {"machine": digest([parts, label])[:8], "hardware": prefix + ", ".join(words)}


@cache
def software() -> dict[str, Any]:
    versions = {}
    for package in PACKAGES:
        with contextlib.suppress(importlib.metadata.PackageNotFoundError):
            versions[package] = importlib.metadata.version(package)
    blas = {
        f"{pool['internal_api']} {pool['version']} {pool.get('architecture') or ''}".strip()
        for pool in threadpool_info()
        if pool["user_api"] == "blas"
    }
    return {
        "python": platform.python_version(),
        "commit": _commit(),
        "packages": versions,
        "blas": sorted(blas),
    }


@cache
def blas_builds() -> list[str]:
    """The BLAS that NumPy and SciPy were built with. Unlike those loaded, it does not depend on imports."""
    builds = (module.show_config(mode="dicts")["Build Dependencies"]["blas"] for module in (numpy, scipy))
    return [f"{build.get('name')} {build.get('version')}" for build in builds]


def anonymous(text: str, *folders: str) -> str:
    """A message without this machine's name, and with each absolute path cut down to its last part."""
    for folder in (*folders, str(Path.cwd()), str(Path.home())):
        if len(Path(folder).parts) > 1:
            text = text.replace(folder + os.sep, "")
    text = _ABSOLUTE_PATH.sub("", text)
    host = platform.node()
    return re.sub(rf"(?<![\w-]){re.escape(host)}(?![\w-])", "this machine", text) if host else text


def _commit() -> str | None:
    checkout = Path(__file__).resolve().parents[2]
    if (checkout / ".git").exists():
        commit = tool_output("git", "-C", str(checkout), "rev-parse", "--short=12", "HEAD")
        changes = tool_output("git", "-C", str(checkout), "status", "--porcelain", "solver", "bench", "conf")
        return (commit + "-modified" if changes else commit) or None
    with contextlib.suppress(importlib.metadata.PackageNotFoundError, KeyError):
        origin = importlib.metadata.distribution("adacone").read_text("direct_url.json") or "{}"
        return str(json.loads(origin)["vcs_info"]["commit_id"])[:12]
    return None


def _cpu_model() -> str:
    if found := re.search(r"^model name\s*:\s*(.+)$", _read("/proc/cpuinfo"), re.MULTILINE):
        name = found[1]
    elif platform.system() == "Darwin":
        name = tool_output("sysctl", "-n", "machdep.cpu.brand_string")
    else:
        name = platform.processor()
    return " ".join(re.sub(r"\((R|TM)\)", "", name).split()) or platform.machine()


def _read(path: str) -> str:
    try:
        return Path(path).read_text()
    except OSError:
        return ""


def tool_output(*command: str) -> str:
    """What a command prints, or nothing if it is absent or fails."""
    try:
        return subprocess.run(command, capture_output=True, text=True, timeout=30, check=True).stdout.strip()
    except (OSError, subprocess.SubprocessError):
        return ""
