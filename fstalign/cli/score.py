from fstalign.cli import arguments
from fstalign.cli.groups import with_groups
from fstalign.cli.reading import Reading
from fstalign.support.files import STANDARD_STREAM, write_atomically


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
    from fstalign import pipeline, scoring, storage

    runtime, trained = (
        pipeline.Runtime.create(threads=threads, progress=not quiet),
        storage.read_model(model, templates or ()),
    )
    with write_atomically(output, [*reading.files, model]) as stream:
        for chunk in reading.chunks(threads):
            for part in pipeline.parts_of(chunk, trained, runtime.workers):
                scores = scoring.score_part(trained, part, direction, runtime.engine)
                stream.write("".join(f"{each:.4f}\n" for each in scores.tolist()).encode())
            stream.flush()
