"""From a corpus and a model to everything that the page says."""

import numpy as np

from fstalign.corpus.corpus import Corpus, sides_of
from fstalign.corpus.screening import unusable_pairs
from fstalign.inference.trellis import Engine
from fstalign.jobs.shards import Shard, local_shards
from fstalign.links.alignment import Alignment
from fstalign.links.files import Gold
from fstalign.links.metrics import evaluate
from fstalign.render.report.content import Errors, Report, Skipped, Summary
from fstalign.support.workers import Workers
from fstalign.trained.trained import Trained
from fstalign.workbench.report.cards import BEAM, gather_cards, why_no_lattices
from fstalign.workbench.report.inputs import Inputs
from fstalign.workbench.report.selection import select_pairs
from fstalign.workbench.report.survey import Survey, survey_corpus

_HISTOGRAM_BINS = 20
_SKIPPED_LINES_SHOWN = 10


def gather_report(
    inputs: Inputs, trained: Trained, engine: Engine, workers: Workers, indexed: Shard | None = None
) -> Report:
    """The summary covers the whole corpus. `indexed` is the shard that training made of it, if any."""
    shards = [indexed] if indexed else local_shards(trained, inputs.corpus, workers)
    gold = inputs.gold_by_number
    survey = survey_corpus(trained, shards, engine, len(inputs.corpus), list(gold))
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


def _summary(inputs: Inputs, survey: Survey) -> Summary:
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
