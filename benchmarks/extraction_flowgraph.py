"""The peer in `benchmarks.extraction`. It runs under the system's Python, which has GNU Radio.

FIR decimation, then for each sideband a frequency-translating filter down to 125 powers a second.
It is told where the carrier is, follows nothing, and writes nothing. Reads a job as JSON from its
argument, and prints the CPU-seconds that the flowgraph took.
"""

import json
import sys
import time

import numpy as np
from gnuradio import blocks, fft, filter, gr

FRAME_HZ = 125
BUFFER = 1 << 16  # items; large buffers spare the scheduler, and these still fit the cache


def source_of(job):
    path, raw = job["path"], job["format"] == "cu8"
    if job["repeats"]:
        samples = np.fromfile(path, np.complex64)
        head = blocks.head(gr.sizeof_gr_complex, job["repeats"] * len(samples))
        return [blocks.vector_source_c(samples, True), head]
    if not raw:
        return [blocks.file_source(gr.sizeof_gr_complex, path)]
    # The quickest conversion that GNU Radio has: flip the top bit, and take the bytes as signed.
    flip = blocks.add_const_bb(128)
    return [blocks.file_source(1, path), flip, blocks.interleaved_char_to_complex(False, 128)]


def cpu_seconds(job):
    rate_hz, factor, shifts_hz = job["rate_hz"], job["decimation"], job["shifts_hz"]
    low_hz, reach_hz = rate_hz / factor, 1.03 * max(shifts_hz) + abs(job["carrier_hz"])
    # The shortest filter that keeps aliases off the tones.
    taps = filter.firdes.low_pass(1, rate_hz, low_hz / 2, low_hz - 2 * reach_hz)
    chain = [*source_of(job), filter.fir_filter_ccf(factor, taps)]
    graph = gr.top_block()
    for block in chain:
        block.set_min_output_buffer(BUFFER)
    graph.connect(*chain)
    hop = round(low_hz / FRAME_HZ)
    taper = np.array(fft.window.hann(3 * hop // 2))
    for hz in (job["carrier_hz"] + side * shift for shift in shifts_hz for side in (1, -1)):
        tone = filter.freq_xlating_fir_filter_ccf(hop, taper / taper.sum(), hz, low_hz)
        graph.connect(chain[-1], tone, blocks.complex_to_mag_squared(), blocks.null_sink(4))
    start = time.process_time()
    graph.run(1 << 20)
    return time.process_time() - start


if __name__ == "__main__":
    print(cpu_seconds(json.loads(sys.argv[1])))
