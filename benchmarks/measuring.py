"""Runs a command as a user would, and takes its time, its stages and the peak memory of all of its processes."""

import os
import subprocess
import sys
import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

import psutil

_SAMPLE_EVERY = 0.1  # seconds


@dataclass(frozen=True)
class Measure:
    seconds: float
    peak_gb: float
    stages: dict[str, float]
    stage_gb: dict[str, float]
    output: str

    def __str__(self) -> str:
        stages = "".join(
            f"\n      {seconds:6.2f} s {self.stage_gb[stage]:4.1f} GB  {stage}"
            for stage, seconds in self.stages.items()
        )
        return f"{self.seconds:.1f} s, {self.peak_gb:.1f} GB{stages}"


def measure(module: str, *arguments: object, environment: Mapping[str, str] | None = None) -> Measure:
    """Run `python -m module`. A line on its standard error that ends in … begins a stage."""
    command = [sys.executable, "-m", module, *map(str, arguments)]
    own = {key: value for key, value in os.environ.items() if not key.startswith("PREFECT_")}
    marks, lines, sizes = [("Starting the command", time.perf_counter())], [], [(0.0, 0)]
    with psutil.Popen(
        command, env=own | dict(environment or {}), stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as process:
        done = threading.Event()
        threading.Thread(target=_sample, args=(process, done, sizes), daemon=True).start()
        for line in process.stdout:
            lines.append(line)
            if line.endswith(" …\n"):
                marks.append((line.removesuffix(" …\n"), time.perf_counter()))
        status = process.wait()
        marks.append(("", time.perf_counter()))
        done.set()
    if status:
        raise SystemExit(f"{' '.join(command)} ended with status {status}:\n{''.join(lines)}")
    stages = {stage: end - begin for (stage, begin), (_, end) in pairwise(marks)} if len(marks) > 2 else {}
    peaks = {
        stage: max((size for at, size in sizes if begin <= at <= end + _SAMPLE_EVERY), default=0) / 1e9
        for (stage, begin), (_, end) in pairwise(marks)
    }
    return Measure(marks[-1][1] - marks[0][1], max(peaks.values()), stages, peaks, "".join(lines))


def _sample(process: psutil.Process, done: threading.Event, sizes: list[tuple[float, int]]) -> None:
    """Pages that processes share count once for each, so the sum errs on the high side."""
    while not done.wait(_SAMPLE_EVERY):
        with suppress(psutil.Error):
            size = sum(each.memory_info().rss for each in [process, *process.children(recursive=True)])
            sizes.append((time.perf_counter(), size))
