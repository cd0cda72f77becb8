import functools
import gc
import gzip
import os
import re
from pathlib import Path

import pytest
from filelock import FileLock
from hypothesis import settings
from numba.core.compiler_lock import global_compiler_lock
from numba.core.dispatcher import Dispatcher

import fstalign
from fstalign.training.recipe_files import load_recipe
from tests import commands
from tests.encoders import recipe_with_encoder, save_tiny_encoder

ROOT = Path(__file__).parent.parent
DATA = Path(os.environ.get("FSTALIGN_DATA", ROOT.parent / "shared" / "data")).resolve()

# No deadline: a first call compiles kernels.
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

SLOW_RECIPES = re.compile(r"encoder|bi1|bihmm|nondeficient|ibm5|emd|hmm-l1|hmm-pgd|loglinear-paper|skipgram")
EVERY_RECIPE = re.compile(r"models/|lattice/|test_matrices|test_storage|test_library")
LONG = re.compile(r"accuracy|cluster|encoder_evidence|first_run|memory|notebooks|test_docs|test_em.py|_page")


def pytest_configure(config):
    """The variables reach pytest's workers and every process that a test starts."""
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # Each process would compile the package's source anew.
    if config.getoption("numprocesses", None):  # Idle threads spin, on the core of the other worker.
        for library in "OMP", "OPENBLAS", "MKL":
            os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    gc.set_threshold(50_000)  # Numba, torch and pytest hold many objects, which are slow to go through.


@pytest.fixture(scope="session", autouse=True)
def kernels_compile_once(tmp_path_factory):
    """A worker waits for a kernel that another worker is compiling, and then loads it from the cache."""
    compile_alone, folder = Dispatcher.compile, tmp_path_factory.getbasetemp().parent

    def compile_in_turn(kernel, signature):
        if not kernel.stats.cache_path:
            return compile_alone(kernel, signature)
        lock = FileLock(folder / f"{kernel.__module__}.{kernel.__name__}.lock")
        with global_compiler_lock, lock:  # Every thread takes the two locks in this order.
            return compile_alone(kernel, signature)

    with pytest.MonkeyPatch.context() as patch:
        if "PYTEST_XDIST_WORKER" in os.environ:
            patch.setattr(Dispatcher, "compile", compile_in_turn)
        yield


@pytest.hookimpl(wrapper=True)
def pytest_collection_modifyitems(items):
    """Besides those that are marked: tests that start a process, read a corpus or take a costly recipe."""
    for item in items:
        if {"run_process", "data"} & set(getattr(item, "fixturenames", ())) or SLOW_RECIPES.search(
            item.nodeid
        ):
            item.add_marker(pytest.mark.slow)
    yield
    if "PYTEST_XDIST_WORKER" in os.environ:
        items[:] = in_two_halves(items)


def in_two_halves(items):
    """Each of two workers is dealt half of the list, and takes from the end of the other's half when idle.

    One half starts with the tests of every recipe, so that one worker trains them all. The other starts with
    the long tests, so that none of them is left for the end.
    """
    recipes, long, rest = [], [], []
    for item in items:
        path = item.nodeid.partition("::")[0]
        (recipes if EVERY_RECIPE.search(path) else long if LONG.search(path) else rest).append(item)
    room = max(len(items) // 2 - len(recipes), 0)
    return recipes + rest[:room] + long + rest[room:]


@pytest.fixture(scope="session")
def data():
    """The folder of public corpora, which is no part of the repository."""
    if not DATA.is_dir():
        pytest.skip(f"no corpora in {DATA}; set FSTALIGN_DATA")
    return DATA


@pytest.fixture(scope="session")
def sample_path():
    return ROOT / "examples" / "sample.txt"


@pytest.fixture(scope="session")
def sample(sample_path):
    return fstalign.read_corpus(sample_path)


@pytest.fixture(scope="session")
def sample_gold(sample_path):
    return fstalign.read_gold(sample_path.with_suffix(".gold"))


@pytest.fixture(scope="session")
def gold_for(sample_gold):
    """`gold_for(recipe)` is the sample's first 30 gold pairs, or `gold`, if the recipe reads any."""
    return lambda recipe, gold=sample_gold[:30]: gold if load_recipe(recipe).reads_gold else None


@pytest.fixture(scope="session")
def tiny_encoder(tmp_path_factory):
    """`tiny_encoder(**options)` is the folder of an encoder with random weights."""
    return functools.cache(lambda **options: save_tiny_encoder(tmp_path_factory.mktemp("encoder"), **options))


@pytest.fixture(scope="session")
def offline(tiny_encoder, tmp_path_factory):
    """`offline(recipe)` is that recipe, with the tiny encoder in place of any that it names."""

    @functools.cache
    def without_download(recipe):
        if not load_recipe(recipe).encoder.name:
            return recipe
        return recipe_with_encoder(recipe, tiny_encoder(), tmp_path_factory.mktemp("recipe"))

    return without_download


@pytest.fixture(scope="session")
def trained(sample, gold_for, offline):
    """`trained(recipe, **settings)` is that recipe's aligner for the sample."""

    @functools.cache
    def train(recipe, **settings):
        return fstalign.train(sample, offline(recipe), settings=settings, gold=gold_for(recipe))

    return lambda recipe="default", **settings: train(recipe, **settings)


@pytest.fixture(scope="session")
def model_path(trained, tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "sample.model"
    trained().save(path)
    return path


def run_checked(runner, folder, *arguments, stdin="", fails=False):
    result = runner(list(map(str, arguments)), stdin, folder)
    assert "Traceback" not in result.stderr, result.stderr
    assert (result.returncode != 0) == fails, result.stderr
    return result


@pytest.fixture
def run(tmp_path):
    """Run the command in a scratch folder. Any traceback fails the test, as does an unexpected status."""
    return functools.partial(run_checked, commands.in_this_process, tmp_path)


@pytest.fixture
def run_process(tmp_path):
    """`run` in a new process, for a test of start-up or of what one process leaves for the next."""
    return functools.partial(run_checked, commands.in_new_process, tmp_path)


@pytest.fixture
def saved(tmp_path):
    """`saved(name, content)` is the path of a new file. A name that ends in .gz is compressed."""

    def save(name, content):
        raw = content.encode() if isinstance(content, str) else content
        (tmp_path / name).write_bytes(gzip.compress(raw) if name.endswith(".gz") else raw)
        return tmp_path / name

    return save
