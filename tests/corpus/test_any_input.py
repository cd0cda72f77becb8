"""What the standard library writes is read back, and damaged files never give a traceback."""

import bz2
import csv
import gzip
import io
import json
import lzma
import os
import random
from unittest import mock
from xml.etree import ElementTree

import pytest
from hypothesis import given, settings, strategies as st

from fstalign import FstalignError, read_corpus
from fstalign.data.classes import read_classes
from fstalign.formats.lines import read_lines

SEEDED = settings(derandomize=True, deadline=None, database=None, max_examples=40)
FUZZ_ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "300"))
LETTERS = "ab é我😀,;'<&{\\\x85\u2028\xa0"


def as_csv(pairs, delimiter=","):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows([("source", "target"), *pairs])
    return text.getvalue()


def as_tmx(pairs):
    root = ElementTree.Element("tmx")
    for pair in pairs:
        unit = ElementTree.SubElement(root, "tu")
        for tag, text in zip(("en", "fr"), pair, strict=True):
            ElementTree.SubElement(ElementTree.SubElement(unit, "tuv", {"xml:lang": tag}), "seg").text = text
    return ElementTree.tostring(root, "unicode")


WRITERS = {
    "joined.txt": (lambda pairs: "".join(f"{a}|||{b}\n" for a, b in pairs), '"\t'),
    "tabs.tsv": (lambda pairs: "".join(f"{a}\t{b}\r\n" for a, b in [("en", "fr"), *pairs]), ""),
    "commas.csv": (as_csv, '"\t\n\r|'),
    "semicolons.csv": (lambda pairs: as_csv(pairs, ";"), '"\t\n|'),
    "records": (lambda pairs: "".join(json.dumps({"a": a, "b": b}) + "\n" for a, b in pairs), '"\t\n|'),
    "memory.tmx": (as_tmx, '"\t\n|'),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("input")


@pytest.mark.parametrize("name", WRITERS)
@SEEDED
@given(data=st.data())
def test_tokens_are_those_of_str_split(folder, name, data):
    write, more_letters = WRITERS[name]
    sides = st.text(LETTERS + more_letters, max_size=12)
    pairs = data.draw(st.lists(st.tuples(sides, sides), min_size=1, max_size=5))
    (folder / name).write_bytes(write(pairs).encode())
    assert list(read_corpus(folder / name)) == [(a.split(), b.split()) for a, b in pairs]


@SEEDED
@given(
    lines=st.lists(st.text(LETTERS + "\x0b\x0c\x1c\u0a0a", max_size=200), min_size=1, max_size=8),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"]),
    pack=st.sampled_from([bytes, gzip.compress, bz2.compress, lambda raw: lzma.compress(raw, preset=0)]),
    block_size=st.integers(1, 9),
)
def test_lines_do_not_depend_on_how_they_were_saved(folder, lines, ending, encoding, pack, block_size):
    (folder / "text").write_bytes(pack("".join(line + ending for line in lines).encode(encoding)))
    with mock.patch("fstalign.formats.streams.BLOCK_SIZE", block_size):
        assert list(read_lines(folder / "text")) == lines


@SEEDED
@given(st.dictionaries(st.text("abé我#", min_size=1), st.integers(0, 1000), min_size=1))
def test_classes_are_read_back(folder, classes):
    (folder / "classes").write_bytes(
        "".join(f"{word}\t{label}\r\n" for word, label in classes.items()).encode("utf-16")
    )
    assert read_classes(folder / "classes", list(classes), str).tolist() == list(classes.values())


@pytest.mark.parametrize("name", WRITERS)
def test_a_damaged_file_is_read_or_refused_by_name(folder, name):
    draw, refused = random.Random(name), 0
    text = WRITERS[name][0]([("a , b", "é"), ("", "c"), ("d", "e f")])
    scraps = [
        *(bytes([byte]) for byte in b'\0\n\r\t",;|<>&[]{}\\\xff'),
        b"",
        b"|||",
        b"null",
        b"\xef\xbb\xbf",
    ]
    choices = [{}, {}, {"columns": "2,1"}, {"columns": "en,fr"}, {"header": True}, {"tokenize": True}]
    choices += [{"encoding": "shift_jis"}, {"encoding": "utf-16"}, {"input_format": "csv"}]
    for _ in range(FUZZ_ROUNDS):
        raw = bytearray(text.encode(draw.choice(["utf-8"] * 5 + ["utf-16"])))
        for _ in range(draw.randint(1, 4)):
            start = draw.randint(0, len(raw))
            raw[start : start + draw.choice([0, 1, 5, 99])] = draw.choice(scraps)
        (folder / name).write_bytes(raw)
        try:
            read_corpus(folder / name, **draw.choice(choices))
        except FstalignError as error:
            assert name in str(error)
            refused += 1
    assert 0 < refused < FUZZ_ROUNDS
