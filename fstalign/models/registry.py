"""The models by name. A model listed here is held to the contract suite."""

from fstalign.models.base import Model
from fstalign.support.lazy import LazyRegistry

MODELS = LazyRegistry[type[Model]](
    "fstalign.models",
    {
        "ibm1": "ibm1.Ibm1",
        "diagonal": "diagonal.Diagonal",
        "hmm": "hmm.Hmm",
        "ibm3": "fertility.ibm3.Ibm3",
        "ibm4": "fertility.ibm4.Ibm4",
        "ibm5": "fertility.ibm5.Ibm5",
        "emd": "fertility.emd.Emd",
        "parametric": "parametric.Parametric",
        "bi1": "biword.bi1.Bi1",
        "bihmm": "biword.bihmm.BiHmm",
        "ngram": "contextual.ngram.Ngram",
        "skipgram": "contextual.skipgram.Skipgram",
        "split": "split.model.Split",
        "loglinear": "loglinear.model.LogLinear",
    },
)
