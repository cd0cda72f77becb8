"""Tags for each token, from a file."""

import pickle
import random

import pytest

import fstalign
from fstalign import FstalignError
from tests.learning import recorded_labels, recording_template

PAIRS = [("The cat", "le chat"), ("cat", "chat")]
SOURCE = "cat\tVERB\n\nThe\tDET\ncat\tNOUN\n"
TARGET = "le\tD\nchat\tN\n\nchat\tV\n"
CONLLU = "\n".join(
    [
        "# text = The cat",
        *(
            "\t".join([number, word, "_", tag, *"______"])
            for number, word, tag in [
                ("1-2", "Thecat", "_"),
                ("1", "The", "DET"),
                ("2", "cat", "NOUN"),
                ("2.1", "is", "AUX"),
            ]
        ),
        "\n1\tcat\t_\tVERB\t_\t_\t_\t_\t_\t_",
    ]
)


@pytest.fixture
def train(saved):
    def train_with(parameters="given, given_tag", source=SOURCE, **options):
        code = recording_template(parameters, f"' '.join(map(str, [{parameters}]))")
        settings = {
            "templates": ["word_pair", str(saved("mine.py", code))],
            "source_tags": str(saved("source.conll", source)),
            "target_tags": str(saved("target.conll", TARGET)),
            "candidates": "cooccurrence",
        }
        return fstalign.train(PAIRS, "loglinear", settings=settings, **options)

    return train_with


@pytest.mark.parametrize(
    ("parameters", "direction", "wanted"),
    [
        ("given, given_tag", "forward", "the DET; cat NOUN; cat VERB"),
        ("given, given_tag", "reverse", "le D; chat N; chat V"),
        ("generated_position, generated_tag", "forward", "0 D; 1 N; 0 V"),
        ("generated_position, generated_tag", "reverse", "0 DET; 1 NOUN; 0 VERB"),
        ("previous, previous_tag", "forward", "<s> <s>; the DET; cat NOUN; cat VERB"),
        ("given_tags", "forward", "('DET', 'NOUN'); ('VERB',)"),
        ("given_tag, generated", "forward", "DET le; DET chat; NOUN le; NOUN chat; VERB le; VERB chat"),
    ],
)
def test_a_tag_belongs_to_a_token(train, tmp_path, caplog, parameters, direction, wanted):
    train(parameters, direction=direction)
    assert recorded_labels(tmp_path) == set(wanted.split("; "))
    assert all("slower" in message for message in caplog.messages)


@pytest.mark.parametrize(
    "source", [CONLLU, "\ufeff" + SOURCE.replace("\n", "\r\n"), "The x DET\ncat x NOUN\n\n\ncat x VERB"]
)
def test_each_layout_gives_the_same_tags(train, tmp_path, source):
    train(source=source, direction="forward")
    assert recorded_labels(tmp_path) == {"the DET", "cat NOUN", "cat VERB"}


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("The\tDET\ncat\n", r"source\.conll, line 2: 'cat' has no tag.*word TAB tag"),
        ("\n", "holds no tags"),
        (TARGET, r"source\.conll holds no sentence of its side"),
        ("DET NOUN\nVERB X\n", "holds no sentence.*word TAB tag"),
    ],
)
def test_a_wrong_file_is_refused(train, source, message):
    with pytest.raises(FstalignError, match=message):
        train(source=source)


def test_sentences_that_the_file_lacks_get_one_warning(train, tmp_path, caplog):
    train(source="cat\tVERB\n", direction="forward")
    assert recorded_labels(tmp_path) == {"the <unk>", "cat <unk>", "cat VERB"}
    (message,) = caplog.messages
    assert "lacks at least 1 sentence, such as 'the cat'" in message


def test_tags_without_a_reader_and_a_reader_without_tags_get_warnings(train, caplog):
    train("given")
    fstalign.train(PAIRS, "loglinear", settings={"templates": ["standard", "parts_of_speech"]})
    unread, untagged = caplog.messages
    assert "no template reads the tags" in unread and "Set source_tags" in untagged


def test_tags_decide_links_in_new_text(saved, run, tmp_path):
    """Only the tags tell which of two equal words is the one translated."""
    shuffler, pairs, tags = random.Random(0), [], []
    for _ in range(150):
        numbers, real = shuffler.sample(range(12), 3), shuffler.randrange(3)
        pairs.append(([f"s{number}" for number in numbers], [f"t{numbers[real]}"]))
        tags += [f"s{number}\t{'REAL' if k == real else 'FILLER'}" for k, number in enumerate(numbers)] + [""]
    settings = {"templates": ["word_pair", "parts_of_speech"], "rate": 1.0}
    settings["source_tags"] = str(saved("train.conll", "\n".join(tags)))
    aligner = fstalign.train(pairs, "loglinear", settings=settings, direction="forward")
    for real in 0, 1:
        new = saved(f"{real}.conll", "".join(f"s1\t{'REAL' if k == real else 'FILLER'}\n" for k in (0, 1)))
        tagged = pickle.loads(pickle.dumps(aligner.with_settings({"source_tags": str(new)})))
        assert str(tagged.align("s1 s1", "t1")) == f"{real}-0"
    aligner.save(tmp_path / "model")
    (tmp_path / "train.conll").unlink()
    command = "align", saved("new.txt", "s1 s1 ||| t1\n"), "-m", "model"
    assert "train.conll: no such file of tags" in run(*command, fails=True).stderr
    assert run(*command, "--set", "source_tags=1.conll").stdout == "1-0\n"
