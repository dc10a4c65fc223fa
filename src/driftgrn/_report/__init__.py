"""The self-contained HTML report and its tables."""

from ._analysis import Analysis, Cohort
from ._files import write_graphs, write_tables
from ._notebook import report
from ._page import write_report

__all__ = ["Analysis", "Cohort", "report", "write_graphs", "write_report", "write_tables"]
