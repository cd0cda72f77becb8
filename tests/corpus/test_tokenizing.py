"""The sample text is model-written."""

import pytest
from hypothesis import given, settings, strategies as st

from fstalign import Corpus, read_corpus
from fstalign.data.character_tokenizer import tokenized
from fstalign.data.corpus import offsets_of


@pytest.mark.parametrize(
    ("text", "tokens"),
    [
        ('"Well-known," she said...', '" Well-known , " she said ...'),
        ("L'eau coûte 3,50€ (the\u0301).", "L ' eau coûte 3,50 € ( the\u0301 ) ."),
        ("See https://example.org/a?b=1.", "See https://example.org/a?b=1 ."),
        ("我有3本book。", "我 有 3 本 book 。"),
        ("हिन्दी में। 👍🏽", "हिन्दी में । 👍🏽"),
    ],
)
def test_the_rule(text, tokens):
    assert tokenized([(text, "")], "text")[0][0] == tokens.split()


@settings(derandomize=True, deadline=None, database=None)
@given(st.text() | st.text("a1.-' \x1c\u0301\u0600\u200d我\r\n👍"))
def test_tokens_cover_the_text_and_offsets_find_them(text):
    corpus = tokenized([("first one", "x"), ("y", text)], "text")
    tokens = corpus[1][1]
    assert "".join(tokens) == "".join(text.split())
    assert [text[start:end] for start, end in offsets_of(corpus, 1)[1]] == tokens
    assert offsets_of(corpus[::-1], 0) == offsets_of(corpus, -1)


def test_offsets_count_from_the_start_of_each_side(tmp_path):
    (tmp_path / "text").write_text("Hi,  you ||| Salut!\n")
    assert offsets_of(read_corpus(tmp_path / "text", tokenize=True), 0) == (
        [(0, 2), (2, 3), (5, 8)],
        [(0, 5), (5, 6)],
    )
    assert offsets_of(Corpus([("a", "b")]), 0) is None


@pytest.mark.parametrize(
    ("line", "tokenize", "warning"),
    [
        ("Yes, please. ||| Oui .", False, "the source looks untokenised"),
        ("Yes . ||| 我们今天去学校看书", False, "the target seems to be written without spaces"),
        ("Yes, please. ||| Oui .", True, None),
        ("Mr. Li , yes . ||| 我们 今天 去 学校 。", False, None),
    ],
)
def test_raw_text_is_warned_of(tmp_path, caplog, line, tokenize, warning):
    (tmp_path / "text").write_bytes(f"{line}\n".encode() * 5)
    read_corpus(tmp_path / "text", tokenize=tokenize)
    assert [warning in message for message in caplog.messages] == ([True] if warning else [])
