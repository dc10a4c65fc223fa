"""Measure time and memory, and describe the machine."""

import os
import platform
import re
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The median wall time."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    name = next((line.split(":")[1].strip() for line in lines if line.startswith("model name")), platform.machine())
    return f"Measured on {name}, {os.cpu_count()} cores, Python {platform.python_version()}, NumPy {np.__version__}."


def isolated(work: Callable[..., object], *arguments: object) -> tuple:
    """Run in a new process, and return the result with that process's peak memory in bytes."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_with_peak, work, *arguments).result()


def _with_peak(work: Callable[..., object], *arguments: object) -> tuple:
    with warnings.catch_warnings(action="ignore"):
        return work(*arguments), peak_memory()


def peak_memory() -> int:
    """Peak resident memory in bytes. Unlike getrusage, Linux's figure leaves out the parent's."""
    return 1024 * int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1])
