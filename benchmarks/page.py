"""The page with 1 and with 20 receivers: frames, work for each frame, and memory over time.

    python -m benchmarks.page [--seconds 120]

Scripted receivers feed the real API stage, so the figures are the page's and not the tracker's.
Chromium draws without a graphics card. The peer is an empty page, which shows how many frames this
machine gives at best.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import psutil

from benchmarks.measure import print_row, print_table
from scatterfix.examples import example_path
from tests.service.harness import Service
from tests.service.web.browser import DESKTOP, chromium
from tests.service.web.scripted_tracker import ScriptedTracker

WARM_UP_S = 20  # the trails reach their full length
SAMPLE_S = 10
LATE_MS = 25  # a frame at 60 Hz was missed

_FRAME_GAPS = """(seconds) => new Promise((resolve) => {
  const times = [];
  requestAnimationFrame(function frame(now) {
    times.push(now);
    if (now - times[0] < 1000 * seconds) requestAnimationFrame(frame);
    else resolve(times.slice(1).map((time, i) => time - times[i]));
  });
})"""


def watch(page, seconds):
    """The gaps between frames, the main thread's CPU seconds, and the memory after each sample."""
    tools = page.context.new_cdp_session(page)
    tools.send("Performance.enable", {"timeDomain": "threadTicks"})

    def metrics():
        return {m["name"]: m["value"] for m in tools.send("Performance.getMetrics")["metrics"]}

    gaps_ms, cpu_s, memory = [], 0.0, []
    for _ in range(max(1, round(seconds / SAMPLE_S))):
        began_s = metrics()["TaskDuration"]
        gaps_ms += page.evaluate(_FRAME_GAPS, SAMPLE_S)
        cpu_s += metrics()["TaskDuration"] - began_s
        tools.send("HeapProfiler.collectGarbage")
        now = metrics()
        memory.append((now["JSHeapUsedSize"] / 1e6, renderers_mb(), now["Nodes"]))
    return np.array(gaps_ms), cpu_s, np.array(memory)


def renderers_mb():
    children = psutil.Process().children(recursive=True)
    renderers = [each for each in children if "--type=renderer" in " ".join(each.cmdline())]
    return max(each.memory_info().rss for each in renderers) / 1e6


def row(name, best_fps, gaps_ms, cpu_s, memory):
    fps = 1000 / gaps_ms.mean()
    (heap, process, nodes), (last_heap, last_process, last_nodes) = memory[0], memory[-1]
    print_row(
        name,
        f"{gaps_ms.sum() / 1000:.0f} s",
        f"{fps:.1f}",
        f"{fps / best_fps:.2f}",
        f"{np.mean(gaps_ms > LATE_MS):.1%}",
        f"{1000 * cpu_s / len(gaps_ms):.1f} ms",
        f"{heap:.2f} → {last_heap:.2f}",
        f"{process:.0f} → {last_process:.0f}",
        f"{nodes:.0f} → {last_nodes:.0f}",
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=120, help="with 20 receivers, live")
    seconds = parser.parse_args().seconds
    print_table(
        [
            "Page",
            "Watched",
            "Frames a second",
            "Of the empty page's",
            "Late frames",
            "CPU a frame",
            "Script heap, MB",
            "Process, MB",
            "DOM nodes",
        ]
    )
    with tempfile.TemporaryDirectory() as name, chromium() as browser:
        site = Path(name, "site.toml")
        site.write_text(example_path("demo").read_text())
        page = browser.new_page(**DESKTOP)
        empty = watch(page, SAMPLE_S)
        best_fps = 1000 / empty[0].mean()
        row("Empty", best_fps, *empty)
        with Service(Path(name), site, sources=(), command="api") as service:
            for count, views in [(1, {"Live": 0}), (20, {"Live": seconds, "Signal": seconds / 4})]:
                with ScriptedTracker(service, count, report_s=1):
                    page.goto(service.url)
                    page.wait_for_timeout(1000 * WARM_UP_S)
                    for view, span_s in views.items():
                        page.get_by_role("link", name=view).click()
                        title = f"{view}, {count} receiver{'s' * (count > 1)}"
                        row(title, best_fps, *watch(page, span_s))


if __name__ == "__main__":
    main()
