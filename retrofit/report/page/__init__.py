"""report.html: one file that needs no network, and prints."""

from retrofit.report.page.contents import of_answer, of_comparison, of_design, of_sweep

__all__ = ["of_answer", "of_comparison", "of_design", "of_sweep"]
