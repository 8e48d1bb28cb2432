name: live
iterations: null  # steps per booking: 300, unless decision_ms is given
time_limit: null
decision_ms: null
notice: null  # for instances without booked_at; null means that all is known before the day
keep_within: null
reposition: true
max_added_minutes: null  # of driving; a booking that adds more is refused
policy: null  # a class of yours, as in mine.Mine
