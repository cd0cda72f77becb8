"""The models by name. A model listed here is held to the contract suite."""

from fstalign.models.base import Model
from fstalign.support.lazy import LazyRegistry

MODELS = LazyRegistry[type[Model]](
    "fstalign.models",
    {
        "ibm1": "ibm1.Ibm1",
        "diagonal": "diagonal.Diagonal",
        "hmm": "hmm.Hmm",
        "ibm3": "fertility.ibm.Ibm3",
        "ibm4": "fertility.ibm.Ibm4",
        "ibm5": "fertility.ibm.Ibm5",
        "emd": "fertility.emd.Emd",
        "parametric": "parametric.Parametric",
        "bi1": "biword.Bi1",
        "bihmm": "biword.BiHmm",
        "ngram": "contextual.Ngram",
        "skipgram": "contextual.Skipgram",
        "split": "split.Split",
        "loglinear": "loglinear.model.LogLinear",
    },
)
