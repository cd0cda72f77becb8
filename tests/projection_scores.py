"""How right tags and labels are on the public sets. The tests and the benchmark share it."""

import itertools
import random
import re
from collections import Counter, defaultdict
from pathlib import Path

import fstalign

TAG_SETS = ["markup-en-de", "markup-en-zh"]
PLACEHOLDER_SETS = ["placeholders-en-de", "placeholders-en-ja"]
CATALOGUES = {
    **dict.fromkeys(["fr", "ru", "ko", "zh_CN"], ("*-15",)),
    "tr": ("*-15", "bfd", "binutils", "gas", "ld"),
}
"""The installed catalogues that are scored, by language. PostgreSQL's names end in its version."""
LABEL_SETS = ["ner-en-de", "opinion-en-ru", "slots-en-tr", "slots-en-zh"]
DOUBTFUL = 0.7
"""The confidence under which the manual says to check a tag."""
CODE = re.compile(r'<x id="\d+"/>')
_PRINTF = re.compile(r"%(?:(\d+)\$)?[-+#0]*\d*(?:\.\d+)?(?:ll|l|z|h|j)?[sdiuxXcfgm]")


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


def placeholder_set(data, name):
    """Each message's source and reference."""
    sources = (line.split(" ||| ")[0] for line in lines_of(data / "markup" / f"{name}.txt"))
    return list(zip(sources, lines_of(data / "markup" / f"{name}.target"), strict=True))


def catalogue_set(language, patterns):
    """The same for 3,000 one-line messages of the installed gettext catalogues. Each `%s` becomes a code."""
    import polib

    def coded(text):
        numbers = itertools.count(1)
        return _PRINTF.sub(lambda found: f'<x id="{found[1] or next(numbers)}"/>', text)

    folder, messages = Path("/usr/share/locale") / language / "LC_MESSAGES", {}
    for path in sorted(path for pattern in patterns for path in folder.glob(f"{pattern}.mo")):
        for entry in polib.mofile(path):
            source, target = entry.msgid.strip(), entry.msgstr.strip()
            if (
                target in ("", source)
                or len(source) > 200
                or re.search(r"[\n\t<>&]|  ", f"{source}|{target}")
            ):
                continue
            source, target = coded(source), coded(target)
            if "%" not in source + target and sorted(CODE.findall(source)) == sorted(CODE.findall(target)):
                messages[source] = target
    shuffled = list(messages.items())
    random.Random(0).shuffle(shuffled)
    return shuffled[:3000]


def without_codes(reference, has_gaps):
    """With gaps, the spaces around each code stay. Otherwise they close up, as in a machine translation."""
    text = CODE.sub("", reference)
    return text if has_gaps else re.sub(" +", " ", text).strip()


def spelling(text, counts_spaces):
    """The text without spaces, except those between a code and a letter or digit if they count."""
    if counts_spaces:
        text = re.sub(r"(?<=[^\W_])\s+(?=<x )|(?<=/>)\s+(?=[^\W_])", "\0", text)
    return "".join(text.split())


def judged_placeholders(messages, has_gaps, recipe="default", threads=None):
    """Each message with a code as (output, reference), and each code as (is in its place, confidence)."""
    pairs = [(source, without_codes(reference, has_gaps)) for source, reference in messages]
    aligner = fstalign.train(fstalign.without_tags(pairs), recipe, threads=threads, keep_index=True)
    outputs, codes = [], []
    for target, (_, reference) in zip(aligner.place_tags(pairs), messages, strict=True):
        outputs += [(target.text, reference)] * bool(CODE.search(reference))
        for tag, confidence in zip(target.tags, target.confidences, strict=True):
            if CODE.fullmatch(tag):
                found, wanted = (spelling(CODE.sub("", text.split(tag)[0]), False) for text in outputs[-1])
                codes.append((found == wanted, confidence))
    return outputs, codes


def percent_spelled_alike(outputs, counts_spaces):
    alike = [spelling(found, counts_spaces) == spelling(wanted, counts_spaces) for found, wanted in outputs]
    return 100 * sum(alike) / len(alike)


def percent_doubtful(judged):
    return 100 * sum(confidence < DOUBTFUL for _, confidence in judged) / len(judged)


def mistakes(judged):
    return [own for own in judged if not own[0]]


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
