"""The models by name. A model listed here is held to the contract suite."""

from fstalign.models.base import Model
from fstalign.models.bi1 import Bi1
from fstalign.models.bihmm import BiHmm
from fstalign.models.diagonal import Diagonal
from fstalign.models.fertility.emd import Emd
from fstalign.models.fertility.ibm import Ibm3, Ibm4, Ibm5
from fstalign.models.hmm import Hmm
from fstalign.models.ibm1 import Ibm1
from fstalign.models.loglinear.model import LogLinear
from fstalign.models.ngram import Ngram
from fstalign.models.parametric import Parametric
from fstalign.models.skipgram import Skipgram
from fstalign.models.split import Split

MODELS: dict[str, type[Model]] = {
    model.name: model
    for model in (
        Ibm1,
        Diagonal,
        Hmm,
        Ibm3,
        Ibm4,
        Ibm5,
        Emd,
        Parametric,
        Bi1,
        BiHmm,
        Ngram,
        Skipgram,
        Split,
        LogLinear,
    )
}
