# A solver in another language: each vehicle carries one party at a time, and never charges.
# Usage: awk -v plan=PLAN -f taxi.awk INSTANCE
function drive(a, b) {
    return has_matrix ? 2 * matrix[a, b] : sqrt((x[a] - x[b]) ^ 2 + (y[a] - y[b]) ^ 2)
}
function max(a, b) { return a > b ? a : b }
function due(r) { return latest[r] < latest[r + n] ? latest[r] : latest[r + n] }

NR == 1 { vehicles = $1; n = $2; stations = $5; next }
!line && NF > 1 { x[$1] = $2; y[$1] = $3; service[$1] = $4; load[$1] = $5
                  earliest[$1] = $6; latest[$1] = $7; next }
{ line++ }
!stations && (line == 5 || line == 11) { line++ }  # the stations' two lines are left out
line == 3 { split($0, at) }
line == 4 { split($0, depot) }
line == 6 { split($0, max_ride) }
line == 7 { split($0, seats) }
line == 8 { split($0, charge) }
line == 9 { split($0, battery) }
line == 10 { split($0, gamma) }
line == 12 { drain = $1 }
line > 13 { has_matrix = 1; for (i = 1; i <= NF; i++) matrix[line - 13, i] = $i }

END {
    for (k = 1; k <= vehicles; k++) { route[k] = at[k]; free[k] = earliest[at[k]] + service[at[k]] }
    for (round = 1; round <= n; round++) {
        r = 0
        for (i = 1; i <= n; i++) if (!tried[i] && (!r || due(i) < due(r))) r = i
        tried[r] = 1; trip = drive(r, r + n); best = 0
        for (k = 1; k <= vehicles; k++) {
            boards = max(max(free[k] + drive(at[k], r), earliest[r]), earliest[r + n] - service[r] - max_ride[r])
            alights = max(boards + service[r] + trip, earliest[r + n]); home = drive(r + n, depot[k])
            left = charge[k] - drain * (drive(at[k], r) + trip)
            if (boards > latest[r] || alights > latest[r + n] || load[r] > seats[k] || trip > max_ride[r]) continue
            if (alights + service[r + n] + home > latest[depot[k]] || left - drain * home < gamma[k] * battery[k]) continue
            if (!best || drive(at[k], r) < drive(at[best], r)) { best = k; ends = alights; keeps = left }
        }
        if (!best) { unserved++; continue }
        route[best] = route[best] " " r " " (r + n)
        at[best] = r + n; free[best] = ends + service[r + n]; charge[best] = keeps
    }
    for (k = 1; k <= vehicles; k++) print route[k], depot[k] > plan
    print "no vehicle for " unserved + 0 " requests"
}
