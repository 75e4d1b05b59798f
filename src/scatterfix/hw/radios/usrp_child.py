"""Receives from a USRP and passes the samples to `usrp.py`, on its standard output.

It is a script for whichever Python has UHD, so it imports nothing of scatterfix. It ends at the
first fault, and when that pipe closes.
"""

import json
import os
import struct
import sys
from contextlib import suppress
from typing import IO, Any

import numpy as np

HEADER = struct.Struct("<cqI")  # the kind, the first sample's number, the bytes that follow
SAMPLES, LOST, REFUSED = b"S", b"L", b"R"

RECEIVE_TIMEOUT_S = 1.0


class Refused(Exception):
    """The radio is there, and cannot do what was asked."""


def configure(uhd: Any, usrp: Any, request: dict[str, Any]) -> None:
    rate_hz, centre_hz, gain_db = request["rate_hz"], request["centre_hz"], request["gain_db"]
    usrp.set_rx_rate(rate_hz, 0)
    if abs(usrp.get_rx_rate(0) / rate_hz - 1) > 1e-5:
        raise Refused(f"cannot sample at {rate_hz:.0f} S/s. Use rate={usrp.get_rx_rate(0):.0f}.")
    # With the LO a whole rate away, its spike and the image fall outside the band altogether.
    usrp.set_rx_freq(uhd.types.TuneRequest(centre_hz, rate_hz), 0)
    if abs(usrp.get_rx_freq(0) - centre_hz) > 1e-6 * centre_hz:
        raise Refused(f"cannot tune to {centre_hz:.0f} Hz. Check its daughterboard's range.")
    with suppress(RuntimeError):  # from the radios that have no AGC
        usrp.set_rx_agc(False, 0)
    usrp.set_rx_gain(gain_db, 0)
    if abs(usrp.get_rx_gain(0) - gain_db) > 1:
        raise Refused(f"has no gain of {gain_db:g} dB. Use gain={usrp.get_rx_gain(0):g}.")
    if antenna := request["antenna"]:
        if antenna not in usrp.get_rx_antennas(0):
            raise Refused(
                f"has no antenna {antenna!r}. Use {' or '.join(usrp.get_rx_antennas(0))}."
            )
        usrp.set_rx_antenna(antenna, 0)


def stream(parent: IO[bytes], request: dict[str, Any]) -> None:
    import uhd

    usrp = uhd.usrp.MultiUSRP(request["device"])
    configure(uhd, usrp, request)
    rate_hz = usrp.get_rx_rate(0)
    arguments = uhd.usrp.StreamArgs("fc32", "sc16")
    arguments.channels = [0]
    streamer = usrp.get_rx_stream(arguments)
    start = uhd.types.StreamCMD(uhd.types.StreamMode.start_cont)
    start.stream_now = True
    streamer.issue_stream_cmd(start)

    buffer = np.empty((1, request["block_samples"]), np.complex64)
    metadata, codes = uhd.types.RXMetadata(), uhd.types.RXMetadataErrorCode
    counter = 0
    try:
        while True:
            count = streamer.recv(buffer, metadata, RECEIVE_TIMEOUT_S)
            if count:
                # After an overflow, this is what tells the length of the gap.
                stamp = metadata.time_spec.to_ticks(rate_hz) if metadata.has_time_spec else counter
                counter = stamp if abs(stamp - counter) > 1 else counter  # one tick is rounding
                send(parent, SAMPLES, buffer[0, :count].tobytes(), counter)
                counter += count
            if metadata.error_code not in (codes.none, codes.overflow):
                raise RuntimeError(metadata.strerror())
    finally:
        streamer.issue_stream_cmd(uhd.types.StreamCMD(uhd.types.StreamMode.stop_cont))


def send(parent: IO[bytes], kind: bytes, body: bytes, counter: int = 0) -> None:
    parent.write(HEADER.pack(kind, counter, len(body)) + body)
    parent.flush()


def main() -> None:
    with suppress(OSError), open(os.dup(1), "wb") as parent:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # UHD prints its version there
        try:
            stream(parent, json.loads(sys.argv[1]))
        except Exception as error:
            words = " ".join(str(error).split()).encode(errors="replace")
            send(parent, REFUSED if isinstance(error, Refused) else LOST, words)


if __name__ == "__main__":
    main()
