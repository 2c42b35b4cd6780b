"""Why `auto` chose what it chose, in words."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from inar_engine.data.seasons import periods_of
from inar_engine.model.spec import ModelSpec
from inar_engine.selection.choosing.caution import Caution
from inar_engine.selection.choosing.contest import Candidate

_FAMILIES = {
    "p-inar": "The values spread no more than Poisson counts do, as far as the series shows.",
    "nb-inar": "The values spread more than Poisson counts do.",
    "negative_binomial": "The values spread more than Poisson counts do.",
    "gp-inar": "The values spread more than Poisson counts do, with a long tail.",
    "delinar": "A few values lie far above the rest, and are treated as rare lumps.",
    "b-inar": "The values spread less than Poisson counts do.",
    "zero_inflated_poisson": "Most values are zero, and the others are of a similar size.",
    "zero_modified_geometric": "Most values are zero, and the others vary widely in size.",
}


@dataclass
class Findings:
    may_move: bool
    """The method and the fixed values admit a moving mean."""
    too_dear: bool
    """Some fits were left out, or made cheaper, to save time."""
    evidence: dict[float, float] = field(default_factory=dict)
    """By period, the log Bayes factor for a season."""
    cycles_win: bool = False
    """A season was preferred to a fast drift, whatever their scores."""


def _listed(numbers: Sequence[float]) -> str:
    return " and ".join(f"{number:g}" for number in numbers)


def _title(spec: ModelSpec) -> str:
    features = [f"lags {_listed(spec.lags)}"] if spec.lags and spec.lags != (1,) else []
    features += [f"a season of {_listed(periods_of(spec.season))} steps"] if spec.season else []
    features += ["drift"] if spec.drift else []
    name = spec.name or f"{spec.thinning} thinning and {spec.innovation} arrivals"
    return f"{name}, with {' and '.join(features)}" if features else name


def _about_season(
    caution: Caution, chosen: ModelSpec, evidence: Mapping[float, float]
) -> Iterator[str]:
    for period in periods_of(chosen.season):
        odds = math.exp(min(evidence[period], 20))
        shown = f"{odds:.2g}" if odds < 100 else "over 100"
        yield f"The odds on a season of {period:g} steps are {shown} to 1."
    if left_out := [period for period in evidence if period not in periods_of(chosen.season)]:
        yield f"A season of {_listed(left_out)} steps does not show clearly enough."
    elif not evidence:
        yield (
            "No season shows."
            if caution.allows_season
            else "The series is too short or sparse for a season."
        )


def _about_drift(caution: Caution, candidates: Sequence[Candidate]) -> Iterator[str]:
    chosen = candidates[0]
    rival = next((c for c in candidates if bool(c.model.drift) != bool(chosen.model.drift)), None)
    if not caution.allows_drift:
        yield "The series is too short or sparse for drift."
    elif rival and not chosen.model.drift:
        yield "A level that follows the data does not fit well enough to be preferred."
    elif rival and chosen.aic < rival.aic:
        yield "A level that follows the data fits better than a constant one."
    elif rival:
        yield "The series cannot rule out a moving level, and following one is the smaller risk."


def explain(caution: Caution, candidates: Sequence[Candidate], findings: Findings) -> str:
    chosen, said, sample = candidates[0].model, caution.said, caution.sample
    parts = [
        f"Chose {_title(chosen)}.",
        f"Of {len(candidates)} models tried, it has the lowest AIC after margins of caution."
        * (len(candidates) > 1),
        f"The series has {sample.n:,} values, {caution.n_positive:,} of them above zero.",
    ]
    if not findings.may_move:
        parts.append("No season or drift was tried: the request or the length rules them out.")
    if findings.may_move and said.season is None and not findings.cycles_win:
        parts += _about_season(caution, chosen, findings.evidence)
    if findings.cycles_win:
        parts.append("Earlier cycles foretell the series better than its latest level does.")
    elif findings.may_move and said.drift is None:
        parts += _about_drift(caution, candidates)
    if said.lags is None and chosen.lags != (1,):
        parts.append("Further lags explain correlation that the first leaves.")
    if "rho" in chosen.fixed and not said.fixed:
        why = "it would take too long" if findings.too_dear else "the series says little about it"
        parts.append(f"rho is held at 0, not estimated, as {why}.")
    if len(candidates) > 1:
        parts.append(_FAMILIES.get(str(chosen.name or chosen.innovation), ""))
    if findings.too_dear:
        parts.append("The series is so long or large that fewer models were tried.")
    return " ".join(filter(None, parts))
