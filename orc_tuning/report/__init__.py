"""Interactive reports of runs, and the findings in them."""

from orc_tuning.report.findings import Finding, find_problems
from orc_tuning.report.page import Report, write_report

__all__ = ["Finding", "Report", "find_problems", "write_report"]
