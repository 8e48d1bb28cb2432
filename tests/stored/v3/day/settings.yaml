format_version: 1
day_start: "7:00"
day_end: "18:00"
speed: 60
max_ride_minutes: 45
