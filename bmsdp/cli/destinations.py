"""Moved to `system.destinations`."""

from bmsdp.system.destinations import check_destinations, is_standard_output

__all__ = ["check_destinations", "is_standard_output"]
