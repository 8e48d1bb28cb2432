command: [awk, -v, 'plan={plan}', -f, taxi.awk, '{instance}']
time_limit: 2
