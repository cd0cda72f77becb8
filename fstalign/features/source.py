"""Features of the given word alone, which fire for each of its links: some words should seldom have one."""

from fstalign.features.contexts import Positions
from fstalign.features.template import GIVEN, GIVEN_CLASS, Template

TEMPLATES = (
    Template("source_word", Positions, (GIVEN,)),
    Template("source_class", Positions, (GIVEN_CLASS,)),
)
