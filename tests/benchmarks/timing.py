"""Medians of interleaved runs, and a line of report."""

import statistics
import time


def medians(contenders, rounds):
    """Time each in turn, `rounds` times, so that the machine's moods fall on all alike.

    A contender that returns a float has timed itself.
    """
    times = {name: [] for name in contenders}
    for _ in range(rounds):
        for name, contender in contenders.items():
            time.sleep(0.02)  # lets another library's threads stop spinning
            began = time.perf_counter()
            own = contender()
            times[name].append(own if isinstance(own, float) else time.perf_counter() - began)
    return {name: statistics.median(each) for name, each in times.items()}


def each_of(count, function):
    """A contender whose time is the median of `count` calls in a row."""

    def contender():
        times = []
        for _ in range(count):
            began = time.perf_counter()
            function()
            times.append(time.perf_counter() - began)
        return statistics.median(times)

    return contender


def report(what, value, detail=""):
    print(f"{what:62}{value:8.2f}  {detail}", flush=True)
