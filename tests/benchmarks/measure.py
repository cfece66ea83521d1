import time


def timed(function, repeats=1):
    """The result and the shortest wall time."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = function()
        seconds.append(time.perf_counter() - start)
    return result, min(seconds)


def compare(task, ours, peer, theirs, target):
    ratio = theirs / ours
    verdict = "met" if ratio >= target else "MISSED"
    print(
        f"{task}: {ours:.3g} s; {peer}: {theirs:.3g} s; {ratio:.1f} times as fast "
        f"(target {target}: {verdict})",
        flush=True,
    )
