"""The stages run alone, as under compose, and receivers that come, go and misbehave."""

import signal
from contextlib import ExitStack

import pytest

from scatterfix.service.bus.topics import Spectrum
from tests.service.harness import Command, Service, next_message
from tests.service.senders import Sender, capture_report, walk

HUSH_T = 3


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    """The capture starts first, then the tracker, then the API, each once the last is up."""
    folder = tmp_path_factory.mktemp("stages")
    api = Service(folder, sources=(), command="api")

    def start(stage, *flags):
        beat = folder / f"{stage}.beat"
        arguments = [stage, api.site_path, "--data-dir", api.data_dir, *flags]
        command = Command(folder / f"{stage}.log", *arguments, env={"SCATTERFIX_HEARTBEAT": beat})
        stack.enter_context(command).wait_for(beat.exists)
        return command

    with ExitStack() as stack:
        api.capture = start("capture", "--source=sim")
        api.tracker = start("tracker")
        yield stack.enter_context(api)
    assert api.tracker.process.returncode == api.process.returncode == 0


@pytest.fixture
def sender(service):
    with Sender(service.data_dir, "tracker") as sender:
        yield sender


def malformed(service):
    return service.metric("malformed_messages_total", stage="tracker")


def test_stages_that_start_from_the_capture_on_find_each_other(service):
    assert service.wait_for_fix()["receiver"] == "rx1"
    service.wait_for(lambda: service.metric("frames_total", receiver="rx1") > 0)
    service.wait_for(lambda: service.metric("anchor_snr_db", anchor="BD2") > 0)
    assert service.metric("fix_latency_seconds_count") > 0


def test_a_receiver_joins_leaves_and_joins_again(service):
    with service.feed(receivers="guest") as feed:
        for stream in ("first", "second"):
            with Sender(service.data_dir, "tracker") as sender:
                sender.send_walk("guest", slice(8), stream=stream)
                next_message(feed, status="tracking", stream=stream)
                assert next_message(feed, status="source_lost")["x"] is None
    assert {"rx1", "guest"} <= {each["id"] for each in service.get("/api/v1/receivers")}


def test_a_second_capture_with_a_name_in_use_is_ignored_and_reported(service, sender):
    stream = service.wait_for_fix()["stream"]

    def is_reported():
        sender.send_walk("rx1", slice(1))
        return "Two captures" in str(service.get("/api/v1/receivers"))

    service.wait_for(is_reported)
    assert service.wait_for_fix()["stream"] == stream


def test_malformed_messages_are_counted_and_dropped(service, sender):
    before, (batch, arrays) = malformed(service), walk()[3]
    batch = batch.model_copy(update={"receiver": "broken"})
    sender.send_bytes(b"\x00" * 100)
    sender.send_bytes(b"scatterfix 99 frames a 0\n{}\n")
    sender.send(batch, arrays[:-1])
    sender.send(batch, arrays)
    sender.send(batch, arrays)  # goes back in time
    service.wait_for(lambda: malformed(service) == before + 4)
    service.wait_for_fix()


def test_a_receiver_that_sends_nonsense_or_floods_costs_another_no_fix(service, sender):
    spectrum = Spectrum(start_hz=0, step_hz=1, power_db=[0] * 1000)
    with (
        service.feed(receivers="rx1") as calm,
        service.feed(receivers="wild", types="position,diagnostics") as wild,
    ):
        times = [next_message(calm, status="tracking")["t"]]
        for batch, arrays in walk():
            size = len(arrays) // round(0.2 / batch.window_s)
            for fill in (b"\xff", b"\x7f"):  # NaN, and all but infinity; each frame keeps its `t`
                rows = (arrays[at : at + 8] for at in range(0, len(arrays), size))
                nonsense = b"".join(row.ljust(size, fill) for row in rows)
                sender.send(batch.model_copy(update={"receiver": f"odd{fill[0]}"}), nonsense)
        for _ in range(500):
            sender.send(capture_report("wild", spectrum=spectrum))
        sender.send_walk("wild", slice(3))
        passed_on = 0
        while next_message(wild).get("status") != "tracking":
            passed_on += 1
        end_t = service.wait_for_fix()["t"]
        while times[-1] <= end_t:
            if (fix := next_message(calm))["status"] == "tracking":
                times.append(fix["t"])
    assert passed_on < 250
    assert service.metric("lost_messages_total") == 0
    assert len(times) == round((times[-1] - times[0]) / 0.2) + 1
    assert service.get("/api/v1/receivers/odd127/position")["x"] is None
    assert "Traceback" not in service.tracker.log()


def test_a_capture_with_an_older_site_file_is_tracked_and_told_so(service, sender):
    def is_told():
        sender.send(capture_report("old"))
        return "does not listen for BD5" in str(service.get("/api/v1/receivers"))

    with service.feed(receivers="old") as feed:
        sender.send_walk("old", slice(8), anchor_ids=("BD2", "BD3", "BD4", "gone"))
        while next_message(feed, status="tracking")["t"] < 1.5:
            pass
    service.wait_for(is_told)


def test_a_capture_that_starts_last_joins_and_says_when_the_signal_goes(service):
    assert service.capture.stop(signal.SIGINT) == 0
    service.wait_for_status("source_lost")
    # The receiver of the test before may stay fresh a moment longer.
    service.wait_for(lambda: service.http.get("/healthz").status_code == 503)
    service.capture.args.append(f"--source=sim:?fault=carried@{HUSH_T}-{HUSH_T + 2}")
    with service.feed(receivers="rx1") as feed:
        service.capture.start()
        next_message(feed, status="tracking")
        while (fix := next_message(feed))["status"] == "tracking" or fix["t"] < HUSH_T:
            pass
        assert fix["status"] in ("no_carrier", "too_few_anchors")
        assert fix["t"] < HUSH_T + 2
        assert next_message(feed, status="tracking")["t"] > HUSH_T + 2


def test_a_tracker_that_starts_last_is_found_by_the_others(service):
    assert service.tracker.stop() == 0
    service.wait_for_status("tracker_lost")
    service.tracker.start()
    assert service.wait_for_fix()
