# A simulation of two designs over two days, with forced outages, storage and emissions.
series:
  demand: {source: table, actual: actual.csv, forecast: forecast.csv, time_zone: UTC}
cases:
  ring: {file: ../inputs/grid.m, load: {series: demand}, storage: ../devices/storage.csv, units: units.csv}
studies:
  simulation:
    market: simulation
    cases: [ring]
    days: 2
    forced_outages: true
    designs:
      today:
        day_ahead: &commitment {market: scuc, mip_gap: 0}
        real_time: {market: ed}
      risk-sensitive:
        day_ahead: *commitment
        real_time: {market: rsced, alpha: 0.9}
