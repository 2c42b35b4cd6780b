"""The first models that `auto` fits: those that the request and the series admit and afford."""

import contextlib
from dataclasses import replace

from inar_engine.data.sample import Covariates, Sample
from inar_engine.errors import InputError
from inar_engine.estimation import model_classes
from inar_engine.model.spec import ModelSpec
from inar_engine.selection.choosing.caution import Caution

# A name, or the innovation beside binomial thinning. The mean is chosen under the first of these
# that the series and the request admit.
_FAMILIES = ("nb-inar", "negative_binomial", "p-inar", "gp-inar", "gnb-inar", "b-inar")


def under(family: str, spec: ModelSpec) -> ModelSpec:
    if family.endswith("inar"):
        return replace(spec, name=family, thinning=None, innovation=None)
    return replace(spec, name=None, thinning="binomial", innovation=family)


def admitted(
    spec: ModelSpec, sample: Sample, method: str, covariates: Covariates | None, horizon: int
) -> tuple[ModelSpec, float]:
    """The request under the first family that admits it, and the seconds of that fit."""
    if spec.thinning or spec.innovation:
        raise InputError("give either a name, or a thinning and an innovation", "model")
    adds = len(spec.lags or ()) > 1 and spec.structure != "mixture" and not spec.fixed
    errors = {}
    for family in _FAMILIES[adds:]:
        try:
            model = under(family, spec)
            return model, model_classes.check(model, sample, method, horizon)
        except InputError as error:
            errors[family] = error
    # The simplest family asks the least of the series, so its refusal says what is needed.
    about_series = (e for e in (errors["p-inar"], *errors.values()) if e.path[0] != "model")
    raise next(about_series, next(iter(errors.values())))


def openers(
    caution: Caution, method: str, covariates: Covariates | None
) -> list[tuple[ModelSpec, float]]:
    """The plainest model and the same with drift, as far as they suit, each with its seconds.

    Survivors make large counts slow, so there drift may stand alone, or with rho held at 0.
    """
    said, sample = caution.said, caution.sample
    found = [admitted(said, sample, method, covariates, 0)]
    with contextlib.suppress(InputError):
        if caution.allows_drift:
            drifting = replace(found[0][0], drift=True)
            found.append((drifting, model_classes.check(drifting, sample, method, 0)))
    for index, (model, seconds) in enumerate(found):
        moves = model.drift or model.season or covariates
        if seconds > caution.most_seconds and moves and not (said.fixed or said.lags):
            held = replace(model, fixed={"rho": 0.0})
            found[index] = held, model_classes.check(held, sample, method, 0)
    cheapest = min(seconds for _, seconds in found)
    return [pair for pair in found if pair[1] <= max(caution.most_seconds, 3 * cheapest)]
