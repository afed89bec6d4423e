"""Time a job and its peer, each in a process of its own, and compare their answers."""

import contextlib
import json
import resource
import statistics
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class Job(NamedTuple):
    name: str
    data: Callable
    """Makes a fresh data set from a random generator."""
    ours: Callable
    peers: dict[str, Callable]
    """Each takes a data set and gives numbers. The fastest is the one to beat."""
    target: float | None
    tolerance: float
    """The largest difference allowed, relative to the largest of the peer's numbers."""
    repeats: int = 15
    judged_on: str = "warm"


def _memory_peak():
    """In MB. On Linux `ru_maxrss` would include the parent's peak."""
    with contextlib.suppress(OSError), open("/proc/self/status") as status:
        return next(int(line.split()[1]) for line in status if "VmHWM" in line) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def measure(job, side):
    """In this process: the first call, the median of later ones, and the memory they added.

    The first call includes whatever it imports and compiles, on either side.
    """
    warnings.simplefilter("ignore")
    function = job.ours if side == "measurand" else job.peers[side]
    times, answer, baseline = [], None, None
    while len(times) <= job.repeats and (len(times) < 2 or sum(times) < 8):
        data = job.data(np.random.default_rng(len(times)))
        baseline = baseline or _memory_peak()
        start = time.perf_counter()
        result = function(data)
        times.append(time.perf_counter() - start)
        answer = answer or np.ravel(result).astype(float).tolist()
        if job.judged_on == "first" and side != "measurand":
            times.append(times[0])
            break
    return {
        "first": times[0],
        "warm": statistics.median(times[1:]),
        "memory": _memory_peak() - baseline,
        "answer": answer,
    }


def in_new_process(script, job, side):
    done = subprocess.run(
        [sys.executable, script, "--measure", job.name, side], stdout=subprocess.PIPE, check=True
    )
    return json.loads(done.stdout.splitlines()[-1])


def seconds(value):
    return f"{value:.3g} s" if value >= 1 else f"{1e3 * value:.3g} ms"


def compare(script, job):
    """A row of the results table, and whether the answers agree."""
    ours = in_new_process(script, job, "measurand")
    peers = {name: in_new_process(script, job, name) for name in job.peers}
    agree = all(
        np.abs(np.subtract(ours["answer"], peer["answer"])).max()
        <= job.tolerance * np.abs(peer["answer"]).max()
        for peer in peers.values()
    )
    name = min(peers, key=lambda peer: peers[peer][job.judged_on])
    ratios = {when: peers[name][when] / ours[when] for when in ("first", "warm")}
    outcome = (
        ""
        if job.target is None
        else f"{job.target:g}×{' first' * (job.judged_on == 'first')}: "
        + ("met" if ratios[job.judged_on] >= job.target else "MISSED")
    )
    cells = [job.name, name]
    for when in ("warm", "first"):
        cells += [
            f"{seconds(ours[when])} / {seconds(peers[name][when])}",
            f"{float(f'{ratios[when]:.3g}'):g}×",
        ]
    cells += [
        f"{ours['memory']:.0f} / {peers[name]['memory']:.0f}",
        outcome if agree else "ANSWERS DIFFER",
    ]
    return cells, agree
