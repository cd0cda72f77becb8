"""A model remembers how its text was cut. The witness is a model that is given the tokens.

The sample text is model-written.
"""

import io
import json
import pickle
import re

import numpy as np
import pytest

import fstalign
from fstalign import Corpus, CorpusFile, FstalignError, read_corpus

TEXT = 'Yes,  the <a b="c d">house</a>.', 'Oui, la <a b="c d">maison</a> !'
TOKENS = (
    ["Yes", ",", "the", '<a b="c d">', "house", "</a>", "."],
    ["Oui", ",", "la", '<a b="c d">', "maison", "</a>", "!"],
)
LINE = " ||| ".join(TEXT) + "\n"


@pytest.fixture(scope="module")
def raw_path(sample_path):
    return sample_path.with_name("raw.txt")


@pytest.fixture(scope="module")
def aligner(raw_path):
    return fstalign.train(read_corpus(raw_path, raw=True), threads=1)


@pytest.fixture(scope="module")
def witness(raw_path):
    return fstalign.train(list(read_corpus(raw_path, raw=True)), threads=1)


@pytest.fixture
def files(aligner, tmp_path):
    aligner.save(tmp_path / "model")
    (tmp_path / "text").write_text(LINE)
    return tmp_path


def written(aligner, pairs, **options):
    stream = io.BytesIO()
    aligner.write_links(pairs, stream, **options)
    return stream.getvalue().decode()


def test_every_way_to_ask_gives_one_model(aligner, witness, raw_path):
    strings = [line.split(" ||| ") for line in raw_path.read_text(encoding="utf-8").splitlines()]
    for pairs, options in [
        (strings, {"raw": True}),
        (Corpus(strings), {"raw": True}),
        (CorpusFile(raw_path), {"raw": True}),
        (CorpusFile(raw_path, raw=True), {}),
        (CorpusFile(raw_path), {"settings": {"text.raw": "both"}}),
    ]:
        assert fstalign.train(pairs, threads=1, **options).info() == aligner.info()
    assert (aligner.raw, witness.raw) == (True, False)
    assert fstalign.train(read_corpus(raw_path, tokenize=True), "ibm1").raw is False
    with pytest.raises(FstalignError, match="another cutting"):
        fstalign.train(read_corpus(raw_path, raw="source"), raw=True)


def test_strings_and_files_are_cut_with_no_flag(aligner, witness, files, caplog):
    links = witness.align(*TOKENS)
    assert (4, 4) in links
    for model in aligner, fstalign.load(files / "model"), pickle.loads(pickle.dumps(aligner)):
        assert model.tokens(*TEXT) == TOKENS
        assert model.align(*TEXT) == links
        assert model.score(*TEXT) == witness.score(*TOKENS)
        assert np.array_equal(model.posteriors(*TEXT), witness.posteriors(*TOKENS))
        assert model.lattice(*TEXT).pair == witness.lattice(*TOKENS).pair
        assert model.explain(*TEXT, "maison") == witness.explain(*TOKENS, "maison")
        for pairs in [TEXT], CorpusFile(files / "text"), read_corpus(files / "text", raw=model.raw):
            assert written(model, pairs) == f"{links}\n"
            assert [pair.links for pair in model.align_stream(pairs)] == model.align_corpus(pairs) == [links]
            assert model.score_corpus(pairs) == witness.score_corpus([TOKENS])
    assert not [record for record in caplog.records if record.levelname == "WARNING"]


def test_tokens_are_left_as_given(aligner, witness, files, caplog):
    words = tuple(side.split() for side in TEXT)
    assert aligner.tokens(*words) == words
    for pairs in [words], Corpus([TEXT, words])[1:], CorpusFile(files / "text", raw="neither"):
        assert aligner.align_corpus(pairs) == [witness.align(*words)]
    assert not caplog.messages


def test_a_corpus_of_white_space_words_is_cut_again_with_a_warning(aligner, files, caplog):
    corpus = read_corpus(files / "text")
    assert aligner.score_corpus(corpus) == aligner.score_corpus([TEXT])
    assert aligner.align_corpus(corpus, positions="words") == [aligner.align(*TEXT, positions="words")]
    assert aligner.align_corpus(Corpus([("the house .", "la maison .")]))
    assert not caplog.messages
    assert aligner.align_corpus(corpus) == [aligner.align(*TEXT)]
    assert ["Read it with raw=True" in message for message in caplog.messages] == [True]


def test_another_cutting_is_obeyed_with_a_warning(aligner, files, caplog):
    (pair,) = aligner.align_stream(CorpusFile(files / "text", tokenize=True))
    assert "<" in pair.source
    assert ["in another way" in message for message in caplog.messages] == [True]


def test_one_side_is_remembered_and_further_training_keeps_it(raw_path, witness):
    first = fstalign.train(CorpusFile(raw_path), raw="target", threads=1)
    later = fstalign.train([TEXT], earlier=first, threads=1)
    assert first.tokens(*TEXT) == later.tokens(*TEXT) == (TEXT[0].split(), TOKENS[1])
    assert later.info() == fstalign.train([first.tokens(*TEXT)], earlier=first, threads=1).info()
    assert fstalign.train([TEXT], earlier=witness, raw=True, threads=1).raw is True


def test_a_neighbourhood_cuts_the_sentence_that_it_generates():
    pairs = [("a house.", "une maison."), ("a flower.", "une fleur.")]
    near = fstalign.train(pairs, "loglinear", raw=True, threads=1).neighborhood("a house.", 3)
    assert near.generating("une maison.").pair.target == ("une", "maison", ".")


def test_links_in_words_and_characters(aligner, files):
    (pair,) = aligner.align_stream([TEXT])
    slices = [(pair.offsets[0][i], pair.offsets[1][j]) for i, j in pair.links]
    assert ((21, 26), (19, 25)) in slices
    characters = " ".join(f"{a}:{b}-{c}:{d}" for (a, b), (c, d) in slices) + "\n"
    assert written(aligner, CorpusFile(files / "text"), positions="characters") == characters

    def words_under(text, start, end):
        return [
            k for k, word in enumerate(re.finditer(r"\S+", text)) if word.start() < end and start < word.end()
        ]

    links = fstalign.Alignment(
        (i, j)
        for left, right in slices
        for i in words_under(TEXT[0], *left)
        for j in words_under(TEXT[1], *right)
    )
    assert aligner.align(*TEXT, positions="words") == links
    assert written(aligner, [TEXT], positions="words") == f"{links}\n"
    record = json.loads(written(aligner, [TEXT], positions="words", format="jsonl"))
    assert (record["source"], fstalign.Alignment(record["links"])) == (TEXT[0].split(), links)
    best = max(chance for link, chance in zip(pair.links, pair.probabilities, strict=True) if max(link) < 2)
    assert record["probabilities"][0] == pytest.approx(best, abs=1e-6)


def test_words_are_counted_past_one_that_holds_no_token(aligner):
    assert str(aligner.align("the \u200b house", "la\tmaison", positions="words")) == "0-0 2-1"
    assert aligner.align_corpus([("", "la"), ("\u200b", "la")], positions="words") == [set(), set()]


def test_characters_of_tokenised_text_count_its_own_spaces(run, sample_path):
    text = "the   house ||| la maison\n" + sample_path.read_text(encoding="utf-8")
    assert run("align", "-", "--positions", "characters", stdin=text).stdout.startswith("0:3-0:2 6:11-3:9\n")


@pytest.mark.parametrize(
    ("call", "error"),
    [
        (lambda aligner: aligner.align(*TEXT, positions="word"), "Did you mean 'words'"),
        (lambda aligner: aligner.align(*TEXT, positions="characters"), "offsets"),
        (lambda aligner: written(aligner, [TEXT], positions="characters", format="giza"), "no place"),
    ],
)
def test_impossible_positions_are_refused(aligner, call, error):
    with pytest.raises(FstalignError, match=error):
        call(aligner)


def test_a_tag_with_spaces_is_one_word_in_formats_that_split_at_them(aligner, files, run):
    (files / "giza").write_text(written(aligner, [TEXT], format="giza"))
    assert fstalign.read_links(files / "giza") == [aligner.align(*TEXT)]
    lexicon = run("lexicon", "text", "--raw", "-l", "giza", "--format", "moses").stdout
    assert {len(line.split()) for line in lexicon.splitlines()} == {3}
    phrases = run("phrases", "text", "--raw", "-l", "giza", "--format", "moses").stdout
    assert '<a_b="c_d"> ||| <a_b="c_d"> ||| 0-0\n' in phrases


def test_commands_cut_as_the_model_does(aligner, files, run):
    (files / "known").write_text("6-6\n")
    (files / "many").write_text(LINE * 5)
    links = run("align", "-", "-m", "model", "--known", "known", stdin=LINE)
    assert (6, 6) in fstalign.Alignment(links.stdout)
    scores = run("score", "many", "-m", "model")
    assert (scores.stdout, scores.stderr) == (f"{aligner.score(*TEXT):.4f}\n" * 5, "")
    assert "warning" not in run("report", "many", "-m", "model", "--gold", "known").stderr
    explained = run("explain", LINE, "6", "-m", "model").stdout
    assert explained == aligner.explain(*TOKENS, 6).table(5) + "\n"
    run("draw", LINE, "-m", "model", "--grid", "--gold", "6-6", "-o", "grid.svg")


def test_commands_train_on_raw_text(aligner, raw_path, files, run):
    text = raw_path.read_text(encoding="utf-8")
    assert run("align", "-", "--raw", stdin=text).stdout == written(aligner, CorpusFile(raw_path))
    run("train", raw_path, "--raw-side", "source", "-o", "first")
    run("train", "text", "--from", "first", "-o", "later")
    assert fstalign.load(files / "later").raw == "source"
    (files / "known").write_text("6-6\n")
    links = run("align", "-", "--from", "model", "--known", "known", stdin=LINE).stdout
    assert (6, 6) in fstalign.Alignment(links)
