"""Model 1 with a hidden split point in each generated word (Fraser and Marcu, 2005).

weight(choice c for word t) = sum over t's splits of lexicon(c, stem) * p(suffix | last letter of t) / (I + 1)
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from fstalign.corpus.splits import Suffixes
from fstalign.corpus.vocabulary import Vocabulary
from fstalign.inference.evidence import with_evidence
from fstalign.inference.trellis import Engine, Expectations, Trellis
from fstalign.lexicon.bitext import Batch, View
from fstalign.lexicon.cells import LinkValues
from fstalign.lexicon.lexicon import Lexicon
from fstalign.lexicon.stems import StemView, row_widths, uniform_suffixes
from fstalign.models.base import Model
from fstalign.models.lexical import LexicalModel, Sweeper
from fstalign.support.grids import Grids
from fstalign.support.types import Array, State


@dataclass(frozen=True)
class SplitOptions:
    pass


@dataclass(frozen=True)
class Split(LexicalModel):
    name = "split"
    Options = SplitOptions
    lexicon_given = "words, for stems"

    stems: Vocabulary
    suffixes: Suffixes

    @classmethod
    def problem_after(cls, options: Any, previous: type[Model] | None, previous_options: Any) -> str | None:
        if previous:
            return f"split has a lexicon of stems, so cannot follow {previous.name}. Make it the only stage."
        return None

    @classmethod
    def start(cls, options: Any, previous: Model, view: View) -> Self:
        suffixes = uniform_suffixes(view.generated.text.words)
        stem_view = StemView.of(view, suffixes)
        stems = stem_view.generated.vocabulary
        view.bitext.derived_views[view.direction, stems] = stem_view
        uniform = replace(previous.lexicon, base=1 / len(stems), null_base=1 / len(stems))
        return cls(options, uniform, stems, suffixes)

    def lexical_view(self, view: View) -> StemView:
        derived, key = view.bitext.derived_views, (view.direction, self.stems)
        if key not in derived:
            derived[key] = StemView.of(view, self.suffixes, self.stems)
        return derived[key]

    def by_choice(self, weights: LinkValues, batch: Batch) -> Grids:
        return self.lexical_view(batch.view).weigh(weights, self.suffixes, batch)[1]

    def trellis(self, batch: Batch, lexical: Grids) -> Trellis:
        choices = np.repeat(lexical.columns.astype(np.float32), lexical.rows)
        lexical.values[:] /= np.repeat(choices, row_widths(lexical))
        return Trellis(batch, lexical)

    def sweeper(self, view: View, engine: Engine) -> Sweeper:
        stems = self.lexical_view(view)
        weights = self.lexicon.weights(stems)

        def sweep(batch: Batch) -> tuple[Expectations, Grids]:
            by_split, by_word = stems.weigh(weights, self.suffixes, batch)
            found = engine.sweep(with_evidence(self.trellis(batch, by_word)))
            stems.share_out(found.posteriors, by_split, batch)
            return found._replace(by_column=by_split), by_split  # `statistics` needs them by split too

        return sweep

    def statistics(self, batch: Batch, found: Expectations) -> Array:
        stems = self.lexical_view(batch.view)
        return stems.ending_counts(stems.split_counts(found.by_column, batch))

    def updated(self, lexicon: Lexicon, statistics: Array) -> Self:
        return replace(self, lexicon=lexicon, suffixes=Suffixes.estimate(self.suffixes.endings, statistics))

    def describe(self) -> dict[str, Any]:
        return {**super().describe(), "stems": len(self.stems), "suffixes": len(self.suffixes.endings)}

    def state(self) -> State:
        return {"stems": self.stems.state(), "suffixes": self.suffixes.state()}

    @classmethod
    def load(
        cls, options: Any, stored: State, vocabularies: tuple[Vocabulary, Vocabulary], reverse: bool
    ) -> Self:
        stems = Vocabulary.restore(stored["parameters"]["stems"])
        lexicon = Lexicon.restore(stored["lexicon"], (vocabularies[0], stems), False)
        return cls(options, lexicon, stems, Suffixes.restore(stored["parameters"]["suffixes"]))
