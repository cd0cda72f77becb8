import fstalign
from fstalign.cli import arguments
from fstalign.cli.groups import with_groups
from fstalign.cli.reading import Reading
from fstalign.files.streams import STANDARD_STREAM
from fstalign.files.writing import write_atomically


@with_groups
def score(
    reading: Reading,
    model: arguments.ModelFile,
    output: arguments.Output = STANDARD_STREAM,
    templates: arguments.Templates = None,
    direction: arguments.Direction = None,
    threads: arguments.Threads = None,
    quiet: arguments.Quiet = False,
) -> None:
    """Print how well each pair's sides match, for filtering. Higher is better; an empty side gives -inf."""
    aligner = fstalign.load(model, templates=templates or (), threads=threads, progress=not quiet)
    with write_atomically(output, [*reading.files, model]) as stream:
        for chunk in reading.open(aligner.raw).chunks(threads):
            scores = aligner.score_corpus(chunk, direction=direction)
            stream.write("".join(f"{each:.4f}\n" for each in scores).encode())
            stream.flush()
