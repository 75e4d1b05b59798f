"""What commands say on standard error: one plain line for each thing."""

import logging
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NoReturn

from scatterfix.errors import InputError
from scatterfix.text import one_line


class _Terminated(KeyboardInterrupt):
    """SIGTERM, which a command meets as it meets Ctrl-C."""


def terminate(_number: int, _frame: object) -> NoReturn:
    """A signal handler that unwinds the command, so that its unfinished output is removed."""
    raise _Terminated


@contextmanager
def plain_errors() -> Iterator[None]:
    """End with one line and a non-zero exit code on trouble that is not a bug."""
    try:
        yield
    except InputError as error:
        _exit(f"error: {error}")
    except KeyboardInterrupt as stop:
        _exit("stopped", 128 + (signal.SIGTERM if isinstance(stop, _Terminated) else signal.SIGINT))
    except BrokenPipeError:
        # Python flushes standard output as it exits, and would complain a second time.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        _exit("stopped: the program that was reading the output has closed it")
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        _exit(f"error: {place}{error.strerror or error}")
    except MemoryError:
        _exit("error: out of memory. Split the input, or use a smaller site.")


def _exit(message: str, code: int = 1) -> NoReturn:
    print(one_line(message), file=sys.stderr)
    sys.exit(code)


class _Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        try:
            level = f"{record.levelname.lower()}: " if record.levelno > logging.INFO else ""
            text = level + one_line(record.getMessage())
            if record.exc_info:
                text += "\n" + logging.Formatter().formatException(record.exc_info)
            # Looked up each time, because a progress bar stands in for it while it shows.
            sys.stderr.write(text + "\n")
        except Exception:
            self.handleError(record)


def start_logging() -> None:
    """Show everyone's warnings, and our own messages from the level that SCATTERFIX_LOG names."""
    logging.basicConfig(level=logging.WARNING, handlers=[_Handler()])
    level = os.environ.get("SCATTERFIX_LOG", "").upper()
    logging.getLogger("scatterfix").setLevel(logging.getLevelNamesMapping().get(level, "INFO"))
