"""Put findings into words. No other code words a finding, and no code decides anything by its words.

It lies among the stages because the public `Verdict` offers its `warnings` as text.
"""

from .causes import CAUSES, REMARKS
from .quantities import length, listed, moment
from .remedies import REMEDIES
from .sentences import describe, remark, without_remedies_for

__all__ = ["CAUSES", "REMARKS", "REMEDIES", "describe", "length", "listed", "moment", "remark", "without_remedies_for"]
