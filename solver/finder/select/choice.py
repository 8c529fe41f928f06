"""The rules that choose among the candidates for a single kernel. Each takes them best first."""

from solver.finder.score.candidate import TIE, WORTH_TRYING, Candidate, ranked

# Spectral scores: the most that a sharp picture's own softness gets, and what a blur must add.
_MOST_SOFTNESS, _OVER_SOFTNESS = -2.3, -1.0
_CONVINCING = 1.5  # dB of predicted gain
_CLOSE_RACE = 1.5  # a difference in cost
_SIMILAR, _SAME = 0.85, 0.92  # correlations of two kernels


def winner_of(candidates: list[Candidate]) -> Candidate | None:
    """The best candidate that explains more than the softness which any sharp picture has."""
    softness = min((each.score.spectrum for each in candidates if each.is_slight), default=0)
    limit = min(max(softness, _MOST_SOFTNESS) + _OVER_SOFTNESS, _OVER_SOFTNESS)
    return next((x for x in candidates if not x.is_slight and x.score.spectrum < limit), None)


def best_guess(candidates: list[Candidate]) -> Candidate | None:
    """For a picture that is known to be blurred, the best that was worth a trial."""
    return next((x for x in candidates if not x.is_slight and x.score.gain > 0), None)


def convincing(candidates: list[Candidate]) -> Candidate | None:
    """The winner, if it gains enough for the search to be shortened."""
    winner = winner_of(candidates)
    return winner if winner and winner.score.gain > _CONVINCING else None


def simplest_like(winner: Candidate, candidates: list[Candidate]) -> Candidate:
    """A parametric shape that resembles a free-form winner and explains as much, or the winner.

    The shape is the safer choice: a smooth blur that is only partly removed rings less, so the
    predicted gain favours a free-form kernel that is too small.
    """
    shapes = [
        each
        for each in candidates
        if winner.is_free_form
        and not each.is_free_form
        and not each.is_slight
        and each.score.spectrum < winner.score.spectrum + TIE
        and each.similarity(winner) > _SIMILAR
    ]
    return ranked(shapes)[0] if shapes else winner


def leaders(candidates: list[Candidate]) -> list[Candidate]:
    """The best two different free-form kernels and the best shape, if they are near the lead."""
    serious = [x for x in candidates if not x.is_slight and x.score.spectrum < WORTH_TRYING]
    serious = [each for each in serious if each.cost < serious[0].cost + _CLOSE_RACE]
    free_forms = [each for each in serious if each.is_free_form]
    free_forms[1:] = [x for x in free_forms[1:] if x.similarity(free_forms[0]) < _SAME][:1]
    shapes = [each for each in serious[:3] if not each.is_free_form][:1]
    return [each for each in serious if each in free_forms or each in shapes]
