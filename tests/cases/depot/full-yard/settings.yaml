day_start: '6:00'
day_end: '20:00'
speed: 60
max_ride_minutes: 60
consumption: 20
