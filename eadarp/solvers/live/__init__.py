"""Plays a day in which each request becomes known only when it is booked.

The fleet holds only what is yet to come. As time passes, `driving` moves each vehicle's origin to
the next place at which it can take orders. A rider who has boarded gets a pickup at that origin, as
in re-planning. So the `desk` can make offers for a booking with the insertion and the steps of
`lns`. `play` asks a `policy` which one to take, and shows it a `view` of what is known.

Kernels see the day as it is `played`: with each rider's windows parted, and in traffic on its
clock, whose `reading` stands for `now`. Offers and views hold for one `moment`: until any change.
"""
