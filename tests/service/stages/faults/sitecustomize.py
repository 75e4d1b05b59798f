"""On PYTHONPATH, lets a test hang a real stage: SIGUSR1 makes it spin, and SIGUSR2 blocks it."""

import signal
import threading


def spin(*_):
    while True:
        pass


signal.signal(signal.SIGUSR1, spin)
signal.signal(signal.SIGUSR2, lambda *_: threading.Event().wait())
