"""The command line. Commands import the library when they run, so that `--help` is quick."""

import errno
import gc
import importlib
import io
import logging
import os
import signal
import sys
import threading
from collections.abc import Iterator
from typing import Any

from fstalign.cli.messages import Messages
from fstalign.support.errors import FstalignError

_CLOSED_PIPE_STATUS = 141
"""A shell's status for SIGPIPE, a signal that Windows lacks."""


def __getattr__(name: str) -> Any:
    """`app` loads on first use, so that `main` already handles a Ctrl-C that comes while Typer loads."""
    if name == "app":
        return importlib.import_module("fstalign.cli.commands").build_app()
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def _interrupt_again(unraisable: Any) -> None:
    """Python prints and drops a Ctrl-C that lands in a callback, as it can while Numba compiles."""
    if issubclass(unraisable.exc_type, KeyboardInterrupt):
        timer = threading.Timer(0.05, _interrupt)
        timer.daemon = True
        timer.start()
    else:
        sys.__unraisablehook__(unraisable)


def _interrupt() -> None:
    if sys.platform == "win32":  # there os.kill would end the process without unwinding
        signal.raise_signal(signal.SIGINT)
    else:  # this also wakes a main thread that is waiting
        os.kill(os.getpid(), signal.SIGINT)


def _with_causes(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__context__


def _is_closed_pipe(error: BaseException) -> bool:
    # Windows calls a write to a closed pipe an invalid argument. So it does a bad path, but names that.
    is_invalid = isinstance(error, OSError) and error.errno == errno.EINVAL and error.filename is None
    return isinstance(error, BrokenPipeError) or (is_invalid and sys.platform == "win32")


def _run() -> None:
    """End with the shell's status for Ctrl-C or a closed pipe, whatever a library has turned them into."""
    try:
        try:
            from fstalign.cli.commands import build_app

            build_app("".join(sys.argv[1:2]))(prog_name="fstalign")
        except SystemExit as end:
            if not end.code:
                sys.stdout.flush()  # at exit, a failure would be printed and not raised
            raise
    except BaseException as error:
        if any(isinstance(cause, KeyboardInterrupt) for cause in _with_causes(error)):
            _drop_output()
            sys.exit(128 + signal.SIGINT)
        if any(map(_is_closed_pipe, _with_causes(error))):
            _drop_output()
            sys.exit(_CLOSED_PIPE_STATUS)
        if isinstance(error, OSError):
            _drop_output()
        raise


def _drop_output() -> None:
    """Unwritten bytes would fail again, or block, when Python flushes them at exit."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # unused here, and its idle threads spin at start-up
    gc.set_threshold(1_000_000)  # imports make many objects and little garbage
    logging.getLogger("fstalign").addHandler(Messages())
    logging.getLogger("fstalign").setLevel(logging.INFO)
    # Exiting unwinds the stack, which removes unfinished files.
    signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    sys.unraisablehook = _interrupt_again
    try:
        _run()
    except FstalignError as error:
        sys.exit(f"error: {error}")
    except OSError as error:
        sys.exit(f"error: {error}. Check that the output has room and may be written.")
    except MemoryError:
        sys.exit("error: out of memory. Train on part of the corpus, then align all of it with -m.")
    finally:
        gc.freeze()  # spares a last collection over everything that Numba imported
