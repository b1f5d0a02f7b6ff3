"""Until `cli.commands.compile` imports from `solving`."""

from bmsdp.sdp.smooth.solving import warm_up

__all__ = ["warm_up"]
