"""The sample text is model-written."""

import subprocess
import sys

import pytest
from hypothesis import given, settings, strategies as st
from icu4py.breakers import WordBreaker

from fstalign import Corpus, CorpusFile, FstalignError, read_corpus
from fstalign.data.corpus import offsets_of
from fstalign.data.segmenting import raw_tokens, token_spans
from fstalign.data.tokenization import tokenize_corpus
from fstalign.formats.markup import TAG

PIECES = [
    *"aZ1.,:' \t\xa0<>{}%&\"=/\u0301\u200b\u200e我のก👍\ud800",
    "<a b='",
    "</b>",
    "http://",
    "000",
    "%s",
]
TEXTS = st.text() | st.lists(st.sampled_from(PIECES), max_size=20).map("".join)


@pytest.mark.parametrize(
    ("text", "tokens"),
    [
        ("不明なオプション", "不明|な|オプション"),
        ("サーバーエラー", "サーバー|エラー"),
        ("ディレクトリを", "ディレクトリ|を"),
        ("ฉันรักภาษาไทย", "ฉัน|รัก|ภาษา|ไทย"),
        ("the cat\u200bsleeps ខ្ញុំ\u200bស្រឡាញ់", "the|cat|sleeps|ខ្ញុំ|ស្រឡាញ់"),
        ("Click <b>Save</b> for %s, {name} &amp; more", "Click|<b>|Save|</b>|for|%s|,|{name}|&amp;|more"),
        ("ng'ombe, well-known...", "ng'ombe|,|well|-|known|..."),
        ("👍🏽𠮷, a", "👍🏽|𠮷|,|a"),
        ("\u200fשלום\u200e! mot\u202f?", "שלום|!|mot|?"),
        ("3,50€ à 10:30, 1\u202f000,5", "3,50|€|à|10:30|,|1\u202f000,5"),
        ("20%ige 50% off", "20|%|ige|50|%|off"),
        ("%1$s:%(n)d/%-5.2f%% %1", "%1$s|:|%(n)d|/|%-5.2f|%%|%1"),
        ("{0}の{{ a.b }}と${c}{d, number}", "{0}|の|{{ a.b }}|と|${c}|{d, number}"),
        ("{one file}", "{|one|file|}"),
        ("(https://a.org/Café_(b)?c=1&amp;d).", "(|https://a.org/Café_(b)?c=1&amp;d|)|."),
        ("见www.a.cn/x。<i>me@a.org</i>", "见|www.a.cn/x|。|<i>|me@a.org|</i>"),
        ('un<g id="1" t="a > b">do</g>', 'un|<g id="1" t="a > b">|do|</g>'),
        ("a < b > c<3", "a|<|b|>|c|<|3"),
    ],
)
def test_the_rule(text, tokens):
    assert raw_tokens(text) == tokens.split("|")


@pytest.mark.parametrize(
    "tag",
    ["<br/>", "<br />", "</x:y >", "<a b='<c>' d=e f>", '<x\nid="1"/>', "<!-- a > b -->", "<1>", "<?p q?>"],
)
def test_a_tag_is_found_among_bare_brackets(tag):
    assert TAG.findall(f"a < b, 1<2 {tag} c > d <e@f.org> <") == [tag]


@settings(max_examples=300)
@given(TEXTS)
def test_tokens_are_the_text_in_order_and_only_the_invisible_is_lost(text):
    tokens, spans = raw_tokens(text), token_spans(text)
    assert [text[start:end] for start, end in spans] == tokens
    assert all(token and token == token.strip() for token in tokens)
    edges = [0, *(edge for span in spans for edge in span), len(text)]
    assert edges == sorted(edges)
    lost = "".join(text[start:end] for start, end in zip(edges[::2], edges[1::2], strict=True))
    assert not any(each.isprintable() for each in lost.replace(" ", ""))


@settings(max_examples=200)
@given(st.text("abZ19é,.;!?'- 我们学校のテ").filter(lambda text: ".." not in text))
def test_text_without_markup_is_cut_as_icu_cuts_it_whole(text):
    assert raw_tokens(text) == [word for word in WordBreaker(text, "root") if word.strip()]


@given(st.lists(st.tuples(TEXTS, TEXTS), max_size=5))
def test_a_corpus_is_cut_as_its_strings_are(pairs):
    corpus = tokenize_corpus(pairs * 2, "text", "both")
    assert list(corpus) == [tuple(map(raw_tokens, pair)) for pair in pairs * 2]
    for number, pair in enumerate(pairs):
        assert offsets_of(corpus[::-1], -1 - number) == tuple(map(token_spans, pair))


@pytest.mark.parametrize(
    ("raw", "pair"),
    [
        (True, (["a", ",", "b"], ["电脑", "真的", "，"])),
        ("source", (["a", ",", "b"], ["电脑真的，"])),
        ("target", (["a,", "b"], ["电脑", "真的", "，"])),
        ("neither", (["a,", "b"], ["电脑真的，"])),
    ],
)
def test_each_side_can_be_raw_alone(tmp_path, raw, pair):
    (tmp_path / "text").write_text("a, b ||| 电脑真的，\n", encoding="utf-8")
    assert list(read_corpus(tmp_path / "text", raw=raw)) == [pair]
    assert list(CorpusFile(tmp_path / "text", raw=raw)) == [pair]


def test_lists_of_tokens_in_a_file_are_left_as_given(tmp_path):
    (tmp_path / "text.jsonl").write_text('{"source": ["a,", "b c"], "target": "a, b"}\n')
    assert list(read_corpus(tmp_path / "text.jsonl", raw=True)) == list(Corpus([(["a,", "b c"], "a , b")]))


def test_the_side_that_is_not_cut_is_still_judged(tmp_path, caplog):
    (tmp_path / "text").write_text("Yes, please. ||| Oui, merci.\n" * 5)
    read_corpus(tmp_path / "text", raw="source")
    assert ["the target looks untokenised" in message for message in caplog.messages] == [True]


@pytest.mark.parametrize(
    ("options", "error"),
    [({"raw": "left"}, "unknown raw side"), ({"raw": True, "tokenize": True}, "only --raw")],
)
def test_bad_arguments_are_refused(options, error):
    with pytest.raises(FstalignError, match=error):
        CorpusFile("text", **options)


def test_only_raw_text_needs_icu(sample_path):
    script = (
        "import sys, fstalign; sys.modules['icu4py'] = None\n"
        "print(len(fstalign.read_corpus(sys.argv[1], raw='neither')))\n"
        "fstalign.read_corpus(sys.argv[1], raw=True)"
    )
    result = subprocess.run([sys.executable, "-c", script, sample_path], capture_output=True, text=True)
    assert result.stdout == "320\n"
    assert "FstalignError: cutting raw text needs icu4py. Run: pip install icu4py" in result.stderr
