"""On PYTHONPATH, lets a test hold up a real stage.

SIGUSR1 makes it spin, SIGUSR2 blocks it, and SIGURG has numba start on a long compilation.
"""

import signal
import threading
import time
from types import SimpleNamespace


def spin(*_):
    while True:
        pass


def compile_slowly(*_):
    from numba.core import event

    with event.trigger_event("numba:compile", data={"dispatcher": SimpleNamespace(py_func=spin)}):
        time.sleep(3)


signal.signal(signal.SIGURG, compile_slowly)
signal.signal(signal.SIGUSR1, spin)
signal.signal(signal.SIGUSR2, lambda *_: threading.Event().wait())
