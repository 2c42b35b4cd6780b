"""Which seasons the dynamic model follows where the request does not say."""

from inar_engine.data.periodogram import likeliest_period
from inar_engine.data.sample import Sample
from inar_engine.data.seasons import periods_of

# A period longer than a year of weeks needs this many cycles, or it would pass for the level.
# A shorter one needs none: its prior alone then widens the forecast, as it should.
_LONG_PERIOD, _CYCLES_OF_LONG = 53, 1.35
_STEPS_IN_DAYS = (24.0, 48.0, 96.0, 144.0, 288.0)


def periods_for(sample: Sample) -> tuple[float, ...]:
    """The periods that the frequency suggests; without one, a period that stands out."""
    listed = sample.periods or (sample.calendar.periods if sample.calendar else None)
    if listed is None:
        found = likeliest_period(sample)
        listed = () if found is None else found[:1]
        listed += tuple(7 * day for day in listed if day in _STEPS_IN_DAYS)
    periods, size = periods_of(tuple(set(listed))), len(sample.values)
    shown = [p for p in periods if p <= _LONG_PERIOD or _CYCLES_OF_LONG * p <= size]
    # Weekdays differ from the first week on.
    return tuple(p for p in periods if p in shown or (p / 7 in shown and size >= p / 2))
