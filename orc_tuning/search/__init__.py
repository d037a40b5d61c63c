"""Searches for gains on an identified model."""

from orc_tuning.search.scoring import Candidate
from orc_tuning.search.tuner import Tuning, tune

__all__ = ["Candidate", "Tuning", "tune"]
