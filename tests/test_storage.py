import json
import pickle

import numpy as np
import pytest
import safetensors
import safetensors.numpy

import fstalign
from fstalign import FstalignError
from fstalign.formats.archive import checksum
from fstalign.training import trained as storage
from fstalign.training.recipe_files import built_in_recipes

DAMAGED = r"bad\.model: not an fstalign model, or a damaged one .*train it again"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "bad.model"


@pytest.fixture
def parts(model_path):
    return parts_of(model_path)


def parts_of(model_path):
    with safetensors.safe_open(model_path, "numpy") as file:
        header = json.loads(file.metadata()["fstalign"])
    return header, safetensors.numpy.load_file(model_path)


def seal(path, header, arrays):
    """Write a model whose checksum is right, whatever it holds."""
    header = {**header, "crc32": checksum(arrays)}
    safetensors.numpy.save_file(arrays, path, {"fstalign": json.dumps(header)})
    return path


@pytest.mark.parametrize("recipe", built_in_recipes())
def test_a_loaded_model_is_the_saved_one(tmp_path, sample, trained, recipe):
    trained(recipe).save(tmp_path / "first")
    loaded = fstalign.load(tmp_path / "first")
    pairs = [*sample, ("The zebra sleeps .", "Le zèbre dort .")]
    assert loaded.align_corpus(pairs) == trained(recipe).align_corpus(pairs)
    assert loaded.score(*pairs[-1]) == trained(recipe).score(*pairs[-1])
    loaded.save(tmp_path / "second")
    assert (tmp_path / "second").read_bytes() == (tmp_path / "first").read_bytes()


def test_a_missing_model_or_a_folder(path):
    with pytest.raises(FstalignError, match=r"bad\.model: no such model file.*fstalign train"):
        fstalign.load(path)
    path.mkdir()
    with pytest.raises(FstalignError, match=r"bad\.model: a folder"):
        fstalign.load(path)


@pytest.mark.parametrize(
    "content",
    [b"", b"a ||| b\n" * 9, pickle.dumps({"a": 1}), safetensors.numpy.save({"weights": np.zeros(2)})],
    ids=["empty", "text", "pickle", "foreign"],
)
def test_other_files_are_refused(path, content):
    path.write_bytes(content)
    with pytest.raises(FstalignError, match=DAMAGED):
        fstalign.load(path)


@pytest.mark.parametrize("end", [4, 100, 20_000, -1])
def test_a_truncated_model_is_refused(path, model_path, end):
    path.write_bytes(model_path.read_bytes()[:end])
    with pytest.raises(FstalignError, match=DAMAGED):
        fstalign.load(path)


def test_one_changed_bit_in_the_data_is_noticed(path, model_path):
    content = model_path.read_bytes()
    for place in np.linspace(8 + int.from_bytes(content[:8], "little"), len(content) - 1, 25, dtype=int):
        path.write_bytes(content[:place] + bytes([content[place] ^ 1]) + content[place + 1 :])
        with pytest.raises(FstalignError, match="checksum does not match"):
            fstalign.load(path)


def test_a_newer_format_asks_for_an_upgrade(path, parts):
    header, arrays = parts
    newer = storage.FORMAT_VERSION + 1
    with pytest.raises(FstalignError, match=rf"bad\.model: the model has format {newer}.*Upgrade fstalign"):
        fstalign.load(seal(path, {**header, "format": newer}, arrays))


def out_of_range(array):
    return np.full_like(array, {"f": np.nan, "i": -1, "u": 2**31}[array.dtype.kind])


@pytest.mark.parametrize("spoil", [out_of_range, lambda a: a[..., :-1].copy(), lambda a: a.astype(np.int8)])
def test_every_array_is_checked_even_under_a_valid_checksum(path, parts, trained, spoil):
    header, arrays = parts
    assert fstalign.load(seal(path, header, arrays)).info() == trained().info()
    names = [name for name in arrays if name != "document" and arrays[name].size]
    assert names
    for name in names:
        with pytest.raises(FstalignError, match=DAMAGED):
            fstalign.load(seal(path, header, {**arrays, name: spoil(arrays[name])}))


@pytest.mark.parametrize(
    ("key", "value"),
    [("pairs", float("inf")), ("direction", "up"), ("models", {}), ("vocabularies", []), ("recipe", None)],
)
def test_a_malformed_document_is_refused(path, parts, key, value):
    header, arrays = parts
    document = json.dumps({**json.loads(arrays["document"].tobytes()), key: value})
    with pytest.raises(FstalignError, match=DAMAGED):
        fstalign.load(seal(path, header, {**arrays, "document": np.frombuffer(document.encode(), np.uint8)}))


def test_a_vocabulary_without_counts_is_refused(path, parts):
    header, arrays = parts
    name = json.loads(arrays["document"].tobytes())["vocabularies"][0]["frequencies"]["$array"]
    with pytest.raises(FstalignError, match="no counts"):
        fstalign.load(seal(path, header, {**arrays, name: np.zeros_like(arrays[name])}))


@pytest.fixture
def loglinear_parts(path, trained):
    trained("loglinear", templates=("association", "path", "endings")).save(path)
    header, arrays = parts_of(path)
    assert fstalign.load(seal(path, header, arrays)).info()
    return header, arrays


@pytest.mark.parametrize("spoil", [out_of_range, lambda a: a[..., :-1].copy(), lambda a: a.astype(np.int8)])
def test_every_array_of_a_loglinear_model_is_checked(path, loglinear_parts, spoil):
    header, arrays = loglinear_parts
    for name in arrays.keys() - {"document"}:
        with pytest.raises(FstalignError, match=DAMAGED):
            fstalign.load(seal(path, header, {**arrays, name: spoil(arrays[name])}))


def set_key_bits(stored, arrays, template, bits):
    """In the template's last feature, so that the codes stay in order."""
    codes = arrays[stored["codes"]["$array"]]
    number = [each["name"] for each in stored["templates"]].index(template) + 1
    codes[np.flatnonzero(codes >> 56 == number)[-1]] |= bits


LOGLINEAR_DAMAGE = {
    "no such word": lambda stored, arrays: set_key_bits(stored, arrays, "word_pair", 1 << 27),
    "no such class": lambda stored, arrays: set_key_bits(stored, arrays, "class_pair", 1023),
    "too long a key": lambda stored, arrays: set_key_bits(stored, arrays, "identity", 1),
    "absent features weigh": lambda stored, arrays: arrays[stored["weights"]["$array"]].put(0, 1),
    "infinite weight": lambda stored, arrays: arrays[stored["weights"]["$array"]].put(1, np.inf),
    "features out of order": lambda stored, arrays: arrays[stored["codes"]["$array"]][::-1].sort(),
    "candidates out of order": lambda stored, arrays: arrays[stored["candidates"]["codes"]["$array"]][
        ::-1
    ].sort(),
    "no such template": lambda stored, arrays: stored["templates"][0].update(name="other"),
    "too few templates": lambda stored, arrays: stored.update(templates=stored["templates"][:3]),
    "no labels": lambda stored, arrays: stored["templates"][-2]["labels"].clear(),
    "classes of one side": lambda stored, arrays: stored["classes"].pop(),
    "no candidates": lambda stored, arrays: stored.update(candidates=None),
}


@pytest.mark.parametrize("damage", LOGLINEAR_DAMAGE)
def test_an_inconsistent_loglinear_model_is_refused(path, loglinear_parts, damage):
    header, arrays = loglinear_parts
    document = json.loads(arrays["document"].tobytes())
    LOGLINEAR_DAMAGE[damage](document["models"]["reverse"]["parameters"], arrays)
    arrays["document"] = np.frombuffer(json.dumps(document).encode(), np.uint8)
    with pytest.raises(FstalignError, match=DAMAGED):
        fstalign.load(seal(path, header, arrays))
