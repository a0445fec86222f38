# The default studies. `snakemake --configfile FILE` replaces them with yours; docs/config.md lists every key.
studies:
  security:
    market: rsced
    cases: [case24_ieee_rts__api, case73_ieee_rts__api, case118_ieee]
    sweep:
      alpha: [0, 0.3, 0.6, 0.8, 0.9, 0.95]
    cost_model: linear
    frontier: true

  # A summer morning with little wind forecast, on the day-ahead errors of hours like it.
  wind:
    market: cvar_ed
    cases: [rts_gmlc]
    time: 2020-08-18 10:00
    samples: {count: 2000, forecast_level: [0.05, 0.25]}
    gamma: 0.8
    sweep:
      beta: [0, 0.6, 0.8, 0.85, 0.9]

  # A congested summer day, on the errors that 15-minute wind forecasts make in summer.
  lookahead:
    market: lookahead
    cases: [rts_gmlc]
    time: 2020-07-15
    samples: {season: summer}
    sweep:
      policy: [deterministic, robust, scenario]

  # A summer peak day, stressed at its hour of highest net demand. Wind errors are the summer's day-ahead ones.
  # RTS-GMLC has no usable load errors, so they are modelled: Gaussian, 2 % of each area's load.
  commitment:
    market: scuc
    cases: [rts_gmlc]
    time: 2020-08-26
    samples: {season: summer, load_sigma: 0.02}
    wind_stress: 1
    sweep:
      rho: [0, 0.01, 1]
      load_stress: [1, 2]

  # PGLib's 73-bus RTS with four farms, by how much of the grid is guarded against their errors.
  chance:
    market: ccopf
    cases: [rts73_wind]
    slack_margin: true
    sweep:
      model: [deterministic, generation, full]
      epsilon: [0.1, 0.01]

  # Which design to choose: each meets the same outages, and the same held-out errors of hour-ahead wind forecasts.
  # Units have five minutes to respond, at PGLib-UC's ramp rates, which are a third of RTS-GMLC's.
  comparison:
    cases: [rts_gmlc]
    time: 2020-08-18 10:00
    hours: 2
    samples: {horizon: 1h, forecast_level: [0.05, 0.25]}
    contingencies: &outages {generators: true, outage_rates: true, total_probability: 0.05}
    response: 5min
    ramp_scale: 0.33
    designs:
      plain: {market: ed}
      preventive: {market: psced}
      risk-sensitive: {market: rsced, contingencies: *outages, sweep: {alpha: [0, 0.9]}}
      CVaR wind: {market: cvar_ed, beta: 0.99, gamma: 0.99}
      scenario: {market: lookahead, slack: distributed, sweep: {scenarios: [30, 300]}}
