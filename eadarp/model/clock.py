"""Minutes from midnight as a planner reads them."""

HOUR = 60  # minutes
DAY = 24 * HOUR


def format_clock(minutes: float, seconds: bool = False) -> str:
    """Hours run on past 24."""
    if seconds:
        whole, rest = divmod(round(60 * minutes), 60)
        return f"{format_clock(whole)}:{rest:02}"
    return "{:02}:{:02}".format(*divmod(round(minutes), 60))
