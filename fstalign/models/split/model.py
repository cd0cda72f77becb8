"""Model 1 with a hidden split point in each generated word (Fraser and Marcu, 2005).

weight(choice c for word t) = sum over t's splits of lexicon(c, stem) * p(suffix | last letter of t) / (I + 1)
"""

from dataclasses import dataclass, replace
from typing import Any, Self

from fstalign.compiled.grids import Grids
from fstalign.data.bitext import Batch, View
from fstalign.data.normalising import Suffixes
from fstalign.data.vocabulary import Vocabulary
from fstalign.fst.masking import masked
from fstalign.fst.trellis import Engine, Expectations, Trellis, with_evidence
from fstalign.lexicon.cells import LinkValues
from fstalign.lexicon.lexicon import Lexicon
from fstalign.models.base import Model, Supports
from fstalign.models.lexical import LexicalModel, Sweeper
from fstalign.models.split.stems import StemView, uniform_suffixes
from fstalign.support.errors import FstalignError
from fstalign.support.types import Array, State


@dataclass(frozen=True)
class SplitOptions:
    pass


@dataclass(frozen=True)
class Split(LexicalModel):
    name = "split"
    Options = SplitOptions
    supports = Supports.NOTHING

    stems: Vocabulary
    suffixes: Suffixes

    @classmethod
    def check_previous(cls, options: Any, previous: type[Model] | None, previous_options: Any) -> None:
        if previous:
            raise FstalignError(
                f"split has a lexicon of stems, so cannot follow {previous.name}. Make it the only stage."
            )

    @classmethod
    def start(cls, options: Any, previous: Model, view: View) -> Self:
        suffixes = uniform_suffixes(view.generated.text.words)
        stem_view = StemView.of(view, suffixes)
        stems = stem_view.generated.vocabulary
        view.bitext.derived((view.direction, stems), lambda: stem_view)
        uniform = replace(previous.lexicon, base=1 / len(stems), null_base=1 / len(stems))
        return cls(options, uniform, stems, suffixes)

    def lexical_view(self, view: View) -> StemView:
        return view.bitext.derived(
            (view.direction, self.stems), lambda: StemView.of(view, self.suffixes, self.stems)
        )

    def by_choice(self, weights: LinkValues, batch: Batch) -> Grids:
        return self.lexical_view(batch.view).weigh(weights, self.suffixes, batch)[1]

    def trellis(self, batch: Batch, lexical: Grids) -> Trellis:
        lexical.values[:] /= lexical.spread(batch.given_lengths + 1)
        return Trellis(batch, lexical)

    def sweeper(self, view: View, engine: Engine) -> Sweeper:
        stems = self.lexical_view(view)
        weights = self.lexicon.weights(stems)

        def sweep(batch: Batch) -> tuple[Expectations, Grids]:
            by_split, by_word = stems.weigh(weights, self.suffixes, batch)
            found = engine.sweep(masked(with_evidence(self.trellis(batch, by_word))))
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
