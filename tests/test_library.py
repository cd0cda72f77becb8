"""The library does all that the commands do, and gives the same answers."""

import copy
import io
import itertools
import json
import math
import multiprocessing
import pickle
import subprocess
import sys
import tomllib

import numpy as np
import pytest
from hypothesis import given, strategies as st

import fstalign
from fstalign import Alignment, Checkpoint, CorpusFile, FstalignError, KnownLinks
from fstalign.training.recipe_files import built_in_recipes

PAIR = "the blue house", "la maison bleue est"


@pytest.mark.parametrize("recipe", ["default", "bi1", "ibm4", "loglinear"])
def test_posteriors_are_openfsts(trained, recipe):
    pytest.importorskip("pynini")
    aligner = trained(recipe)
    forward = aligner.lattice(*PAIR, direction="forward").posteriors()[:, 1:].T
    reverse = aligner.lattice(*PAIR, direction="reverse").posteriors()[:, 1:]
    assert aligner.posteriors(*PAIR, direction="forward") == pytest.approx(forward, abs=1e-4)
    assert aligner.posteriors(*PAIR, direction="reverse") == pytest.approx(reverse, abs=1e-4)
    assert aligner.posteriors(*PAIR) == pytest.approx((forward + reverse) / 2, abs=1e-4)


def test_posteriors_and_grids_need_no_pynini(model_path):
    code = (
        "import sys; sys.modules['pynini'] = None; import fstalign; aligner = fstalign.load(sys.argv[1]);"
        "print(aligner.posteriors('a house', 'une maison .').shape); aligner.draw_grid('a', 'une')"
    )
    result = subprocess.run([sys.executable, "-c", code, model_path], capture_output=True, text=True)
    assert (result.returncode, result.stdout) == (0, "(2, 3)\n"), result.stderr


def test_an_empty_side_has_no_posteriors(trained):
    assert trained().posteriors("a house", "").shape == (2, 0)


def test_a_record_agrees_with_the_calls_for_one_pair(trained, sample):
    aligner, pairs = trained(), [*sample[:20], ([], ["seul"]), *sample[20:25]]
    records = list(aligner.align_stream(iter(pairs)))
    assert [(each.source, each.target) for each in records] == pairs
    for record, pair in zip(records, pairs, strict=True):
        assert record.links == aligner.align(*pair)
        assert record.probabilities == pytest.approx(
            [aligner.posteriors(*pair)[link] for link in record.links]
        )
        wanted = {name: aligner.score(*pair, direction=name) for name in ("forward", "reverse")}
        assert record.scores == pytest.approx(wanted)
    assert records[20].scores["forward"] == -math.inf


@given(
    st.lists(
        st.tuples(*[st.text("ab \t\xa0\x1c\u2003é", max_size=9) | st.lists(st.text("a b"), max_size=3)] * 2)
    )
)
def test_offsets_lead_back_to_the_tokens(trained, pairs):
    for record, pair in zip(trained().align_stream(pairs), pairs, strict=True):
        for sentence, tokens, offsets in zip(
            pair, (record.source, record.target), record.offsets, strict=True
        ):
            text = sentence if isinstance(sentence, str) else " ".join(sentence)
            assert [text[start:end] for start, end in offsets] == tokens


def test_a_stream_reads_little_more_than_it_has_answered(trained):
    counter = itertools.count()
    records = trained().align_stream(PAIR for _ in counter)
    assert next(counter) == 0
    assert len(list(itertools.islice(records, 100))) == 100
    assert next(counter) < 202


def test_a_stream_answers_the_pairs_before_a_bad_one(trained):
    records = trained().align_stream([PAIR] * 5 + ["a ||| b"])
    assert len(list(itertools.islice(records, 5))) == 5
    with pytest.raises(FstalignError, match="pair 6: expected"):
        next(records)


@pytest.mark.parametrize("form", ["pharaoh", "jsonl", "giza", "naacl"])
def test_written_links_are_the_commands(run, trained, model_path, sample_path, tmp_path, form):
    trained().write_links(CorpusFile(sample_path), tmp_path / "links", format=form)
    assert (tmp_path / "links").read_text("utf-8") == run(
        "align", sample_path, "-m", model_path, "--format", form
    ).stdout


def test_jsonl_can_hold_the_scores(run, trained, model_path):
    arguments, lines = ("align", "-", "-m", model_path, "--scores"), " ||| ".join(PAIR) + "\n||| seul\n"
    first, second = map(json.loads, run(*arguments, "--format", "jsonl", stdin=lines).stdout.splitlines())
    assert first["scores"]["reverse"] == pytest.approx(trained().score(*PAIR, direction="reverse"), abs=1e-5)
    assert second["scores"] == {"forward": None, "reverse": None}
    assert "Choose the format jsonl" in run(*arguments, stdin=lines, fails=True).stderr


@pytest.mark.parametrize("form", ["pharaoh", "talp", "jsonl", "giza", "naacl"])
def test_what_is_written_is_read_back(trained, sample, sample_gold, tmp_path, form):
    records, path = list(trained().align_stream(sample[:30])), tmp_path / "links"
    fstalign.write_links(records, path, format=form)
    assert fstalign.read_links(path, format=form) == [each.links for each in records]
    if form == "giza":
        with pytest.raises(FstalignError, match="holds the words"):
            fstalign.write_links(sample_gold, path, format=form)
    else:
        fstalign.write_links(sample_gold, path, format=form)
        assert fstalign.read_gold(path, format=form) == sample_gold


def test_an_output_never_replaces_an_input(trained, tmp_path):
    (path := tmp_path / "corpus").write_text("a ||| une\n")
    for write in trained().write_links, trained().write_report:
        with pytest.raises(FstalignError, match="both an input and the output"):
            write(CorpusFile(path), path)
    assert path.read_text() == "a ||| une\n"


def test_known_links_are_for_the_first_pairs_of_a_later_chunk(trained, tmp_path, monkeypatch):
    monkeypatch.setattr("fstalign.data.chunks._CHUNK_PAIRS", 2)
    (tmp_path / "corpus").write_text(f"{' ||| '.join(PAIR)}\n" * 3)
    _, later = CorpusFile(tmp_path / "corpus").chunks()
    assert (2, 3) in trained().align_corpus(later, known=[KnownLinks("2-3")])[0]


def test_a_text_stream_is_refused():
    with pytest.raises(FstalignError, match="mode 'wb'"):
        fstalign.write_links([], io.StringIO())


def test_known_links_reach_their_pairs_in_any_shard(trained, monkeypatch):
    monkeypatch.setattr("fstalign.data.memory._MOST_ALIGNED_CELLS", 20)
    known = [KnownLinks()] * 4 + [KnownLinks(forced="2-3", forbidden=[(0, 0)])]
    found = trained().align_corpus([PAIR, ("", "x"), PAIR, PAIR, PAIR, PAIR], known=known)
    assert found[3] == found[5] == trained().align(*PAIR) and (0, 0) in found[3]
    assert (2, 3) in found[4] and (0, 0) not in found[4]
    with pytest.raises(FstalignError, match="known links, line 1"):
        trained().align_corpus([PAIR], known=[KnownLinks("9-9")])


def test_the_report_is_the_commands(run, trained, model_path, sample_path, tmp_path):
    gold = sample_path.with_suffix(".gold")
    trained().write_report(CorpusFile(sample_path), tmp_path / "page.html", gold=gold, pairs=2)
    run("report", sample_path, "-m", model_path, "--gold", gold, "--pairs", 2)
    assert (tmp_path / "page.html").read_bytes() == (tmp_path / "report.html").read_bytes()


def test_a_checkpoint_outlives_only_a_block_that_fails(sample, trained, tmp_path, caplog):
    path = tmp_path / "run.checkpoint"
    with pytest.raises(KeyboardInterrupt), Checkpoint(path, minutes=0) as checkpoint:
        fstalign.train(sample, checkpoint=checkpoint)
        raise KeyboardInterrupt
    with caplog.at_level("INFO", "fstalign"), Checkpoint(path, resume=True) as checkpoint:
        assert fstalign.train(sample, checkpoint=checkpoint).info() == trained().info()
    assert "resuming after" in caplog.text and not path.exists()


def test_a_kept_index_changes_no_link_and_is_not_built_again(sample, trained, monkeypatch):
    aligner, wanted = fstalign.train(sample, keep_index=True), trained().align_corpus(sample)
    assert aligner.align_corpus(sample[5:9]) == wanted[5:9]
    monkeypatch.delattr("fstalign.data.bitext.build_index")
    assert aligner.align_corpus(sample) == wanted


@pytest.mark.parametrize("recipe", built_in_recipes())
def test_an_aligner_pickles(trained, sample, recipe):
    aligner = trained(recipe)
    twin = pickle.loads(pickle.dumps(aligner))
    assert twin.align_corpus(sample[:9]) == aligner.align_corpus(sample[:9])
    assert np.array_equal(twin.posteriors(*PAIR), aligner.posteriors(*PAIR))


def test_a_pickle_keeps_the_users_templates(sample, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(
        "def same_start(given, generated):\n    return given[0] == generated[0]\n"
    )
    aligner = fstalign.train(sample[:20], "loglinear", settings={"templates": ["association", "mine.py"]})
    monkeypatch.chdir("/")
    assert copy.deepcopy(aligner).score(*PAIR) == aligner.score(*PAIR)


def test_other_processes_align_with_it(trained, sample):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.starmap(trained().align, sample[:4]) == trained().align_corpus(sample[:4])


@given(st.sets(st.tuples(st.integers(0, 3000), st.integers(0, 3000))))
def test_an_alignment_reads_its_own_text(links):
    assert Alignment(str(Alignment(links))) == links


@pytest.mark.parametrize("text", ["0-0 1?1", "0-", "-1-2", "links.txt"])
def test_other_text_is_no_alignment(text):
    with pytest.raises(FstalignError, match="is not a link"):
        Alignment(text)


def test_a_recipe_may_be_a_dict(trained, sample):
    document = tomllib.loads(built_in_recipes()["hmm"].read_text("utf-8"))
    assert fstalign.train(sample, document).align_corpus(sample) == trained("hmm").align_corpus(sample)
    with pytest.raises(FstalignError, match="unknown model 'hm'"):
        fstalign.train(sample, {"stage": [{"model": "hm"}]})


def test_a_recipe_is_checked_before_a_corpus_file_is_opened(tmp_path):
    with pytest.raises(FstalignError, match="learns from gold"):
        fstalign.train(CorpusFile(tmp_path / "absent"), "default-tuned")
