"""The one feature of two generated words: a word translated as itself, and beside that as something else."""

from fstalign.models.loglinear.features.sites import Repeats
from fstalign.models.loglinear.features.template import Template

TEMPLATES = (Template("itself_and_other", Repeats),)
