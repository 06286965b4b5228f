"""The public library: equipment, pipes, tariffs and money as objects that need no study.

`retrofit` exports these names; the modules are private.
"""

from retrofit.finance.appraisal import Appraisal
from retrofit.library.cash_flows import appraise, irr, npv

__all__ = ["Appraisal", "appraise", "irr", "npv"]
