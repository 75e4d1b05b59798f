"""The child process of `read_plan`: a pickled request on stdin, and the answer on stdout."""

import os
import pickle
import sys
from contextlib import redirect_stdout, suppress
from importlib import import_module

from scatterfix.errors import InputError
from scatterfix.files.plans.read import MAX_MEMORY_BYTES, MAX_SECONDS


def limit_resources() -> None:
    """Where the system has such limits. That on CPU time holds even if the parent is killed."""
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # each of its threads would reserve memory
    with suppress(ImportError, OSError, ValueError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_CPU, (2 * MAX_SECONDS, 2 * MAX_SECONDS))
        resource.setrlimit(resource.RLIMIT_DATA, (MAX_MEMORY_BYTES, MAX_MEMORY_BYTES))


if __name__ == "__main__":
    limit_resources()
    format, data, options = pickle.load(sys.stdin.buffer)
    with redirect_stdout(sys.stderr):
        try:
            answer = import_module(f"{__package__}.{format.reader}").read(data, options)
        except InputError as error:
            answer = error
    pickle.dump(answer, sys.stdout.buffer)
