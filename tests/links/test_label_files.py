import contextlib
import json

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import fstalign
from fstalign import Alignment, FstalignError
from fstalign.data.tokenization import tokenize_corpus
from fstalign.tasks.labels import LabelFile
from fstalign.tasks.projection import by_links
from tests.projection_scores import label_scores

ADA = [("Ada visited Lyon", "Ada a visité Lyon", "0-0 1-2 2-3")]
NEW_YORK = [("in NYC", "à New York", "0-0 1-1 1-2")]


@pytest.fixture(scope="module")
def carried(tmp_path_factory):
    path = tmp_path_factory.mktemp("labels") / "labels"

    def carry(text, pairs=ADA, **options):
        path.write_text(text if isinstance(text, str) else json.dumps(text), encoding="utf-8")
        corpus = tokenize_corpus([pair[:2] for pair in pairs], "corpus", "neither")
        file = LabelFile(path, **options)
        file.check(corpus, False)
        result = "".join(file.projected(by_links(corpus, [Alignment(own[2]) for own in pairs], False, 2)))
        return result if isinstance(text, str) else json.loads(result)

    return carry


def test_numbered_and_commented_conll(carried):
    text = "# sent_id = 1\n# text = Ada visited Lyon\n# slots = 0:3\n"
    text += "1\tAda\tB-PER\n2\tvisited\tO\n3\tLyon\tB-LOC\n"
    expected = (
        "# sent_id = 1\n# text = Ada a visité Lyon\n1\tAda\tB-PER\n2\ta\tO\n3\tvisité\tO\n4\tLyon\tB-LOC\n\n"
    )
    assert carried(text) == carried(f"{text}\n# the end\n") == expected


def test_labels_keep_their_column(carried):
    expected = "1\tà\tO\t_\n2\tNew\tB-LOC\t_\n3\tYork\tI-LOC\t_\n\n"
    assert carried("1\tin\tO\t-\n2\tNYC\tB-LOC\tx\n", NEW_YORK) == expected
    assert carried("in IN O\nNYC NNP B-LOC\n", NEW_YORK, column="2") == "à\tIN\nNew\tNNP\nYork\tNNP\n\n"


def test_words_that_look_like_comments_or_numbers(carried):
    pairs = [("# #tag", "x y", "0-0 1-1")]
    assert carried("# id = 1\n# B-A\n#tag B-B\n", pairs) == "# id = 1\nx\tB-A\ny\tB-B\n\n"
    pairs = [("1 1 x", "a b c", "0-0 1-1 2-2")]
    assert carried("1 1 B-A\n1 1 O\nx x O\n", pairs) == "a\tB-A\nb\tO\nc\tO\n\n"
    assert carried("1\t1\tB-A\n2\t1\tO\n3\tx\tO\n", pairs) == "1\ta\tB-A\n2\tb\tO\n3\tc\tO\n\n"
    assert carried("1 0 5\n", [("0 b c", "a b c", "0-0 1-1 2-2")]) == "1 0 5\n"
    assert carried("3.5\tB-A\nkg\tO\n", [("3.5 kg", "3,5", "0-0")]) == "3,5\tB-A\n\n"
    assert carried("# CD NN\n", pairs) == "# CD NN\n"


CONLLU = """# sent_id = 1
1-2 inNYC _ _ _ _ _ _ _ _
1 in in ADP IN _ 2 case _ _
1.1 is be AUX _ _ _ _ _ _
2 NYC NYC PROPN NNP _ 0 root _ SpaceAfter=No|NER=B-LOC
""".replace(" ", "\t").replace("#\tsent_id\t=\t", "# sent_id = ")


@pytest.mark.parametrize(
    ("column", "place", "expected"),
    [
        (None, 3, "ADP PROPN PROPN"),
        ("XPOS", 4, "IN NNP NNP"),
        ("8", 7, "case root root"),
        ("NER", 9, "NER=O NER=B-LOC NER=I-LOC"),
    ],
)
def test_conllu(carried, column, place, expected):
    comment, *rows = (
        line.split("\t") for line in carried(CONLLU, NEW_YORK, column=column).strip().split("\n")
    )
    assert comment == ["# sent_id = 1"]
    assert [row.pop(place) for row in rows] == expected.split()
    assert rows == [[str(number), word, *"_______"] for number, word in enumerate(["à", "New", "York"], 1)]


@pytest.mark.parametrize(
    ("labels", "names", "expected"),
    [
        ([0, 5], None, [0, 5, 6]),
        (["0", 5.0], None, [0, 5, 6]),
        ([0, 4], None, [0, 4, 4]),
        ([2, 0], ["B-LOC", "I-LOC", "O"], [2, 0, 1]),
        ([0, 1], ["O", "I-LOC"], [0, 1, 1]),
        ([-100, 0], ["NOUN"], [-100, 0, 0]),
        (["O", "B-LOC"], None, ["O", "B-LOC", "I-LOC"]),
    ],
)
def test_hugging_face_records(carried, labels, names, expected):
    record = {"id": "7", "tokens": ["in", "NYC"], "pos_tags": [3, 4], "ner_tags": labels}
    assert carried(record, NEW_YORK, names=names) == {
        "id": "7",
        "tokens": ["à", "New", "York"],
        "ner_tags": expected,
    }


@pytest.mark.parametrize(
    ("record", "expected"),
    [
        (
            {"entities": [[3, 6, "LOC"], [0, 6, "PP"], [2, 3, "GAP"]]},
            {"entities": [[2, 10, "LOC"], [0, 10, "PP"]]},
        ),
        (["in NYC", {"entities": [[3, 5, "LOC"]]}], ["à New York", {"entities": [[2, 10, "LOC"]]}]),
        (
            {"text": " in\n\nNYC", "ents": [{"start": 5, "end": 8, "label": "LOC"}], "tokens": [{"id": 0}]},
            {"text": "à New York", "ents": [{"start": 2, "end": 10, "label": "LOC"}]},
        ),
        (
            {"context": "in NYC", "answers": {"text": ["NYC"] * 2, "answer_start": [3, 3]}},
            {"context": "à New York", "answers": {"text": ["New York"] * 2, "answer_start": [2, 2]}},
        ),
        (
            {"answers": [{"text": "NYC", "answer_start": 3}]},
            {"answers": [{"text": "New York", "answer_start": 2}]},
        ),
    ],
)
def test_character_spans(carried, record, expected):
    assert carried(record, NEW_YORK) == expected


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("1\tin\tO\n2\tLA\tO\n", {}, "line 2: expected 'NYC'"),
        ("in O\nNYC O\n", {"column": "3"}, "line 1: no column 3"),
        ("O O\n", {"column": "3"}, "takes no --labels-column"),
        (CONLLU, {"column": "head"}, "holds no labels"),
        (CONLLU, {"column": "ner"}, "no word has 'ner'"),
        ({"tokens": ["in", "LA"], "tags": [0, 0]}, {}, "line 1: the corpus has 'NYC' where"),
        ({"tokens": ["in", "NYC"], "upos": [0, 0]}, {}, "--labels-column"),
        ({"tags": [0, 7]}, {"names": ["O"]}, "7 has no name"),
        ([{"tags": [0, 0]}], {}, "jq -c"),
        ({"entities": [[3, 7]]}, {}, "no slice"),
        ({"text": "in LA", "entities": []}, {}, "is not the corpus's"),
        ({"answers": [{"text": "NYC", "answer_start": 2}]}, {}, "not at character 2"),
        ('{"tags": [0, 0]}\n{', {}, "line 2: the corpus ends"),
    ],
)
def test_refusals(carried, text, options, message):
    with pytest.raises(FstalignError, match=message):
        carried(text, NEW_YORK, **options)


KEYS = st.sampled_from(["text", "tokens", "tags", "labels", "answers", "answer_start", "start", "end"])
VALUES = st.recursive(
    st.sampled_from([None, 0, 1, 3, -1, 1.5, "in", "NYC", "in NYC", "O"]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=3),
    max_leaves=6,
)


@settings(max_examples=300)
@given(st.dictionaries(KEYS, VALUES, max_size=3))
def test_any_record_gives_a_record_or_a_message(carried, record):
    with contextlib.suppress(FstalignError):
        assert isinstance(carried(record, NEW_YORK), dict)


@settings(max_examples=300)
@given(
    st.lists(st.sampled_from(["1", "2", "in", "NYC", "O", "#", "1-2", " ", "\t", "\t", "\n"]), max_size=14),
    st.sampled_from([None, "conll", "numbered", "conllu"]),
)
def test_any_columns_give_labels_or_a_message(carried, scraps, format):
    with contextlib.suppress(FstalignError):
        assert carried("".join(scraps), NEW_YORK, format=format).endswith("\n")


@pytest.mark.parametrize(
    ("name", "labels", "expected"),
    [
        ("a.iob2", "1\tAda\tB-PER\n2\tvisited\tO\n3\tLyon\tB-LOC\n", "3\tvisité\tO\n4\tLyon\tB-LOC\n"),
        ("a.jsonl", '{"tokens":["Ada","visited","Lyon"],"ner_tags":[1,0,5]}\n', "[1, 0, 0, 5]"),
    ],
)
def test_the_command_keeps_each_layout(run, tmp_path, name, labels, expected):
    for file, text in (name, labels), ("pair", " ||| ".join(ADA[0][:2])), ("links", ADA[0][2]):
        (tmp_path / file).write_text(text, encoding="utf-8")
    assert expected in run("project", "pair", "--links", "links", "--labels", name).stdout


def test_the_library(trained):
    aligner, pairs = trained(), [("the blue house", "la maison bleue"), ("", "la")]
    assert list(aligner.project_labels(pairs, ["DET B-A NOUN", []])) == [["DET", "NOUN", "B-A"], ["O"]]
    assert list(aligner.project_labels(pairs, ["O B-A O", "O"], reverse=True)) == [["O", "O", "B-A"], []]
    (blue, both, space), none = aligner.project_spans(pairs, [[(4, 8, "A"), (4, 14), (3, 4)], []])
    assert (blue[:2], both[:2], space, none) == ((10, 15), (3, 15), None, [])
    for labels, message in (["O"], "pair 1: 1 label for 3 words"), (["O O O"], "pair 2: .* out of step"):
        with pytest.raises(FstalignError, match=message):
            list(aligner.project_labels(pairs, labels))


def test_a_stream_of_posteriors_equals_each_pairs(trained, sample):
    pairs = [*sample[:20], ([], ["la"])]
    for pair, found in zip(pairs, trained().posteriors_stream(pairs), strict=True):
        np.testing.assert_allclose(found, trained().posteriors(*pair), atol=1e-6, strict=True)


def test_the_command_aligns_by_itself(run, tmp_path, model_path, sample, sample_path):
    (tmp_path / "pair").write_text("The blue house. ||| La maison bleue.\n", encoding="utf-8")
    result = run("project", "pair", "-m", model_path, "--labels", "-", stdin='{"entities": [[4, 8, "A"]]}')
    assert json.loads(result.stdout) == {"entities": [[10, 15, "A"]]}
    labels = [["B-A" if word == "house" else "O" for word in source] for source, _ in sample]
    result = run(
        "project", sample_path, "--labels", "-", stdin="".join(" ".join(own) + "\n" for own in labels)
    )
    expected = list(fstalign.train(sample).project_labels(sample, labels))
    assert [line.split() for line in result.stdout.splitlines()] == expected
    assert "B-A" in result.stdout


def test_the_command_refuses_before_training(run, sample_path, model_path):
    stderr = run("project", sample_path, "--labels", "-", stdin="O\n", fails=True).stderr
    assert "1 label for" in stderr
    assert "pass" not in stderr
    assert (
        "takes the place"
        in run("project", "a", "--labels", "b", "-l", "c", "-m", model_path, fails=True).stderr
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "limit"),
    [("ner-en-de", 90.5), ("opinion-en-ru", 95.5), ("slots-en-tr", 71), ("slots-en-zh", 79)],
)
def test_the_defaults_labels_on_public_sets(data, name, limit):
    assert label_scores(data, name)[0] >= limit
