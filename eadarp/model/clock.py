"""Minutes from midnight as a planner reads them."""

HOUR = 60  # minutes
DAY = 24 * HOUR


def format_clock(minutes: float, seconds: bool = False) -> str:
    """Hours run on past 24."""
    if seconds:
        whole, rest = divmod(round(60 * minutes), 60)
        return f"{format_clock(whole)}:{rest:02}"
    return "{:02}:{:02}".format(*divmod(round(minutes), 60))


def clock_and_day(minutes: float) -> str:
    """The time as a clock shows it, such as `02:00 +1` on the next day."""
    days, time = divmod(round(minutes), DAY)
    return format_clock(time) + (f" {days:+}" if days else "")
