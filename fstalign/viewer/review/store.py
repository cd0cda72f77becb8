"""The gold file, and beside it the work that is not yet accepted.

Every change is made under a lock, to what is on disk at that moment, and replaces the file whole. So a kill
leaves the old file or the new one, and a second server or an editor loses nothing to this one.
"""

import contextlib
import hashlib
import json
import os
import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from filelock import FileLock, Timeout

from fstalign.formats.lines import TextFile
from fstalign.formats.links.files import Gold
from fstalign.formats.links.jsonl import json_line, read_jsonl
from fstalign.formats.links.records import GoldPair
from fstalign.formats.streams import line_error
from fstalign.formats.writing import check_destination, is_stream, write_atomically
from fstalign.support.errors import FstalignError
from fstalign.support.types import PathLike
from fstalign.viewer.review.drafts import Draft, pair_fields, pair_key, parsed_pair

_DRAFTS_FORMAT = 1
_LOCK_SECONDS = 10


class AcceptedPair(NamedTuple):
    key: str
    pair: GoldPair
    gold: Gold
    text: str
    """The line as it was read, so that rewriting the file keeps whatever else it holds."""


@dataclass
class ReviewProgress:
    """What the drafts file holds."""

    current: GoldPair | None = None
    drafts: dict[str, Any] = field(default_factory=dict)
    skipped: list[str] = field(default_factory=list)


class Store:
    """Read and change it inside `with store.locked()`."""

    def __init__(self, path: PathLike) -> None:
        if is_stream(path) or Path(path).is_dir():
            raise FstalignError(f"{path} is not a file. Name a file for the gold, such as gold.jsonl.")
        self.path = Path(path)
        real = self.path.resolve()
        self._drafts_path = real.with_name(f"{real.name}.drafts")
        self._file_lock = FileLock(real.with_name(f".{real.name}.lock"), timeout=_LOCK_SECONDS)
        self._thread_lock = threading.Lock()
        self._stamp: object = ()
        self.entries: list[AcceptedPair] = []
        self.progress = ReviewProgress()

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        with self._thread_lock:
            try:
                self._file_lock.acquire()
            except Timeout:
                raise FstalignError(f"{self.path} is held by another review. Stop that one.") from None
            except OSError as error:
                raise FstalignError(
                    f"{self.path}: cannot be written ({error.strerror}). Check its folder."
                ) from None
            try:
                if (stamp := _stamp_of(self.path)) != self._stamp:
                    self.entries, self._stamp = read_entries(self.path), stamp
                self.progress = self._read_progress()
                yield
            finally:
                self._file_lock.release()

    def accepted(self, pair: GoldPair) -> AcceptedPair | None:
        key = pair_key(pair)
        return next((entry for entry in self.entries if entry.key == key), None)

    def draft(self, pair: GoldPair) -> Draft | None:
        fields = self.progress.drafts.get(pair_key(pair))
        return fields and Draft.parse(fields, pair)

    def revision(self, pair: GoldPair) -> str:
        """It changes with the pair's gold or draft, so a tab can tell that another has been there."""
        entry = self.accepted(pair)
        stored = entry and entry.text, self.progress.drafts.get(pair_key(pair))
        return hashlib.sha256(json.dumps(stored).encode()).hexdigest()[:16]

    def keep_draft(self, pair: GoldPair, draft: Draft | None) -> None:
        self.progress.current = pair
        self.progress.drafts.pop(pair_key(pair), None)
        if draft:
            self.progress.drafts[pair_key(pair)] = draft.fields()
        self.save_progress()

    def accept(self, pair: GoldPair, draft: Draft) -> None:
        """A pair that was accepted before keeps its place in the file."""
        old, links = self.accepted(pair), {"links": list(draft.links), "possible": list(draft.possible)}
        fields = json.loads(old.text) if old else pair_fields(pair)
        fields.pop("probabilities", None)  # They were those of the old links.
        new = AcceptedPair(pair_key(pair), pair, draft.gold, json_line(fields | links))
        self._write([new if each.key == new.key else each for each in self.entries] + [new] * (not old))
        self.keep_draft(pair, None)

    def withdraw(self, pair: GoldPair, draft: Draft) -> None:
        """The pair leaves the gold, and its links stay as a draft."""
        self.keep_draft(pair, draft)
        key = pair_key(pair)
        self._write([entry for entry in self.entries if entry.key != key])

    def save_progress(self) -> None:
        current = self.progress.current and pair_fields(self.progress.current)
        with write_atomically(self._drafts_path) as stream:
            stream.write(
                json.dumps({"format": _DRAFTS_FORMAT, **vars(self.progress), "current": current}).encode()
            )

    def _write(self, entries: list[AcceptedPair]) -> None:
        with write_atomically(self.path) as stream:
            stream.write("".join(entry.text for entry in entries).encode())
        _flush_folder(self._drafts_path.parent)
        self.entries, self._stamp = entries, _stamp_of(self.path)

    def _read_progress(self) -> ReviewProgress:
        try:
            fields = json.loads(self._drafts_path.read_bytes())
            if fields["format"] != _DRAFTS_FORMAT:
                raise ValueError(f"it has format {fields['format']}")
            current = fields["current"] and parsed_pair(fields["current"])
            return ReviewProgress(current, dict(fields["drafts"]), list(map(str, fields["skipped"])))
        except FileNotFoundError:
            return ReviewProgress()
        except (OSError, ValueError, LookupError, TypeError) as error:
            raise FstalignError(
                f"{self._drafts_path} cannot be read ({error}). Move it away; it holds no accepted pair."
            ) from None


def read_entries(path: Path) -> list[AcceptedPair]:
    lines = dict(enumerate(TextFile(path), 1)) if path.exists() else {}
    cure = f"Name a new file, or make one: fstalign convert {path} --to jsonl --corpus CORPUS -o gold.jsonl"
    if not next((line.lstrip() for line in lines.values() if line.strip()), "{").startswith("{"):
        raise FstalignError(f"{path} is not JSON Lines, which review writes. {cure}")
    entries = []
    for record in read_jsonl(path, lines.items()):
        if record.pair is None:
            raise line_error(path, record.line, f"there is no 'source' and 'target'. {cure}")
        text = lines[record.line].rstrip() + "\n"
        entries.append(
            AcceptedPair(pair_key(record.pair), record.pair, Gold(record.sure, record.links), text)
        )
    return entries


def _stamp_of(path: Path) -> tuple[int, int, int] | None:
    try:
        status = path.stat()
    except FileNotFoundError:
        return None
    return status.st_ino, status.st_mtime_ns, status.st_size


def _flush_folder(folder: Path) -> None:
    """A renamed file outlasts a power cut only once its folder is on disk. Windows cannot be asked."""
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def review_files(
    gold: PathLike, output: PathLike | None, inputs: Sequence[PathLike | None]
) -> tuple[Store, Path]:
    """The gold's store, and where Learn saves its model: by default beside the gold, as NAME.tuned.model."""
    store = Store(gold)
    check_destination(gold, inputs)
    model = Path(output) if output else store.path.with_suffix(".tuned.model")
    if is_stream(model) or model.resolve() == store.path.resolve():
        raise FstalignError(f"the tuned model cannot go to {model}. Give it a file of its own with -o.")
    check_destination(model, inputs)
    with store.locked():  # This reads the gold, and refuses a file of another kind.
        return store, model
