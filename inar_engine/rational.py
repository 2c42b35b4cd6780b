"""The public path of margins and innovations whose pgf is rational."""

from inar_engine.process.partial_fractions import (
    Complex,
    DominantTerm,
    HurdleForm,
    PartialFractions,
)
from inar_engine.process.rational import RationalProperties, check, from_innovation, innovation_of

__all__ = [
    "Complex",
    "DominantTerm",
    "HurdleForm",
    "PartialFractions",
    "RationalProperties",
    "check",
    "from_innovation",
    "innovation_of",
]
