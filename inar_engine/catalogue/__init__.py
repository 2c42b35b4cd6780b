"""Every model. A definition that is listed here is served, documented and tested."""

from inar_engine.catalogue import (
    delaporte,
    distributions,
    empirical,
    geometric,
    mittag_leffler,
    pairs,
    quasi_polya,
    reversible,
    stable,
    thinnings,
)

THINNINGS = {
    thinning.name: thinning
    for thinning in (
        thinnings.BINOMIAL,
        thinnings.NEGATIVE_BINOMIAL_THINNING,
        thinnings.BIRTH_DEATH,
        thinnings.DEPENDENT,
    )
}

INNOVATIONS = {
    distribution.name: distribution
    for distribution in (
        distributions.POISSON,
        distributions.GEOMETRIC,
        distributions.NEGATIVE_BINOMIAL,
        distributions.GENERALIZED_POISSON,
        distributions.GENERALIZED_NEGATIVE_BINOMIAL,
        distributions.ZERO_MODIFIED_GEOMETRIC,
        distributions.ZERO_INFLATED_POISSON,
        distributions.BELL_TOUCHARD,
        distributions.BELL,
        empirical.tabulated(1),  # the series, or the fixed values, give its true size
    )
}

NAMED = {
    str(family.name): family
    for family in (
        quasi_polya.P_INAR,
        quasi_polya.B_INAR,
        quasi_polya.NB_INAR,
        quasi_polya.GP_INAR,
        quasi_polya.GNB_INAR,
        geometric.GINAR,
        geometric.NGINAR,
        geometric.DCINAR,
        geometric.INFLATED_GINAR,
        geometric.INFLATED_NGINAR,
        geometric.HURDLE_GINAR,
        geometric.HURDLE_NGINAR,
        delaporte.DELINAR,
        pairs.BT_INAR,
        pairs.BELL_INAR,
        reversible.REVERSIBLE_NB_INAR,
        stable.STABLE_INAR,
        mittag_leffler.MITTAG_LEFFLER_INAR,
        stable.LINNIK_INAR,
    )
}
