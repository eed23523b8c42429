"""The two-sample test that the cross-check itself uses, at a false-alarm rate of 0.1%."""

from experiments.inference.laws import same_law_p

FALSE_ALARM = 0.001


def same_law(first, second):
    """Whether two `Trajectories` may follow one law."""
    return same_law_p(first, second) > FALSE_ALARM
