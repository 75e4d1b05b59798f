"""What all benchmarks share: timing a piece of work, and printing a Markdown table."""

import time


def timed(work, repeats=3):
    """The result and the least CPU-seconds. The first call may compile, so it never counts."""
    result, seconds = work(), []
    for _ in range(repeats):
        start = time.process_time()
        work()
        seconds.append(time.process_time() - start)
    return result, min(seconds)


def print_row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def print_table(head, rows=()):
    """More rows can follow by `print_row`, as they are measured."""
    for row in (head, ["---"] * len(head), *rows):
        print_row(*row)
