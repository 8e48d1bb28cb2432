# Every synonym and word list of the scenario reader. Case, accents, spaces and punctuation never count.
#
# A list has phrases, parted by commas, the best first. In a phrase, `a|b` is either word, `_` is no word,
# and `$name` is any word of that part.

parts:
  pickup: pickup|pu|pick|collection|collect
  dropoff: dropoff|do|drop|setdown|delivery
  from: pickup|pu|pick|collection|collect|origin|orig|from|start
  to: dropoff|do|drop|setdown|delivery|destination|dest|to|end
  agreed: promised|negotiated|scheduled|sched|requested|req|planned|desired|preferred|booked
  estimated: estimated|est|expected
  time: time|datetime|date_and_time|date_time|at
  rider: rider|passenger|customer|client|patient|member|consumer|participant|student
  trip: leg|trip|booking|request|ride|journey|reservation|job|order
  number: id|number|no|nr|num|ref|reference|code
  count: number_of|no_of|num_of|nr_of|of|num|n|total
  flag: required|needed|flag|requested|ind|indicator
  lat: lat|latitude
  lon: lon|longitude|lng|long
  stop: place|location|location_name|stop_name|stop|stop_id|location_id|point|name|zone
  site: facility|facility_name|site|site_name|venue
  house: house_number|street_number|house_no|street_no|house_nr|street_nr|house_num|street_num|building_number
  address: address|full_address|street_address|street|street_name|addr|address_1|address_line_1|street_1
  address_2: address_2|address_line_2|street_2|apt|apartment|suite|unit
  city: city|town
  state: state|province
  postcode: postcode|zip|zip_code|postal_code
  wheelchair: wheelchair|wc|wch
  cancel: cancelled|canceled|cancel|cancellation|cancelation
  by: by_rider|by_client|by_customer|by_patient|by_member|by_passenger|by_user|by_driver|by_office|by_admin|by_dispatch|by_provider|by_facility|by_request|at_door|at_the_door|in_advance|late

tables:
  settings: config, parameters
  requests: trips, bookings
  vehicles: fleet
  depots: garages
  stations: charging stations, chargers, charge|charging points
  travel_times: travel time|times matrix, time matrix, matrix, driving|drive times, durations
  links: road links|network, edges
  distances: distance matrix, travel distances
  traffic: rush hours, traffic factors|profile
  tariff: tariffs, energy|electricity|charging|power tariffs|prices, time of use

# Other headings for a column. Those under `any` hold in each table that has the column, and in the settings.
headings:
  any:
    lat: $lat
    lon: $lon
    place: location
    house_number: $house
    address: _|depot|garage|station $address
    address_2: _|depot|garage|station $address_2
    city: _|depot|garage|station $city
    state: _|depot|garage|station $state
    postcode: _|depot|garage|station $postcode
    opens: open, opening _|time, opens|open at|from
    closes: close, closing _|time, closes at, open until|to
    service_minutes: service time|duration, dwell time, boarding time
    pickup_service_minutes: loading|load time|minutes|duration, $pickup service|dwell time|duration
    dropoff_service_minutes: unloading|unload|alighting time|minutes|duration, $dropoff service|dwell time|duration
    stop_minutes: stop time
    max_ride_minutes: max|maximum ride _|time|duration, ride limit
    max_wait_minutes: max wait _|time
    max_early_minutes: max early
    break_minutes: break duration|length
    break_earliest: earliest break
    break_latest: latest break
    gamma: reserve
    min_charge: minimum charge, min|minimum soc
    charging_rate: charging|charger|charge power|rate, power, kw
    connector: connector|stecker _|type|types|typ|standard, plug|socket type|types|typ|standard
    plugs: connectors, sockets, chargers, ports, outlets, plug|charger|connector|socket|port count, $count plugs|chargers|connectors|sockets|ports
    charging_curve: charge|power curve, charging|charge profile|taper, curve, taper, ladekurve
    price_per_kwh: kwh price|cost, price|cost kwh, energy|electricity|charging price|cost|tariff, strompreis
    vehicle_cost: vehicle costs
    cost_per_km: costs per km
    cost_per_hour: costs per hour, hourly cost|costs
    consumption: energy consumption
    travel_time_unit: time|duration unit
    time_zone: tz
    phone: _|$rider|$pickup|$dropoff|contact|home|driver _|mobile|cell phone|telephone|tel|mobile|cell|cellphone|telefon|telefono _|number|no, contact number
    notes: _|trip|booking|ride|driver|drivers|$pickup|$dropoff|special|access notes|note|comments|comment|remarks|remark|instructions|directions, notes for driver, bemerkung|bemerkungen|hinweis|notizen
  requests:
    name: names, request, booking, trip, id, $trip $number, confirmation _|$number, reference, ref, ride, journey, reservation, job
    pickup_lat: $from _|location|stop|centroid $lat, $lat $from
    pickup_lon: $from _|location|stop|centroid $lon, $lon $from
    pickup_x: $from x, x $from
    pickup_y: $from y, y $from
    pickup_place: $from place|location, place|location $from, origin, from, $from $stop, $pickup
    pickup_site: $from $site
    pickup_house_number: $from $house
    pickup_address: $from $address, address $from
    pickup_address_2: $from $address_2
    pickup_city: $from $city, city $from
    pickup_state: $from $state
    pickup_postcode: $from $postcode, postcode $from
    dropoff_lat: $to _|location|stop|centroid $lat, $lat $to
    dropoff_lon: $to _|location|stop|centroid $lon, $lon $to
    dropoff_x: $to x, x $to
    dropoff_y: $to y, y $to
    dropoff_place: $to place|location, place|location $to, destination, to, $to $stop, $dropoff
    dropoff_site: $to $site
    dropoff_house_number: $to $house
    dropoff_address: $to $address, address $to
    dropoff_address_2: $to $address_2
    dropoff_city: $to $city, city $to
    dropoff_state: $to $state
    dropoff_postcode: $to $postcode, postcode $to
    pickup_earliest: $pickup|origin|from earliest _|time, earliest|early $pickup|origin|departure _|time, $pickup|origin _|window|time_window|time start|from|open|early _|time, start pickup _|time
    pickup_latest: $pickup|origin|from latest _|time, latest|late $pickup|origin|departure _|time, $pickup|origin _|window|time_window|time end|until|to|close|late _|time, end|until pickup _|time
    dropoff_earliest: $dropoff|destination|dest|to earliest _|time, earliest|early $dropoff|destination|arrival _|time, $dropoff|destination|dest _|window|time_window|time start|from|open|early _|time, start dropoff _|time
    dropoff_latest: $dropoff|destination|dest|to latest _|time, latest|late $dropoff|destination|arrival _|time, $dropoff|destination|dest _|window|time_window|time end|until|to|close|late _|time, end|until dropoff _|time
    pickup_time: $pickup $time, $pickup _|time window, $agreed|$estimated $pickup _|$time, $pickup _|time $agreed|$estimated _|time, time of pickup, ready time|at, _|$agreed departure|depart|leave|start $time, departure
    appointment: _|scheduled appointment|appt|appmt $time|start|start_time|_, apt time, time of appointment, arrive|arrival|dropoff|due by, due time, deadline, requested|required|desired|promised $dropoff|arrival time|_
    dropoff_time: _|$agreed|$estimated $dropoff|arrival|end $time, _|scheduled|planned|estimated arrival, scheduled|planned|estimated $dropoff
    time: _|$agreed time|datetime
    time_type: anchor _|type, time anchor, timing _|preference
    return_time: _|$agreed return $time, _|$agreed return $pickup _|$time, time of return, return
    will_call: is will call, will call flag
    date: service|trip|pickup|appointment|appt|ride|travel|journey|pu|scheduled date, service day, date of service|travel, dos, datum
    booked_at: booking|booked|request|created|creation|call|order time, booking|request datetime|timestamp, time booked|received|of_booking, requested|created|received|called|ordered|known at, created
    booked_on: booking|booked date, date booked, created on
    rider_name: rider, $rider name|full_name|_|name_and_id, full name
    rider_id: $rider $number
    first_name: _|$rider _|s first_name|forename
    last_name: _|$rider _|s last_name|surname
    party_size: passengers, passenger|rider|pax count, number_of|no_of|num|of passengers|riders|people|persons|seats, pax, party, riders, persons, people, group size, seats _|needed|required, load, demand
    total_party: total passengers|riders|people|persons|seats|pax, passengers|riders|pax total
    guests: _|$count|additional guests, guest _|count|qty|$flag, guests count
    companions: _|$count|additional companions, companion _|count|qty|$flag, companions count, _|$count additional|extra passengers|passenger|riders|rider _|count
    escorts: _|$count|additional _|adult|medical escorts, _|adult|medical escort _|count|qty|$flag, escorts count
    attendants: _|$count|additional attendants|pcas|carers|caregivers|aides, attendant|pca|personal_care_attendant|carer|caregiver|aide _|count|qty|$flag
    child_escorts: _|$count child escorts, child escort _|count|qty|$flag
    wheelchairs: $wheelchair _|users|user|count|accessible|access|$flag, $count wheelchairs, needs|uses|is wheelchair
    ambulatory: _|$count ambulatory|ambulant|amb _|count|passengers|riders|seats|flag, walkers
    mobility: mobility factors|type|types|aid|aids|device|devices|needs|requirement|requirements|code, space type|types, level of service, los, service level, mode, transport mode|type, vehicle|passenger type, equipment, assistive device|devices, special needs
    private: private ride|trip|flag, travel|travels|ride|rides|must_travel|must_ride alone, alone, solo _|ride|trip, exclusive _|ride
    status: $trip|schedule status
    result: trip result|outcome, outcome, disposition
    cancelled: canceled, is cancelled|canceled, cancel, $cancel at|on|date|time, no show, canx, cxl, cx, void, voided, deleted, storno, storniert, abgesagt, annule
  vehicles:
    name: vehicle, vehicle name, id, vehicle id, vehicle|van|bus|car|unit|fleet name|$number|_, call sign, registration, reg, _|license|licence|number plate
    driver: driver|drivers name, fahrer, chauffeur
    depot: start|home depot, depot name, garage
    depot_address: garage|base address, base
    end_depot: return depot
    seats: seat count, seating|passenger capacity, capacity, ambulatory|amb|seat|seated capacity|seats|spaces, passenger|number_of|no_of|num|max|total seats, _|max passengers, ambulatory
    wheelchair_places: $wheelchair places|spaces|capacity|positions|slots|seats, wheelchairs, $count|max wheelchairs, $wheelchair
    battery_capacity: battery _|size
    initial_charge: start charge, initial battery, charge, _|initial|start|starting soc|state_of_charge
    max_charging_rate: max charging|charge power|rate
    shift_start: shift from|begin|start_time, available from, _|scheduled start time
    shift_end: shift until|to|end_time, available until|to, _|scheduled end time
    max_shift_minutes: max shift _|length
    available: is available|active, availability, in service, active
    unavailable: not available, out of service, inactive, off road, retired, vor, oos
    status: vehicle status
    date: service|shift|roster date, datum
    first_date: _|vehicle|service start date, in service date|from|since, valid from
    last_date: _|vehicle|service end date, retired|retirement|disposal date, retired on, valid until|to
  depots:
    name: depot _|name, id, depot id, garage|base|site name|_|id
    capacity: parking spaces|places, max vehicles
    grid_limit: grid|supply|connection capacity|limit|power|max, site limit|power, max grid|site power, power limit
  stations:
    name: station _|name, id, station id, site|charger name|_|id
    needs: requires, required|needed features|feature|connector
    grid: grid name|id|group, circuit, feeder, transformer
    grid_limit: grid|site|supply|connection|circuit capacity|limit|power|max, max grid|site power, power limit
  tariff:
    from: start|begin|from _|time, time from, von
    to: until, end|to _|time, till, time to, bis
    price_per_kwh: price, rate, cost, tariff, _|energy|electricity|unit price|rate|cost _|per_kwh, kwh price, preis, strompreis
    station: station name|id, charger _|name|id, site
    remark: name, period, band, label, note|notes|comment|comments|remarks|description
  traffic:
    from: start|begin|from _|time, time from, von
    to: until, end|to _|time, till, time to, bis
    factor: multiplier, traffic|time|travel_time factor, faktor
    remark: name, period, label, note|notes|comment|comments|remarks|description

# What may stand before a unit that tells the column, as in `Wh/km` and `Cost per mile`.
told by their unit:
  consumption: _
  cost_per_km: _, cost|costs
  cost_per_hour: _, cost|costs
  price_per_kwh: _, _|energy|electricity|charging cost|costs|price|rate|tariff

# The headings of a table with a pair of places in each row.
pairs:
  from: from|origin|source|start|src _|place|id|name, from|origin|source|start|src index|idx|zone|stop|node _|id
  to: to|destination|dest|target|end|dst _|place|id|name, to|destination|dest|target|end|dst index|idx|zone|stop|node _|id
  time: _|travel|driving|drive time|times|duration|durations, total|trip|route _|travel|driving|drive time|duration, travel
  distance: _|total|trip|route _|travel|driving|drive|road|network dist|distance|distances|length
  either: _, total, travel  # before a unit, which tells

# Headings above a yes or no, or a few other words, and what each answer means.
answers:
  requests:
    _|needs|requires stretcher|gurney _|$flag: {"yes": {needs: stretcher}}
    _|needs|requires lift _|$flag: {"yes": {needs: lift}}
    $wheelchair type: {"manual, power, powered, electric, motorized, standard, folding, scooter": {wheelchairs: 1}}
    _|is active: {"no": {cancelled: "yes"}}
    shared _|ride|trip, can share: {"no": {private: "yes"}}
  vehicles:
    _|has lift _|equipped: {"yes": {features: lift}}
    _|has ramp _|equipped: {"yes": {features: ramp}}
    _|has stretcher _|equipped|capable: {"yes": {features: stretcher}}

# Words that make an unknown heading bear on the plan, under the columns that it may be, the likeliest first.
telltales:
  requests:
    wheelchairs: wheelchair, wheelchairs, wc, wchr, whlchr, wav, scooter, accessible, rollstuhl, rolli, fauteuil, rolstoel, silla
    mobility: mobility, stretcher, gurney, ambulatory, bariatric, lift, ramp, space, spaces, liegend, aid, aids, los
    attendants: attendant, attendants, pca, carer, carers, caregiver, aide, begleitung, begleitperson, accompagnant, accompagnateur
    companions: companion, companions, escort, escorts, guest, guests, accompanied, accompanying, children, infants
    party_size: passengers, pax, persons, people, riders, seats, seat, party, adults, personen, passenger types
    private: alone, solo, private, exclusive, share, shared, sharing, pooling, allein, einzelfahrt
    return_time: return, ruckfahrt, retour
    return_will_call: return, round trip, rt, ruckfahrt, retour
    status: status, cancel, cancelled, canceled, cancellation, no show, storniert
    will_call: will call
    needs: need, needs, requirement, requirements, requires, oxygen, booster, assistance, animal
    max_ride_minutes: max, maximum, limit
    service_minutes: loading, unloading, boarding, alighting, dwell
    appointment: appointment, appt, deadline, latest, termin
    pickup_time: earliest, window, pickup time, pu time, am pm, abholzeit
  vehicles:
    wheelchair_places: wheelchair, wheelchairs, wc, wav, accessible, rollstuhl, rollstuhlplatze
    seats: seats, seating, passengers
    battery_capacity: battery, kwh, range, akku, batterie
    initial_charge: soc, charge
    max_charging_rate: charging, kw
    charging_curve: curve, taper
    consumption: consumption, efficiency, verbrauch
    break_minutes: break, lunch, pause
    break_earliest: break, lunch, pause
    max_shift_minutes: max, maximum
    shift_start: shift, schicht, hours, start, from
    shift_end: end, until, finish
    status: status, available, availability, retired, active
  depots:
    capacity: capacity, spaces, parking
    opens: open, opens, opening, hours
    closes: close, closes, closing
  stations:
    plugs: plug, plugs, chargers, connectors, sockets, ports, outlets, bays, stalls, points, capacity, count
    grid_limit: grid, kva, netzanschluss
    charging_rate: power, kw, rate, speed
    charging_curve: curve, taper
    price_per_kwh: tariff, kwh
    opens: open, opens, opening, hours
    closes: close, closes, closing
    status: status, available, availability
  traffic:
    factor: factor, day, days, weekday, date, zone, area
  tariff:
    price_per_kwh: day, days, weekday, weekend, date, month, months, season
    station: depot, location, place, grid

# Words that make an unknown heading a note after all, as in `Escort phone` or `Actual pickup time`.
harmless: >-
  phone, telephone, tel, email, note, notes, comment, comments, actual, fare, price,
  paid, payment, billing, invoice, insurance, marital, eligibility, odometer, mileage, serial, model, make,
  expiry, warranty, appointment|appt type|min|minutes|duration|length, grid ref|reference|square

# What a whole cell means in a column: a word of that column, or values for other columns.
words:
  requests:
    status: &trip_status
      ? >-
        _|re booked|scheduled, unscheduled, unassigned, confirmed, complete, completed, performed, done, finished,
        active, open, new, ok, valid, planned, assigned, accepted, approved, requested, pending, dispatched, en route,
        in progress, on board, picked up, dropped off, not cancelled|canceled, cancellation denied, reinstated,
        gebucht, bestatigt, geplant, confirme
      : booked
      ? >-
        _|late|same_day|advance|$rider|driver|admin|user|trip|booking $cancel _|$by, canc, cx, cxl, cxld, cnx,
        _|$rider no show|showed, void, voided, deleted, denied, denial, declined, refused, rejected, withdrawn, aborted,
        seat unavailable, storniert, storno, abgesagt, annule, annulee, annullato, anulado, anulada, cancelado,
        cancelada, geannuleerd
      : cancelled
      will call, on call: will call
    result: *trip_status
    cancelled:
      $cancel, no show: "yes"
    mobility:
      ? >-
        a, am, amb, ambi, ambulatory, ambulant, walk, walking, walks, walker, rollator, cane, stick, crutches, frame,
        walking stick|frame, seat, seated, sedan, car, taxi, standard, regular, curb to curb, door to|through door,
        oxygen, portable oxygen, service animal, guide dog, no, no|without $wheelchair, $wheelchair no, gehfahig, sitzend
      : seat
      ? >-
        _|manual|power|powered|electric|own|folding|standard|1 $wheelchair, wheelchair van|vehicle,
        power|electric|manual|own|e chair,
        _|mobility scooter, w, wh, sc, wc1, ewc, mwc, pwc, xwc, wav, non|not amb|ambulatory|ambulant,
        _|e|elektro rollstuhl, fauteuil _|roulant, rolstoel, silla de ruedas
      : {wheelchairs: 1}
      2|2x wheelchairs|wheelchair|wc|scooters, wheelchair|wheelchairs|wc x2: {wheelchairs: 2}
      3|3x wheelchairs|wheelchair|wc|scooters, wheelchair|wheelchairs|wc x3: {wheelchairs: 3}
      stretcher, gurney, str, liegend, brancard, camilla: {needs: stretcher}
    private:
      private, solo, alone, exclusive: "yes"
      shared: "no"
    time_type:
      p|pu|pickup|depart|departure|leave|origin _|at|time: pickup
      a|d|do|appt|appointment|drop|dropoff|arrive|arrival|destination _|at|by|time: appointment
    pickup_time: &will_call
      will call, wc, on call, call, _|call when ready, open _|return, tba, tbc, tbd: {will_call: "yes"}
    pickup_earliest: *will_call
    time: *will_call
    appointment: &no_time
      will call, wc, on call, tba, tbc, tbd: {}
    dropoff_time: *no_time
    return_time:
      will call, wc, on call, call, _|call when ready, open _|return, tba, tbc, tbd: {return_will_call: "yes"}
      no, n, no return, one way: {}
  vehicles:
    status: &fleet_status
      ? >-
        available, active, in service|use, operational, ok, ready, spare, standby, on _|the road, maintenance|service due,
        open, online, working
      : available
      ? >-
        unavailable, inactive, not|non available|active|in_service|in_use|operational, oos, vor, off _|the road,
        out of service|order|use|action, _|in|in_the workshop|shop|maintenance|repair, repairs, broken _|down, breakdown,
        down, defect, defective, retired, sold, decommissioned, grounded, closed, offline, werkstatt, defekt
      : unavailable
  stations:
    status: *fleet_status
    price_per_kwh: &free
      free, gratis, kostenlos: "0"
    needs: &any
      any, all: {}
    connector: *any
  tariff:
    price_per_kwh: *free
    station:
      any|all _|stations: {}

# A need by one of these words is meant, even if no vehicle has it.
needs: stretcher, lift, ramp, oxygen, child|booster|car seat, bariatric

# Two of these differ, however alike their names are.
connectors: ccs, chademo, type|typ 1|2|3, nacs, tesla, j1772, gbt, mcs, schuko, cee, pantograph, ac, dc

# In a column of the requests that is not read, a cell with one of these is a reason to ask about it.
telling:
  mobility: >-
    _|manual|power|powered|electric wheelchair, wc, wch, power chair, _|mobility scooter, stretcher, gurney,
    _|e|elektro rollstuhl, liegend, fauteuil roulant, brancard, rolstoel, silla de ruedas, camilla
  status: _|late $cancel _|$by, no show, cxl, canx, storniert, abgesagt, annule
  return_will_call: round trip

# So are two of these.
weekdays: mon|tues|wednes|thurs|fri|satur|sun day, mon|tue|wed|thu|fri|sat|sun, mon|diens|donners|frei|sams|sonn tag, mittwoch

# Spreadsheets save TRUE and FALSE in their own language. These three lists are taken letter by letter.
"yes": true yes y t on 1 1.0 1,0 x ✓ ✔ ☑ wahr ja j vrai oui verdadero sí si sì vero waar sim
"no": false no n f off 0 0.0 0,0 ☐ falsch nein faux non falso onwaar nee não
nothing: "- -- – — n/a na none null nil nan nat"

totals: >-
  _|grand|sub|sous|genel total|totals|totaux|totale|totali|totales|totais|totaal|totalt|toplam _|general|generale|geral|complessivo,
  sum, sums, summe, summen, summa, suma, soma, somme, somma, som, gesamt, insgesamt, gesamtsumme, gesamtergebnis,
  ergebnis, zwischensumme, eindtotaal, i alt, tilsammen, yhteensa, kokku, kopa, _|is viso, razem, ogolem, łacznie,
  celkem, celkom, spolu, soucet, osszesen, vegosszeg, ukupno, skupaj, σ, ∑, συνολο, итого, всего, сумма, разом,
  всього, усього, общо, укупно, average, mean, mittelwert, durchschnitt, moyenne

# As dateutil knows the English ones.
months:
  Jan: januar janner janvier enero
  Feb: februar fevrier fevr febrero
  Mar: marz mrz mars marzo
  Apr: avril avr abril
  May: mai mayo
  Jun: juni juin junio
  Jul: juli juillet juil julio
  Aug: aout agosto
  Sep: septembre septiembre
  Oct: oktober okt octobre octubre
  Nov: novembre noviembre
  Dec: dezember dez decembre diciembre

currencies: >-
  aed ars aud bam bdt bgn brl cad chf clp cny cop czk dkk egp eur gbp gel ghs hkd huf idr ils inr isk jpy kes krw kzt
  lkr mad mdl mkd mxn myr ngn nok nzd pen php pkr pln qar rmb ron rsd rub sar sek sgd thb tnd try twd tzs uah ugx usd
  uyu vnd xaf xof zar euro euros dollar dollars franc francs franken fr sfr kr dkr nkr skr zł kč lei лв руб грн din rs
  rp rm tl 円 元
