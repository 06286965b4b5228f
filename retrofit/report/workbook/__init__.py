"""Results as an Excel workbook."""

from retrofit.report.workbook.contents import of_answer, of_comparison, of_design, of_sweep

__all__ = ["of_answer", "of_comparison", "of_design", "of_sweep"]
