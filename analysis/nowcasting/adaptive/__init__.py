"""The default method: ``method="adaptive"``."""

from analysis.nowcasting.adaptive.method import choose_max_delay, nowcast_adaptive, variant
from analysis.nowcasting.adaptive.settings import Settings

__all__ = ["Settings", "choose_max_delay", "nowcast_adaptive", "variant"]
