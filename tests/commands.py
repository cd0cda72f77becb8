"""Running the command line, in a new process or in the test's process."""

import contextlib
import gc
import logging
import os
import signal
import subprocess
import sys
import tempfile
import threading
import warnings

import pytest

from fstalign.cli import main
from fstalign.cli.messages import Messages


def in_new_process(arguments, stdin, folder):
    command = [sys.executable, "-m", "fstalign", *arguments]
    return subprocess.run(command, input=stdin, capture_output=True, encoding="utf-8", cwd=folder)


def in_this_process(arguments, stdin, folder):
    """The same result without the second of start-up. An uncaught exception reaches the test."""
    with tempfile.TemporaryFile("w+", encoding="utf-8") as out, tempfile.TemporaryFile("w+") as errors:
        with (
            contextlib.chdir(folder),
            _pipe_of(stdin) as pipe,
            _redirected("stdin", 0, pipe, "r"),
            _redirected("stdout", 1, out.fileno(), "w"),
            _redirected("stderr", 2, errors.fileno(), "w", errors="backslashreplace", buffering=1),
            _as_at_start_up(["fstalign", *arguments]),
        ):
            status = _status_of_main()
        out.seek(0)
        errors.seek(0)
        return subprocess.CompletedProcess(arguments, status, out.read(), errors.read())


def _status_of_main():
    try:
        main()
    except SystemExit as end:
        if end.code == 128 + signal.SIGINT:  # The command caught a Ctrl-C that was meant for pytest.
            raise KeyboardInterrupt from None
        if isinstance(end.code, str):
            print(end.code, file=sys.stderr)
            return 1
        return end.code or 0
    return 0


@contextlib.contextmanager
def _pipe_of(text):
    reader, writer = os.pipe()

    def feed():
        with contextlib.suppress(BrokenPipeError), os.fdopen(writer, "wb") as stream:
            stream.write(text.encode())

    threading.Thread(target=feed, daemon=True).start()
    try:
        yield reader
    finally:
        os.close(reader)


@contextlib.contextmanager
def _redirected(name, descriptor, target, mode, **options):
    """The descriptor moves too, so that what a C library writes is seen."""
    original = os.dup(descriptor)
    os.dup2(target, descriptor)
    try:
        with (
            open(descriptor, mode, encoding="utf-8", closefd=False, **options) as stream,
            pytest.MonkeyPatch.context() as patch,
        ):
            patch.setattr(sys, name, stream)
            yield
    finally:
        os.dup2(original, descriptor)
        os.close(original)


@contextlib.contextmanager
def _as_at_start_up(argv):
    """Warnings go to standard error and not to pytest, and whatever the command sets is put back."""
    logger = logging.getLogger("fstalign")
    with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings(), contextlib.ExitStack() as stack:
        stack.callback(signal.signal, signal.SIGTERM, signal.getsignal(signal.SIGTERM))
        stack.callback(gc.set_threshold, *gc.get_threshold())
        stack.callback(logger.setLevel, logger.level)
        patch.setattr(gc, "freeze", lambda: None)
        patch.setattr(logger, "handlers", [])
        patch.setattr(logging.root, "handlers", [])
        patch.setattr(Messages, "is_verbose", False)
        patch.setattr(sys, "argv", argv)
        patch.setattr(sys, "unraisablehook", sys.__unraisablehook__)
        patch.setattr(threading, "excepthook", threading.__excepthook__)
        for hidden in DeprecationWarning, PendingDeprecationWarning, ImportWarning, ResourceWarning:
            warnings.simplefilter("ignore", hidden)
        warnings.showwarning = lambda *warning: sys.stderr.write(warnings.formatwarning(*warning[:4]))
        yield
