format_version: 1
day_start: '6:00'
day_end: '20:00'
speed: 60
max_ride_minutes: 60
service_minutes: 0
consumption: 30
gamma: 0
