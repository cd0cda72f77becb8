"""What the contract suite leaves: pruning, files, topologies and limits."""

import itertools
import math
import subprocess
import sys

import numpy as np
import pynini
import pytest
from pytest import approx

from fstalign import Alignment, FstalignError, Lattice, constraint
from fstalign.support.plugins import built_in_files
from tests.witnesses import Enumeration

PAIR = "the zyx house", "la maison qqq"
ODD_WORDS = ["<eps>", "<null>", '"a"', "b\\", "[c]", "two words", "\\u0020", "房子", "بيت", "<eps>"]


@pytest.fixture(scope="module")
def lattice(trained):
    return trained().lattice(*PAIR)


def test_the_fst_is_a_real_one_with_words(lattice):
    fst = lattice.fst
    assert isinstance(fst, pynini.Fst) and fst.arc_type() == "log64" and fst.verify()
    assert -float(pynini.shortestdistance(fst, reverse=True)[fst.start()]) == approx(
        lattice.log_total(), abs=1e-5
    )
    assert "s2:house\tt1:maison" in fst.print()
    fst.delete_states()
    assert lattice.fst.num_states() == 13


@pytest.mark.parametrize("beam", [0, 1.5, 4, 9, math.inf])
def test_pruning_keeps_the_arcs_of_paths_within_the_beam(trained, lattice, beam):
    def arcs_of(choices):
        states = itertools.accumulate(choices, lambda state, choice: choice or state, initial=0)
        return set(zip(range(3), states, choices, strict=False))

    weights = Enumeration(trained(), *PAIR).weights
    close = [
        choices for choices, weight in weights.items() if weight >= max(weights.values()) * math.exp(-beam)
    ]
    fst = lattice.prune(beam).fst
    assert sum(fst.num_arcs(state) for state in fst.states()) == len(set().union(*map(arcs_of, close)))
    assert lattice.prune(beam).best().log_weight == approx(lattice.best().log_weight)


def test_an_arc_knows_its_jump(trained, lattice):
    def distance(choices):
        return sum(abs(b - a) for a, b in itertools.pairwise([0, *filter(None, choices)]))

    expected = Enumeration(trained(), *PAIR).mean(distance)
    assert lattice.expectation(lambda arc: abs(arc.jump or 0)) == approx(expected, abs=1e-5)


def test_samples_repeat_with_their_seed(lattice):
    assert lattice.sample(50, seed=0) == lattice.sample(50, seed=0) != lattice.sample(50, seed=1)
    assert lattice.sample(0) == lattice.nbest(0) == []


def test_a_path_is_an_alignment(lattice):
    assert lattice.best() & {(0, 0)} == Alignment([(0, 0)])
    assert lattice.best().words == ("la", "maison", "qqq")


@pytest.mark.parametrize("name", ["lattice.fst", "lattice.att"])
@pytest.mark.parametrize("direction", ["forward", "reverse"])
def test_files_round_trip(trained, tmp_path, name, direction):
    written = (
        trained().lattice(ODD_WORDS, ODD_WORDS[:4], direction=direction).intersect(constraint("max_jump", 2))
    )
    written.write(tmp_path / name)
    read = Lattice.read(tmp_path / name)
    assert read.pair == written.pair
    assert read.posteriors() == approx(written.posteriors(), abs=1e-6)
    assert read.log_total() == approx(written.log_total(), abs=1e-6)


def test_openfst_reads_both_forms(lattice, tmp_path):
    import pywrapfst

    lattice.write(tmp_path / "a.fst")
    lattice.write(tmp_path / "a.att")
    inputs, outputs = (pynini.SymbolTable.read_text(str(tmp_path / f"a.att.{side}syms")) for side in "io")
    compiler = pywrapfst.Compiler(
        arc_type="log64", isymbols=inputs, osymbols=outputs, keep_state_numbering=True
    )
    compiler.write((tmp_path / "a.att").read_text())
    assert pywrapfst.equal(compiler.compile(), pywrapfst.Fst.read(str(tmp_path / "a.fst")), delta=1e-4)


def test_bad_files_are_refused(lattice, tmp_path):
    lattice.write(tmp_path / "cut.fst")
    (tmp_path / "cut.fst").write_bytes((tmp_path / "cut.fst").read_bytes()[:-30])
    pynini.accep("abc").write(str(tmp_path / "other.fst"))
    lattice.write(tmp_path / "edited.att")
    (tmp_path / "edited.att").write_text("0 1 s0:the t0:la\n1 2 nonsense t1:maison\n")
    lattice.write(tmp_path / "short.att")
    (tmp_path / "short.att").write_text("0 1 s0:the t0:la\n1\n")
    problems = {
        "cut.fst": "not a whole",
        "other.fst": "no symbol tables",
        "edited.att": "line 2",
        "short.att": "one choice for each word",
        "absent.fst": "cannot be read",
    }
    for name, problem in problems.items():
        with pytest.raises(FstalignError, match=f"{name}.*{problem}"):
            Lattice.read(tmp_path / name)


def test_an_edited_topology_shapes_the_lattice(trained, tmp_path):
    chain = built_in_files("topologies")["chain"].read_text()
    (tmp_path / "no_null.py").write_text(
        chain.replace("fst.add_arc(state, pynini.Arc(NULL, NULL, 0, state))", "")
    )
    every = Enumeration(trained(), *PAIR, keep=lambda links: len(links) == len(PAIR[1].split()))
    found = trained().lattice(*PAIR, topology=tmp_path / "no_null.py")
    assert found.posteriors() == approx(every.posteriors(), abs=1e-5)
    (tmp_path / "endless.py").write_text(chain.replace("fst.set_final(state)", ""))
    with pytest.raises(FstalignError, match="leaves no path"):
        trained().lattice(*PAIR, topology=tmp_path / "endless.py")


def test_a_huge_lattice_is_refused_and_a_beam_builds_it(trained, sample):
    source, target = ([word for pair in sample for word in pair[side]][:300] for side in (0, 1))
    with pytest.raises(FstalignError, match=r"300 by 300 pair would have 27,090,000 arcs.*beam=8"):
        trained().lattice(source, target)
    total = trained().lattice(source, target, beam=8).log_total()
    assert total / 300 == approx(trained().score(source, target, direction="forward"), abs=0.01)


@pytest.mark.parametrize(
    "query",
    [
        lambda lattice: lattice.prune(-1),
        lambda lattice: lattice.nbest(-1),
        lambda lattice: lattice.sample(1.5),
        lambda lattice: lattice.expectation(np.ones(3)),
        lambda lattice: lattice.expectation(lambda arc: None),
    ],
)
def test_bad_arguments_are_refused(lattice, query):
    with pytest.raises(FstalignError):
        query(lattice)


def test_without_pynini_only_lattices_fail(sample_path):
    program = f"""
import sys
sys.modules["pynini"] = None
import fstalign
aligner = fstalign.train(fstalign.read_corpus({str(sample_path)!r}))
pair = "the house", "la maison"
print(aligner.align(*pair), aligner.explain(*pair, 1).candidates[0].word)
aligner.lattice(*pair)
"""
    result = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert result.stdout == "0-0 1-1 house\n"
    assert "conda install -c conda-forge pynini" in result.stderr.splitlines()[-1]
