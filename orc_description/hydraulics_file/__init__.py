"""A small file that adds hydraulics, in a data sheet's terms, to a URDF that stays as it is."""

from orc_description.hydraulics_file.declared import SUFFIXES, HydraulicsFile, count_estimates
from orc_description.hydraulics_file.merging import with_hydraulics

__all__ = ["SUFFIXES", "HydraulicsFile", "count_estimates", "with_hydraulics"]
