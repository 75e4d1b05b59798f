"""A real GNU Radio flowgraph, for the system's Python: samples from a port to a ZMQ PUB sink."""

import functools
import socket
import sys

import pmt
from gnuradio import blocks, gr, zeromq

air_port, endpoint, mode = int(sys.argv[1]), sys.argv[2], sys.argv[3]
with_tags = mode == "tags"

# A value of every type that a tag can hold.
ITEMS = [
    *(kind + bits for kind in "us" for bits in ("8", "16", "32", "64")),
    "f32",
    "f64",
    "c32",
    "c64",
]
VALUE = pmt.make_tuple(
    pmt.to_pmt([True, False, None, "rx_time", 7, 2**40, 0.5, 1j, {"a": 1}]),
    pmt.from_uint64(1),
    functools.reduce(pmt.cons, (getattr(pmt, f"make_{item}vector")(3, 1) for item in ITEMS)),
)

air = socket.create_connection(("127.0.0.1", air_port))
size, graph = gr.sizeof_gr_complex, gr.top_block()
sink = zeromq.pub_sink(size, 1, endpoint, 100, with_tags, 100_000, "iq" if with_tags else "")
source = blocks.file_descriptor_source(size, air.fileno())
tag = gr.tag_utils.python_to_tag((0, pmt.intern("all"), VALUE, pmt.intern("test")))
tagged_zeros = blocks.vector_source_c([0] * 30_001, True, 1, [tag])
add = blocks.add_cc()
graph.connect(source, add, sink)
graph.connect(tagged_zeros, (add, 1))
print(sink.last_endpoint(), flush=True)
graph.run()
