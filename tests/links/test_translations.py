import csv
import io
import math
from collections import Counter, defaultdict
from pathlib import Path

import pytest
from hypothesis import given, strategies as st

import fstalign
from fstalign import Alignment, FstalignError
from fstalign.formats.cells import sheet_lines
from fstalign.tasks.model_lexicon import model_lexicon, model_rows
from fstalign.training.trained import read_model

FIXTURES = Path(__file__).parent.parent / "fixtures" / "format-1"
PAIRS, LINKS = [("a b", "x y z"), ("a", "x")], [Alignment("0-0 0-1"), Alignment("0-0")]


def table(format, reverse=False, top=None, least=0):
    direction, written = "reverse" if reverse else "forward", io.BytesIO()
    lexicon = fstalign.count_lexicon(PAIRS, LINKS, direction=direction, top=top, min_probability=least)
    lexicon.write(written, format=format)
    return written.getvalue().decode()


def test_counted_tables():
    assert table("moses") == "z NULL 1.0000000\nx a 0.6666667\ny a 0.3333333\nNULL b 1.0000000\n"
    assert table("fast-align", top=1) == f"<eps>\tz\t0\na\tx\t{math.log(2 / 3):.6g}\n"
    assert (
        table("tsv", reverse=True)
        == "target\tsource\tprobability\nNULL\tb\t1\nx\ta\t1\ny\ta\t1\nz\tNULL\t1\n"
    )
    assert table("moses", least=0.5) == table("moses", top=1)


@given(st.lists(st.text("=+-@\"',;aé \t", min_size=1), min_size=1))
def test_no_csv_cell_is_a_formula(words):
    _, cells = csv.reader(list(sheet_lines(["word"], [words], "csv"))[1:])
    for word, cell in zip(words, cells, strict=True):
        assert cell == ("'" + word if word[0] in "=+-@\t" else word)


@pytest.mark.parametrize("direction", ["forward", "reverse"])
def test_a_models_table_is_that_of_plain_em(sample, tmp_path, direction):
    pairs = [tuple([word.lower() for word in side] for side in pair) for pair in sample[:40]]
    fstalign.train(fstalign.Corpus(pairs), "ibm1", settings={"ibm1.passes": 2}).save(tmp_path / "model")
    expected = defaultdict(lambda: 1.0)
    for _ in range(2):
        counts, totals = Counter(), Counter()
        for source, target in (pair if direction == "forward" else pair[::-1] for pair in pairs):
            for word in target:
                for other in [None, *source]:
                    share = expected[other, word] / sum(expected[each, word] for each in [None, *source])
                    counts[other, word] += share
                    totals[other] += share
        expected = {key: count / totals[key[0]] for key, count in counts.items()}
    table = fstalign.load(tmp_path / "model").lexicon(direction=direction)
    assert {(word, other): p for word, other, p in table} == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("*.model")), ids=lambda path: path.stem)
def test_released_models_give_probabilities_or_a_cure(path):
    model = read_model(path)
    if path.stem.startswith(("bi", "ngram", "skipgram", "split", "loglinear")):
        with pytest.raises(FstalignError, match="lexicon CORPUS --links"):
            model_lexicon(model, "forward", None, 0)
        return
    for direction in model.models:
        totals = [sum(p for _, p in row) for _, row in model_rows(model, direction) if row]
        assert 0.5 < max(totals) < 1.001
        if path.stem == "default":
            assert min(totals) == pytest.approx(1)
