"""Lower a checked program to the intermediate form of its machine, and analyse it on the way."""

from rave.lower.assemble import lower

__all__ = ["lower"]
