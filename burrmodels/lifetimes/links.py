"""The links, under the path from which a released manual imports them."""

from burrmodels.families.links import IDENTITY, LOG, LOGIT, Link

__all__ = ["IDENTITY", "LOG", "LOGIT", "Link"]
