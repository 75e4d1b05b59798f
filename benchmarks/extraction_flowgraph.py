"""The peer in `benchmarks.extraction`. It runs under the system's Python, which has GNU Radio.

FIR decimation, then a frequency-translating filter for each anchor, down to 125 powers a second. It
is told where the carrier is, measures one sideband, follows nothing and writes nothing. Reads a job
as JSON from its argument, and prints the least CPU-seconds with the settings that gave them.
"""

import itertools
import json
import sys
import time

import numpy as np
from gnuradio import blocks, fft, filter, gr

FRAME_HZ = 125
OVERSAMPLING = 3, 4, 6, 8  # the decimated rate over the highest tone
BUFFERS = 1 << 18, 1 << 20  # items; with the default ones it runs four times slower


def source_of(job):
    """A file in the page cache is the quickest source, quicker than a vector in memory."""
    if not job["path"].endswith("cu8"):
        return [blocks.file_source(gr.sizeof_gr_complex, job["path"])]
    # The quickest conversion that GNU Radio has: flip the top bit, and take the bytes as signed.
    flip = blocks.add_const_bb(128)
    return [
        blocks.file_source(1, job["path"]),
        flip,
        blocks.interleaved_char_to_complex(False, 128),
    ]


def cpu_seconds(job, oversampling, buffer):
    rate_hz, shifts_hz = job["rate_hz"], job["shifts_hz"]
    reach_hz = 1.03 * max(shifts_hz) + abs(job["carrier_hz"])
    factor = int(rate_hz / reach_hz / oversampling)
    low_hz = rate_hz / factor
    # The shortest filter that keeps aliases off the tones.
    taps = filter.firdes.low_pass(1, rate_hz, low_hz / 2, low_hz - 2 * reach_hz)
    chain = [*source_of(job), filter.fir_filter_ccf(factor, taps)]
    graph = gr.top_block()
    for block in chain:
        block.set_min_output_buffer(buffer)
    graph.connect(*chain)
    hop = round(low_hz / FRAME_HZ)
    taper = np.array(fft.window.hann(3 * hop // 2))
    for hz in np.add(shifts_hz, job["carrier_hz"]):
        tone = filter.freq_xlating_fir_filter_ccf(hop, taper / taper.sum(), hz, low_hz)
        graph.connect(chain[-1], tone, blocks.complex_to_mag_squared(), blocks.null_sink(4))
    start = time.process_time()
    graph.run(buffer)
    return time.process_time() - start


if __name__ == "__main__":
    job = json.loads(sys.argv[1])
    settings = job["settings"] or min(
        itertools.product(OVERSAMPLING, BUFFERS), key=lambda each: cpu_seconds(job, *each)
    )
    print(json.dumps([min(cpu_seconds(job, *settings) for _ in range(job["tries"])), settings]))
