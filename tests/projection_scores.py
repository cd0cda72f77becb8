"""How right tags and labels are on the public sets. The tests and the benchmark share it."""

import re
from collections import Counter, defaultdict

import fstalign

TAG_SETS = ["markup-en-de", "markup-en-zh"]
LABEL_SETS = ["ner-en-de", "opinion-en-ru", "slots-en-tr", "slots-en-zh"]
DOUBTFUL = 0.7
"""The confidence under which the manual says to check a tag."""


def lines_of(path):
    return path.read_text(encoding="utf-8").removesuffix("\n").split("\n")


def marked(text):
    """Each element as (tag, its text), and each empty tag as (tag, the text before it), spaces aside."""
    pairs, empty, opened, plain = [], [], [], ""
    for number, piece in enumerate(re.split(r"(<[^<>]+>)", text)):
        if number % 2 == 0:
            plain += "".join(piece.split())
        elif piece.endswith("/>"):
            empty.append((piece, plain))
        elif not piece.startswith("</"):
            opened.append((piece, len(plain)))
        elif opened:
            tag, start = opened.pop()
            pairs.append((tag, plain[start:]))
    return pairs, empty


def judged_tags(data, name, recipe="default", threads=None):
    """For the pairs of tags, and then for the empty tags, a list of (whether it is right, confidence)."""
    corpus = fstalign.CorpusFile(data / "markup" / f"{name}.txt")
    aligner = fstalign.train(fstalign.without_tags(corpus), recipe, threads=threads, keep_index=True)
    judged = [], []
    for target, reference in zip(
        aligner.place_tags(corpus), lines_of(data / "markup" / f"{name}.target"), strict=True
    ):
        confidences = defaultdict(lambda: 1.0)  # Tags that are spelled alike share their lowest.
        for tag, confidence in zip(target.tags, target.confidences, strict=True):
            confidences[tag] = min(confidences[tag], confidence)
        for results, found, wanted in zip(
            judged, marked(target.text), map(Counter, marked(reference)), strict=True
        ):
            for item in found:
                results.append((wanted[item] > 0, confidences[item[0]]))
                wanted[item] -= 1
    return judged


def percent_right(judged):
    return 100 * sum(is_right for is_right, _ in judged) / len(judged)


def exact_spans(sentences):
    spans = []
    for number, labels in enumerate(sentences):
        for place, (before, label) in enumerate(zip(["O", *labels], labels, strict=False)):
            if label[0] == "I" and before[1:] == label[1:]:
                spans[-1][-1] = place
            elif label != "O":
                spans.append([number, label[2:], place, place])
    return set(map(tuple, spans))


def label_scores(data, name, recipe="default", threads=None):
    """The F1 of exact spans from the posteriors, and from the links."""
    corpus = fstalign.read_corpus(data / "spans" / f"{name}.txt", raw="neither")
    source, target = (
        [line.split() for line in lines_of(data / "spans" / f"{name}.{side}")]
        for side in ("source", "target")
    )
    aligner = fstalign.train(corpus, recipe, threads=threads, keep_index=True)
    by_links = map(fstalign.project, source, aligner.align_corpus(corpus), map(len, target))
    wanted, found = exact_spans(target), map(exact_spans, [aligner.project_labels(corpus, source), by_links])
    return [200 * len(own & wanted) / (len(own) + len(wanted)) for own in found]
