"""Kernels cached by one version of the package are never run by another."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import fstalign

UNITS = """
from typing import NamedTuple

UNIT = 10

class Before(NamedTuple):
    count: int

def made():
    return Before(3)
"""
KERNEL = """
from fstalign.compiled.kernels import kernel
from fstalign.units import UNIT

@kernel
def scaled(value):
    return value.count * UNIT
"""
PROGRAM = """
from fstalign.sums.scaling import scaled
from fstalign.units import made
print(scaled(made()), "loaded" if scaled.stats.cache_hits else "compiled")
"""
RENAME_PRIVATE_METHODS = """
import inspect, re
from numba.core import caching, dispatcher
source = re.sub(r"\\b(_load_overload|_index_key|_guard_against)", r"_new\\1", inspect.getsource(caching))
exec(source, vars(caching))
dispatcher.FunctionCache = caching.FunctionCache
"""


class Install:
    """A copy of the package's kernel machinery, with one small kernel that reads another file."""

    def __init__(self, folder, cache=None):
        self.package, self.cache = folder / "fstalign", cache
        original, skipped = Path(fstalign.__file__).parent, shutil.ignore_patterns("__pycache__")
        shutil.copytree(original / "compiled", self.package / "compiled", ignore=skipped)
        (self.package / "sums").mkdir()
        for name, text in {"__init__.py": "", "units.py": UNITS, "sums/scaling.py": KERNEL}.items():
            (self.package / name).write_text(text)

    def run(self, before="", after="", **variables):
        environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
        environment |= variables | ({"NUMBA_CACHE_DIR": str(self.cache)} if self.cache else {})
        command = [sys.executable, "-B", "-c", before + PROGRAM + after]
        result = subprocess.run(
            command, cwd=self.package.parent, env=environment, capture_output=True, text=True
        )
        assert result.returncode == 0, result.stderr
        return result.stdout.strip()

    def upgrade(self, old, new):
        """The file keeps its size and its date."""
        path = self.package / "units.py"
        before = path.stat()
        path.write_text(path.read_text().replace(old, new))
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
        assert path.stat().st_size == before.st_size

    def cached_files(self):
        return set((self.cache or self.package).rglob("*.nb[ic]"))


@pytest.fixture(params=["beside the source", "in NUMBA_CACHE_DIR"])
def install(request, tmp_path):
    return Install(tmp_path, tmp_path / "cache" if "NUMBA" in request.param else None)


@pytest.mark.parametrize(("old", "new", "answer"), [("= 10", "= 20", 60), ("Before", "Latest", 30)])
def test_an_upgrade_replaces_the_cached_kernels(install, old, new, answer):
    assert install.run() == "30 compiled"
    stale = install.cached_files()
    install.upgrade(old, new)
    assert install.run() == f"{answer} compiled"
    assert len(install.cached_files()) == 2 and not install.cached_files() & stale


def test_an_edit_to_a_file_that_a_kernel_does_not_import_compiles_nothing(install):
    install.run()
    (install.package / "other.py").write_text("UNIT = 20")
    assert install.run() == "30 loaded"


def test_an_edit_reaches_a_kernel_through_the_files_between(install):
    (install.package / "between.py").write_text("from fstalign import (\n    units,\n)\nUNIT = units.UNIT")
    (install.package / "sums" / "scaling.py").write_text(KERNEL.replace("fstalign.units", "fstalign.between"))
    assert install.run() == "30 compiled"
    install.upgrade("= 10", "= 20")
    assert install.run() == "60 compiled"


def test_a_warm_start_skips_numbas_setup_and_a_new_numba_replaces_the_files(tmp_path):
    install = Install(tmp_path)
    install.run()
    stale = install.cached_files()
    assert install.run(after="import sys; assert 'numba.np.linalg' not in sys.modules") == "30 loaded"
    assert install.run("import numba; numba.__version__ += '.1'") == "30 compiled"
    assert len(install.cached_files()) == 2 and not install.cached_files() & stale


def test_files_of_the_first_release_go_even_if_their_module_has_moved(install):
    install.run()
    (install.package / "sums").rename(install.package / "former")
    for path in install.cached_files():
        folder = path.parent if install.cache else install.package / "former" / "__pycache__"
        (folder / path.name).rename(folder / f"scaling.scaled-5.py311{path.suffix}")
    stale = install.cached_files()
    (install.package / "sums").mkdir()
    (install.package / "former" / "scaling.py").rename(install.package / "sums" / "scaling.py")
    assert install.run() == "30 compiled"
    assert len(stale) == 2 and not install.cached_files() & stale


def test_a_shared_cache_keeps_what_belongs_to_others(tmp_path):
    ours, theirs = (Install(tmp_path / name, tmp_path / "cache") for name in ("ours", "theirs"))
    theirs.upgrade("= 10", "= 20")
    theirs.run()
    ours.run(NUMBA_CPU_NAME="generic")
    (tmp_path / "cache" / "sums_0123").mkdir()
    (tmp_path / "cache" / "sums_0123" / "stranger.work-1.py311.nbi").touch()
    others = {path: path.read_bytes() for path in ours.cached_files()}
    assert ours.run() == "30 compiled"
    assert len(others) == 5 and {path: path.read_bytes() for path in others} == others


def test_a_numba_without_the_private_methods_still_caches_safely(tmp_path):
    install = Install(tmp_path)
    assert [install.run(RENAME_PRIVATE_METHODS) for _ in range(2)] == ["30 compiled", "30 loaded"]
    stale = install.cached_files()
    install.upgrade("= 10", "= 20")
    assert install.run(RENAME_PRIVATE_METHODS) == "60 compiled"
    assert not install.cached_files() & stale


def test_kernels_run_with_nowhere_to_cache_them(tmp_path):
    install = Install(tmp_path)
    read_only = (
        "import numba, tempfile\ndef refuse(**_): raise PermissionError\ntempfile.TemporaryFile = refuse"
    )
    assert install.run(read_only, XDG_CACHE_HOME=str(tmp_path)) == "30 compiled"
    assert not list(tmp_path.rglob("*.nb[ic]"))
