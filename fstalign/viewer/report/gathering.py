"""From a corpus and a model to everything that the page says."""

import itertools
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from fstalign.data.corpus import Corpus, sides_of
from fstalign.data.indexed import Shard
from fstalign.data.screening import unusable_pairs
from fstalign.decoding.error_rates import evaluate
from fstalign.formats.links.alignment import Alignment
from fstalign.formats.links.files import Gold
from fstalign.fst.trellis import Engine
from fstalign.support.types import Array
from fstalign.support.workers import Workers
from fstalign.training.trained import Trained
from fstalign.viewer.report.cards import BEAM, ReportInputs, gather_cards, why_no_lattices
from fstalign.viewer.report.content import Errors, Reason, Report, Skipped, Summary
from fstalign.viewer.report.survey import Survey, survey_corpus

_HISTOGRAM_BINS = 20
_SKIPPED_LINES_SHOWN = 10


def gather_report(
    inputs: ReportInputs, trained: Trained, engine: Engine, workers: Workers, shards: Iterable[Shard]
) -> Report:
    """The summary covers the whole corpus. `shards` are that corpus, indexed."""
    gold = inputs.gold_by_number
    survey = survey_corpus(trained.aligning(engine), shards, len(inputs.corpus), list(gold))
    errors = {number: _errors(survey.alignments[number], gold[number]) for number in gold}
    chosen = select_pairs(inputs.corpus, survey.confidence, errors, inputs.cards)
    missing = why_no_lattices()
    return Report(
        corpus=inputs.corpus.name,
        recipe=trained.recipe.name,
        trained_pairs=trained.pairs,
        direction=trained.direction,
        summary=_summary(inputs, survey),
        cards=gather_cards(
            inputs, trained, engine, workers, survey, errors, chosen, with_lattices=not missing
        ),
        beam=BEAM,
        why_no_lattices=missing,
    )


def _errors(links: Alignment, gold: Gold) -> Errors:
    return Errors(evaluate([links], [gold]).aer, len(links - gold.possible), len(gold.sure - links))


def _summary(inputs: ReportInputs, survey: Survey) -> Summary:
    aligned, gold = survey.aligned, list(inputs.gold_by_number.values())
    confidence = survey.confidence[aligned]
    words = [int(side.lengths[aligned].sum()) for side in sides_of(inputs.corpus)]
    return Summary(
        pairs=len(inputs.corpus),
        links=int(survey.links.sum()),
        words=words,
        unaligned_words=(words - survey.linked_words.sum(axis=0)).tolist(),
        median_confidence=float(np.median(confidence)) if len(aligned) else None,
        histogram=np.histogram(confidence, _HISTOGRAM_BINS, (0, 1))[0].tolist(),
        skipped=_skipped(inputs.corpus),
        scores=evaluate(survey.alignments.values(), gold) if gold else None,
    )


def _skipped(corpus: Corpus) -> list[Skipped]:
    return [
        Skipped(cause, int(mask.sum()), (np.flatnonzero(mask)[:_SKIPPED_LINES_SHOWN] + 1).tolist())
        for cause, mask in unusable_pairs(corpus).items()
        if mask.any()
    ]


_SPREAD_SHARE = 0.2  # ordinary pairs, without which the page would show only the model at its worst


def select_pairs(
    corpus: Corpus, confidence: Array, errors: Mapping[int, Errors], most: int
) -> dict[int, Reason]:
    """At most `most` pair numbers, each with why it is shown. `errors` covers the gold pairs."""
    aligned = np.flatnonzero(~np.isnan(confidence))
    if len(aligned) <= most:
        return dict.fromkeys(aligned.tolist(), "all")
    chosen: dict[int, Reason] = {}
    seen: set[tuple[bytes, ...]] = set()

    def unseen(numbers: Iterable[int]) -> Iterator[int]:
        """Skips repeats: one doubtful formula, said a thousand times, would fill the page."""
        for number in map(int, numbers):
            text = tuple(side.tokens_in(range(number, number + 1)).tobytes() for side in sides_of(corpus))
            if text not in seen:
                seen.add(text)
                yield number

    def take(numbers: Iterable[int], count: int, reason: Reason) -> None:
        chosen.update(dict.fromkeys(itertools.islice(unseen(numbers), count), reason))

    spread = int(most * _SPREAD_SHARE)
    faulty = [
        number for number in np.intersect1d(aligned, list(errors)).astype(int) if errors[number].aer > 0
    ]
    faulty.sort(key=lambda number: (-errors[number].aer, -errors[number].wrong - errors[number].missed))
    take(faulty, (most - spread) // 2, "worst")
    take(aligned[np.argsort(confidence[aligned], kind="stable")], most - spread - len(chosen), "unsure")
    for stretch in np.array_split(np.setdiff1d(aligned, list(chosen)), spread) if spread else ():
        take(stretch, 1, "spread")
    return chosen
