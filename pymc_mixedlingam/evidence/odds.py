"""Conventions for reading a log Bayes factor that carries a Monte Carlo error."""

from math import log

#: The log Bayes factor at which a direction has probability 0.9.
THRESHOLD = log(9)
#: Odds below 3 are "not worth more than a bare mention" (Kass and Raftery, 1995).
WORTH_MENTION = log(3)
#: Odds above 20 are "strong", and above 150 "very strong".
STRONG, VERY_STRONG = log(20), log(150)
#: Cohen's (1988) small and medium shares of a variance, and the nats a row that they are worth.
SMALL_SHARE, MEDIUM_SHARE = 0.02, 0.13
SMALL_GAIN, MEDIUM_GAIN = (-log(1 - share) / 2 for share in (SMALL_SHARE, MEDIUM_SHARE))
#: A verdict must hold this many Monte Carlo errors below the estimate.
ERROR_MARGIN = 2
#: Beyond this error, one run carries the whole estimate, and no other has confirmed it.
TRUSTED_ERROR = 2.0


def error_goal(log_bayes_factor: float, tolerance: float, floor: float = 0.0) -> float:
    """Return the sampling error to aim for; it need not go below `floor`.

    Beyond the threshold the tolerance grows in step with the log Bayes factor, as more precision
    would change no verdict.
    """
    return min(max(tolerance * max(1, abs(log_bayes_factor) / THRESHOLD), floor), TRUSTED_ERROR / 2)
