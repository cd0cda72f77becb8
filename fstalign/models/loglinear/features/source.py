"""Features of the given word alone, which fire for each of its links: some words should seldom have one."""

from fstalign.models.loglinear.features.sites import FIRST_MARKER_CLASS, NULL, Positions
from fstalign.models.loglinear.features.template import GIVEN, GIVEN_CLASS, Template

TEMPLATES = (
    Template("source_word", Positions, (GIVEN,)),
    # NULL starts ahead: Model 1 has seen the training pairs, so its features overrate every link in them.
    Template("source_class", Positions, (GIVEN_CLASS,), start={FIRST_MARKER_CLASS + NULL: 3}),
)
