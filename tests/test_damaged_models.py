"""A seeded fuzz of every released model. A damaged one is refused, or else aligns without a fault."""

import json
import os
import random
from pathlib import Path

import numpy as np
import pytest
import safetensors.numpy

import fstalign
from fstalign import FstalignError
from fstalign.formats.archive import checksum

FIXTURES = sorted((Path(__file__).parent / "fixtures").glob("format-*/*.model"))
TRIALS = int(os.environ.get("FSTALIGN_FUZZ_TRIALS", "25"))
ODD_VALUES = [None, -1, 0, 1, 3, 10**6, 2**70, 0.5, float("nan"), float("inf"), "", "x", [], {}, True, [[]]]

every_model = pytest.mark.parametrize("fixture", FIXTURES, ids=lambda path: path.stem)


def seal(path, arrays, version=1):
    header = {"format": version, "crc32": checksum(arrays)}
    safetensors.numpy.save_file(arrays, path, {"fstalign": json.dumps(header)})
    return path


def spoil_array(arrays, rng):
    name = rng.choice(sorted(name for name in arrays if name != "document" and arrays[name].size))
    array = arrays[name].copy()
    if rng.random() < 0.4:
        array = rng.choice(
            [array[:-1], array[:0], array[..., :-1], array[::-1], array[None], array * 0]
        ).copy()
    else:
        odd = [np.nan, np.inf, -1e30] if array.dtype.kind == "f" else [-1, 2**31 - 1, int(array.max()) + 1]
        array.flat[rng.randrange(array.size)] = np.array(rng.choice([0, *odd])).astype(array.dtype)
    return {**arrays, name: array}


def spoil_document(arrays, rng):
    document = node = json.loads(arrays["document"].tobytes())
    key = rng.choice(["recipe", "recipe", "models", "models", "models", *document])
    while (
        node[key] and isinstance(node[key], dict | list) and "$array" not in node[key] and rng.random() < 0.9
    ):
        node = node[key]
        key = rng.choice(list(node) if isinstance(node, dict) else range(len(node)))
    if rng.random() < 0.2:
        del node[key]
    else:
        node[key] = rng.choice([*ODD_VALUES, *({"$array": name} for name in rng.sample(sorted(arrays), 4))])
    return {**arrays, "document": np.frombuffer(json.dumps(document).encode(), np.uint8)}


@every_model
def test_truncated_altered_and_newer_files_are_refused(fixture, tmp_path):
    content, rng, path = fixture.read_bytes(), random.Random(0), tmp_path / "model"
    for _ in range(5):
        place = rng.randrange(8 + int.from_bytes(content[:8], "little"), len(content))
        for damaged in content[:place], content[:place] + bytes([content[place] ^ 4]) + content[place + 1 :]:
            path.write_bytes(damaged)
            with pytest.raises(FstalignError, match="damaged"):
                fstalign.load(path)
    with pytest.raises(FstalignError, match="Upgrade"):
        fstalign.load(seal(path, safetensors.numpy.load_file(fixture), version=99))


# A damaged encoder name would be sought on the hub. That model's arrays are like the default's.
@pytest.mark.parametrize(
    "fixture", [path for path in FIXTURES if path.stem != "encoder"], ids=lambda path: path.stem
)
@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # weights within their ranges can still be useless
def test_damage_under_a_valid_checksum(fixture, tmp_path, sample):
    arrays, pairs, refused = safetensors.numpy.load_file(fixture), [*sample[:30], ("a gnu", "un gnou")], 0
    for seed in range(TRIALS):
        rng = random.Random(f"{fixture.stem} {seed}")
        path = seal(tmp_path / "model", rng.choice([spoil_array, spoil_document])(arrays, rng))
        try:
            aligner = fstalign.load(path, threads=1)
        except FstalignError as error:
            assert str(path) in str(error), seed
            refused += 1
            continue
        assert aligner.info()
        for (source, target), links in zip(pairs, aligner.align_corpus(pairs), strict=True):
            assert all(i < len(source) and j < len(target) for i, j in links), seed
    assert refused > TRIALS / 4
