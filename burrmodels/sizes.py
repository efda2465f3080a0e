"""The largest jobs that are accepted. Beyond these a call would hang or exhaust memory."""

#: Refits of one sample, or samples in a study: a thousand times the default.
MAX_REPLICATIONS = 1_000_000


def check_size(argument: str, size: float, most: float, remedy: str) -> None:
    """Refuse a size above `most`, before any work is done."""
    if size > most:
        raise ValueError(f"{argument} is {size:,.10g}, above the limit of {most:,.10g}. {remedy}")
