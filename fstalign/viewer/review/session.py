"""What the page can ask for. Each action takes a JSON object and gives one."""

import logging
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, TypeAlias

from fstalign.data.corpus import Corpus
from fstalign.data.tokenization import tokenize_pair
from fstalign.formats.links.alignment import Alignment
from fstalign.formats.links.known import KnownLinks
from fstalign.formats.links.records import GoldPair
from fstalign.formats.writing import write_atomically
from fstalign.fst.constraints import Restriction, describe, parse_constraint
from fstalign.fst.trellis import Engine
from fstalign.support.errors import FstalignError, unknown_name
from fstalign.support.text import visible
from fstalign.support.workers import Workers
from fstalign.training.trained import Trained, model_bytes
from fstalign.viewer.review.drafts import Draft, pair_fields, pair_key, parsed_pair, showable
from fstalign.viewer.review.finding import ORDERS, CorpusSearch, Offers
from fstalign.viewer.review.learning import FEWEST_TO_TELL, Learner
from fstalign.viewer.review.solving import Solver
from fstalign.viewer.review.store import Store

Message: TypeAlias = dict[str, Any]

# The page chooses from this list and the user's own, because a grammar's name can be a file to run.
_GRAMMARS = "monotone", "max_fertility:1", "max_fertility:2", "max_jump:2", "max_jump:4"
_PAIRS_A_PAGE, _WORDS_LISTED = 30, 120


class ConflictError(FstalignError):
    """The pair has changed since the tab that asks last saw it."""


class Session:
    def __init__(
        self,
        corpus: Corpus,
        store: Store,
        output: Path,
        trained: Trained,
        engine: Engine,
        workers: Workers,
        grammars: Sequence[Restriction] = (),
    ) -> None:
        self._corpus, self._store, self._output = corpus, store, output
        self._solver, self._learner = Solver(trained, engine), Learner(trained, corpus, engine, workers)
        self._offers, self._search = (
            Offers(corpus, trained, engine, workers, trained.seed),
            CorpusSearch(corpus),
        )
        self._own_grammars = {describe([each]): each for each in grammars}
        self._learning: Message = {"state": "idle"}
        self._is_learning = threading.Lock()

    @property
    def actions(self) -> Mapping[str, Callable[[Message], Message]]:
        pairs = self.start, self.open, self.advance, self.edit, self.accept, self.withdraw
        others = self.explain, self.lattice, self.pairs, self.learn, self.learning
        return {action.__name__: action for action in (*pairs, *others)}

    def warm_up(self) -> None:
        """Load the kernels and rank the first pool now, so that the first click does not wait for them."""
        for number, _ in self._offers.numbers(ORDERS[0], 0):
            self._solver.solve(self._pair(number), KnownLinks(Alignment("0-0")))
            break

    def start(self, request: Message) -> Message:
        """The facts that never change, and the pair that the tab, or else the last run, was at."""
        trained = self._learner.trained
        with self._store.locked():
            current = parsed_pair(request["pair"]) if request.get("pair") else self._store.progress.current
            return {
                "corpus": visible(Path(self._corpus.name).name),
                "pairs": len(self._corpus),
                "recipe": visible(trained.recipe.name),
                "gold": visible(str(self._store.path)),
                "output": visible(str(self._output)),
                "grammars": list(dict.fromkeys([*self._own_grammars, *_GRAMMARS])),
                "orders": ORDERS,
                "fewest_to_tell": FEWEST_TO_TELL,
                "view": self._opened(current) if current else self._next(ORDERS[0]),
            }

    def open(self, request: Message) -> Message:
        """A pair by its `number` in the corpus, its place among the `accepted`, its `text` or its tokens."""
        with self._store.locked():
            if "number" in request:
                pair = self._pair(_index(request, "number", len(self._corpus)))
            elif "accepted" in request:
                pair = self._store.entries[_index(request, "accepted", len(self._store.entries))].pair
            elif "text" in request:
                texts = (str(_field(request, "text", dict).get(side, "")) for side in ("source", "target"))
                source, target = tokenize_pair(next(texts), next(texts), self._solver.trained.recipe.text.raw)
                pair = parsed_pair({"source": source, "target": target})
            else:
                pair = parsed_pair(request.get("pair"))
            return self._opened(showable(pair))

    def advance(self, request: Message) -> Message:
        """The next pair in the given `order`. The `pair` that is left, if it is not accepted, is skipped."""
        with self._store.locked():
            skipped = self._store.progress.skipped
            if request.get("pair") and not self._store.accepted(pair := parsed_pair(request["pair"])):
                skipped[:] = dict.fromkeys([*skipped, pair_key(pair)])
            return self._next(_field(request, "order", str))

    def edit(self, request: Message) -> Message:
        """Store a draft. With `solve`, its links are first solved again under its marks."""
        pair, draft = _pair_and_draft(request)
        solution = self._solver.solve(pair, draft.known, self._grammars(draft))
        if request.get("solve"):
            draft = draft.with_links(solution.links)
        with self._store.locked():
            self._check_revision(pair, request)
            self._store.keep_draft(pair, draft)
            return self._view(pair, draft, solution.percents)

    def accept(self, request: Message) -> Message:
        pair, draft = _pair_and_draft(request)
        with self._store.locked():
            self._check_revision(pair, request)
            self._store.accept(pair, draft)
            return self._status(pair, draft)

    def withdraw(self, request: Message) -> Message:
        pair, draft = _pair_and_draft(request)
        with self._store.locked():
            self._check_revision(pair, request)
            self._store.withdraw(pair, draft)
            return self._status(pair, draft)

    def explain(self, request: Message) -> Message:
        pair, draft = _pair_and_draft(request)
        return self._solver.explanation(pair, draft, self._grammars(draft), *_word(request, pair))

    def lattice(self, request: Message) -> Message:
        pair, draft = _pair_and_draft(request)
        return {"svg": self._solver.lattice(pair, draft.known, self._grammars(draft), *_word(request, pair))}

    def pairs(self, request: Message) -> Message:
        """From the `first` on, some pairs that hold the `query`, or without one some accepted pairs."""
        first = _field(request, "first", int)
        if request.get("query") is None:
            return self._accepted_list(first)
        return self._found_list(_field(request, "query", str), first)

    def _found_list(self, query: str, first: int) -> Message:
        found = self._search.find(query)
        with self._store.locked():
            accepted = {entry.key for entry in self._store.entries}
        rows = []
        for number in found.numbers[first:][:_PAIRS_A_PAGE].tolist():
            pair = self._pair(number)
            marked = [visible(word) for word in (*pair.source, *pair.target) if word in found.words]
            rows.append(
                {**_listed(pair, pair_key(pair) in accepted), "open": {"number": number}, "found": marked}
            )
        return {"total": len(found.numbers), "rows": rows}

    def _accepted_list(self, first: int) -> Message:
        with self._store.locked():
            entries = list(enumerate(self._store.entries))[::-1]
        shown = entries[first:][:_PAIRS_A_PAGE]
        rows = [
            {**_listed(each.pair, True), "open": {"accepted": place}, "found": []} for place, each in shown
        ]
        return {"total": len(entries), "rows": rows}

    def learn(self, request: Message) -> Message:
        """Start learning, unless it has begun. `learning` tells how it goes."""
        if self._is_learning.acquire(blocking=False):
            self._learning = {"state": "running", "done": 0, "steps": 1}
            threading.Thread(target=self._learn_and_report, daemon=True).start()
        return self._learning

    def learning(self, request: Message) -> Message:
        return self._learning

    def _learn_and_report(self) -> None:
        outcome = {"state": "failed", "error": "learning stopped on a fault. The terminal has the details."}
        try:
            outcome = self._learned()
        except FstalignError as error:
            outcome["error"] = str(error)
        finally:
            self._learning = outcome
            self._is_learning.release()

    def _learned(self) -> Message:
        def report(done: int, steps: int) -> None:
            self._learning = {"state": "running", "done": done, "steps": steps}

        with self._store.locked():
            entries = self._store.entries
        pairs = Corpus((entry.pair[:2] for entry in entries), str(self._store.path))
        tuned, judgement = self._learner.learn(pairs, [entry.gold for entry in entries], report)
        with write_atomically(self._output) as stream:
            stream.write(model_bytes(tuned))
        logging.getLogger("fstalign").info("wrote %s", self._output)
        is_used = bool(judgement and judgement.after < judgement.before)
        self._solver = replace(self._solver, trained=tuned if is_used else self._learner.trained)
        return {
            "state": "done",
            "pairs": len(entries),
            "is_used": is_used,
            "judgement": judgement and asdict(judgement),
        }

    def _pair(self, number: int) -> GoldPair:
        source, target = self._corpus[number]
        return GoldPair(tuple(source), tuple(target), number + 1)

    def _grammars(self, draft: Draft) -> list[Restriction]:
        if draft.grammar in self._own_grammars:
            return [self._own_grammars[draft.grammar]]
        if draft.grammar and draft.grammar not in _GRAMMARS:
            raise unknown_name("grammar", draft.grammar, [*self._own_grammars, *_GRAMMARS])
        return [parse_constraint(draft.grammar)] if draft.grammar else []

    def _check_revision(self, pair: GoldPair, request: Message) -> None:
        if not request.get("overwrite") and request.get("revision") != self._store.revision(pair):
            raise ConflictError("this pair was changed in another tab, or in the gold file.")

    def _next(self, order: str) -> Message:
        """Skipped pairs come round again once there are no others."""
        accepted, skipped = {entry.key for entry in self._store.entries}, self._store.progress.skipped
        while True:
            passed = accepted.union(skipped)
            for number, reason in self._offers.numbers(order, len(passed)):
                if pair_key(pair := self._pair(number)) not in passed:
                    return {**self._opened(pair), "reason": reason}
            if not skipped:
                return {"pair": None, "accepted_pairs": len(self._store.entries)}
            skipped.clear()

    def _opened(self, pair: GoldPair) -> Message:
        """The pair as it was left: its draft, or its accepted links, or else the model's."""
        entry = self._store.accepted(pair)
        stored = self._store.draft(pair) or (entry and Draft.of_gold(entry.gold))
        draft = stored or Draft()
        try:
            solution = self._solver.solve(pair, draft.known, self._grammars(draft))
        except FstalignError:  # The draft was made with another model, or with a grammar that is gone.
            draft, solution = replace(draft, grammar=""), self._solver.solve(pair, KnownLinks())
        self._store.progress.current = pair
        self._store.save_progress()
        return self._view(pair, draft if stored else draft.with_links(solution.links), solution.percents)

    def _view(self, pair: GoldPair, draft: Draft, percents: Message) -> Message:
        return {
            "pair": pair_fields(pair),
            "source": list(map(visible, pair.source)),
            "target": list(map(visible, pair.target)),
            "draft": draft.fields(),
            **percents,
            **self._status(pair, draft),
        }

    def _status(self, pair: GoldPair, draft: Draft) -> Message:
        entry = self._store.accepted(pair)
        return {
            "status": "new" if entry is None else "accepted" if entry.gold == draft.gold else "changed",
            "revision": self._store.revision(pair),
            "accepted_pairs": len(self._store.entries),
        }


def _field(request: Message, name: str, kind: type) -> Any:
    if type(request.get(name)) is not kind:
        raise FstalignError(f"the request's {name!r} is missing or malformed. Reload the page.")
    return request[name]


def _index(request: Message, name: str, count: int) -> int:
    if not 0 <= _field(request, name, int) < count:
        raise FstalignError(f"the request's {name!r} is out of range. Reload the page.")
    return request[name]


def _pair_and_draft(request: Message) -> tuple[GoldPair, Draft]:
    pair = parsed_pair(request.get("pair"))
    return pair, Draft.parse(request.get("draft"), pair)


def _word(request: Message, pair: GoldPair) -> tuple[str, int]:
    """The direction that generates the word, and its position."""
    direction, words = (
        ("reverse", pair.source) if request.get("side") == "source" else ("forward", pair.target)
    )
    return direction, _index(request, "position", len(words))


def _listed(pair: GoldPair, is_accepted: bool) -> Message:
    source, target = (list(map(visible, side[:_WORDS_LISTED])) for side in pair[:2])
    return {"line": pair.line, "source": source, "target": target, "is_accepted": is_accepted}
