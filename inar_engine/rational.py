"""The public path of innovations that follow from a rational margin."""

from inar_engine.process.rational import (
    Complex,
    DominantTerm,
    PartialFractions,
    RationalProperties,
    check,
    innovation_of,
)

__all__ = [
    "Complex",
    "DominantTerm",
    "PartialFractions",
    "RationalProperties",
    "check",
    "innovation_of",
]
