"""What the command line prints of the library's log."""

import logging
import sys
import time

_SECONDS_BETWEEN_SIGNS_OF_LIFE = 30


class Messages(logging.StreamHandler):
    """Writes log records to standard error. A record of a training pass has a short form, `progress`."""

    is_verbose = False

    def __init__(self) -> None:
        super().__init__()
        self._last_written = time.monotonic()
        self._warnings: set[str] = set()

    def filter(self, record: logging.LogRecord) -> bool:
        if record.levelno == logging.WARNING:  # A file that is read twice would warn twice.
            is_new = record.getMessage() not in self._warnings
            self._warnings.add(record.getMessage())
            return is_new
        if self.is_verbose or not hasattr(record, "progress"):
            return True
        # A terminal has progress bars. A log file would stay empty for hours.
        is_overdue = time.monotonic() - self._last_written > _SECONDS_BETWEEN_SIGNS_OF_LIFE
        return is_overdue and not sys.stderr.isatty()

    def format(self, record: logging.LogRecord) -> str:
        self._last_written = time.monotonic()
        if record.levelno >= logging.WARNING:
            return f"warning: {record.getMessage()}"
        return record.getMessage() if self.is_verbose else getattr(record, "progress", record.getMessage())
