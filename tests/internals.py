"""Ways into the package's inner types, for tests that look below the public interface."""

from fstalign.data.bitext import Bitext
from fstalign.data.corpus import sides_of
from fstalign.data.executor import LocalExecutor
from fstalign.data.inputs import CorpusReader
from fstalign.data.normalising import TextOptions
from fstalign.data.sides import known_sides, new_sides
from fstalign.support.workers import Workers
from fstalign.training.gold import Supervision
from fstalign.training.run import Training


def bitext_of(corpus, options=None, vocabularies=None):
    """Without `vocabularies`, the text supplies its own."""
    written, options = sides_of(corpus), options or TextOptions()
    sides = known_sides(written, options, vocabularies) if vocabularies else new_sides(written, options)
    return Bitext(*sides, Workers())


def trained_with_bitext(corpus, recipe, direction="both", gold=(), **training):
    run = Training(recipe, direction, LocalExecutor(Workers()), **training).run
    trained, indexed = run(CorpusReader(corpus), Supervision(gold))
    return trained, indexed.resident.bitext
