"""The commands that put links to use: tags, project, lexicon and phrases."""

from contextlib import nullcontext
from typing import Annotated

import typer

import fstalign
from fstalign.cli import arguments
from fstalign.cli.arguments import Choice, Output, open_output, with_groups
from fstalign.cli.reading import CorpusFlags, OptionalCorpusFlags
from fstalign.cli.training import RunFlags, TrainingFlags
from fstalign.formats.streams import STANDARD_STREAM
from fstalign.formats.writing import write_atomically
from fstalign.support.errors import FstalignError
from fstalign.support.types import is_reverse


@with_groups
def tags(
    context: typer.Context,
    reading: CorpusFlags,
    training: TrainingFlags,
    running: RunFlags,
    model: arguments.SavedModel = None,
    output: arguments.Output = STANDARD_STREAM,
    form: Annotated[
        arguments.Choice,
        typer.Option(
            "--format",
            metavar="same|text|jsonl",
            help="The input file with new targets, a line for each target, or records with confidences.  "
            "[default: same if -o has the input's suffix, else text]",
            show_default=False,
        ),
    ] = "text",
    mark_below: Annotated[
        float | None,
        typer.Option(metavar="P", help="Mark a unit for review if a tag's confidence is lower, such as 0.7."),
    ] = None,
    templates: arguments.Templates = None,
) -> None:
    """Put each source's tags into its translation, and write the file back. Without -m, train first."""
    from fstalign.tasks.tag_files import output_format

    options, corpus = running.options(), reading.open()
    is_given = getattr(context.get_parameter_source("form"), "name", None) != "DEFAULT"
    chosen = output_format(corpus, output, form if is_given else None, mark_below)
    kept = [*([] if chosen == "same" else reading.files), *training.files, model]
    with (
        nullcontext() if model else training.checkpoint_for(output) as checkpoint,
        write_atomically(output, kept) as stream,
    ):
        if model:
            aligner = training.load(model, templates, **options)
        else:
            words = fstalign.without_tags(corpus)
            aligner = training.train(words, templates, checkpoint=checkpoint, keep_index=True, **options)
        aligner.write_tags(corpus, stream, format=chosen, mark_below=mark_below)


@with_groups
def project(
    reading: CorpusFlags,
    labels: Annotated[
        str,
        typer.Option(metavar="FILE", help="A label for each source word, such as B-PER, or character spans."),
    ],
    training: TrainingFlags,
    running: RunFlags,
    links: Annotated[
        str | None,
        typer.Option(
            "--links", "-l", metavar="FILE", help="Use these links instead of aligning; - is standard input."
        ),
    ] = None,
    model: arguments.SavedModel = None,
    labels_format: Annotated[
        str | None,
        typer.Option(
            metavar="FORMAT", help="lines, conll, numbered, conllu, jsonl or spans.  [default: detect]"
        ),
    ] = None,
    labels_column: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="The labels' column from 1, CoNLL-U field such as xpos, or JSON key."
        ),
    ] = None,
    label_names: Annotated[
        str | None, typer.Option(metavar="O,B-PER,...", help="The names of integer labels, from 0.")
    ] = None,
    direction: Annotated[
        str,
        typer.Option(metavar="forward|reverse", help="Reverse carries the target's labels to the source."),
    ] = "forward",
    max_gap: Annotated[
        int,
        typer.Option(
            metavar="N", min=0, help="With --links, the most words in a row that a span may bridge."
        ),
    ] = 2,
    output: arguments.Output = STANDARD_STREAM,
    templates: arguments.Templates = None,
) -> None:
    """Carry token labels or character spans to the translation. Without --links or -m, train first."""
    from fstalign.formats.links.files import linked_pairs
    from fstalign.tasks.labels import LabelFile
    from fstalign.tasks.projection import by_links, by_posteriors

    if links and (model or templates or training != TrainingFlags()):
        raise FstalignError("--links takes the place of a model. Drop it, or -m and the flags of training.")
    reverse, names = is_reverse(direction), label_names.replace(",", " ").split() if label_names else None
    with (
        nullcontext() if links or model else training.checkpoint_for(output) as checkpoint,
        open_output(output, [links, labels, model, *reading.files, *training.files]) as stream,
    ):
        file = LabelFile(labels, labels_format, labels_column, names)
        if links:
            whole = reading.open(file.counts_characters and "neither").read()
            pairs = by_links(whole, (pair.links for pair in linked_pairs(links, whole)), reverse, max_gap)
        elif model:
            aligner = training.load(model, templates, **running.options())
            chunks = reading.open(aligner.raw or file.counts_characters).chunks(running.threads)
            pairs = by_posteriors(chunks, aligner.posteriors_stream, reverse)
        else:
            options = {**running.options(), "checkpoint": checkpoint, "keep_index": True}
            whole = reading.open(training.raw() or file.counts_characters).read(running.threads)
            file.check(whole, reverse)
            pairs = by_posteriors(
                [whole], training.train(whole, templates, **options).posteriors_stream, reverse
            )
        stream.writelines(map(str.encode, file.projected(pairs)))


@with_groups
def lexicon(
    reading: OptionalCorpusFlags,
    links: Annotated[
        str | None,
        typer.Option("--links", "-l", metavar="FILE", help="Count the table from CORPUS and these."),
    ] = None,
    model: Annotated[
        str | None, typer.Option("--model", "-m", metavar="MODEL", help="Take the table from a saved model.")
    ] = None,
    table_format: Annotated[
        Choice, typer.Option("--format", metavar="tsv|csv|moses|fast-align", help="The format to write.")
    ] = "tsv",
    direction: Annotated[
        str, typer.Option(metavar="forward|reverse", help="Forward is p(target word | source word).")
    ] = "forward",
    top: Annotated[int | None, typer.Option(metavar="N", min=1, help="Only each word's N likeliest.")] = None,
    min_probability: Annotated[
        float, typer.Option(metavar="P", min=0, max=1, help="Leave out entries below P.")
    ] = 0,
    output: Output = STANDARD_STREAM,
) -> None:
    """Print word translation probabilities, from a model or from a corpus and its links."""
    from fstalign.formats.links.files import linked_pairs
    from fstalign.tasks.lexicons import counted_lexicon

    with open_output(output, [model, links, *reading.files]) as stream:
        if model and not (links or reading.corpus):
            # `load` would also load the model's encoder, which its table does not need.
            from fstalign.tasks.model_lexicon import model_lexicon
            from fstalign.training.trained import read_model

            table = model_lexicon(read_model(model), direction, top, min_probability)
        elif links and reading.corpus and not model:
            table = counted_lexicon(linked_pairs(links, reading.read()), direction, top, min_probability)
        else:
            raise FstalignError(
                "a lexicon has one origin. Give either -m MODEL, or CORPUS with --links FILE."
            )
        table.write(stream, format=table_format)


@with_groups
def phrases(
    reading: CorpusFlags,
    links: Annotated[
        str, typer.Option("--links", "-l", metavar="FILE", help="The corpus's links; - is standard input.")
    ],
    table_format: Annotated[
        str,
        typer.Option("--format", metavar="tsv|csv|moses", help="A table of counts, or Moses's extract file."),
    ] = "tsv",
    max_length: Annotated[int, typer.Option(metavar="N", min=1, help="The most words on either side.")] = 7,
    tight: Annotated[bool, typer.Option("--tight", help="No unlinked word at a phrase's edge.")] = False,
    output: Output = STANDARD_STREAM,
) -> None:
    """Print the phrase pairs that are consistent with a corpus's links."""
    from fstalign.formats.links.files import linked_pairs
    from fstalign.tasks.phrases import phrase_lines

    with open_output(output, [links, *reading.files]) as stream:
        lines = phrase_lines(linked_pairs(links, reading.read()), table_format, max_length, tight)
        stream.writelines(map(str.encode, lines))
