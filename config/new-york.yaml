# Risk-aware unit commitment in New York, on a windy day near the peak of August 2018. docs/published.md has the results.
# Everything is downloaded; the wind needs NREL_API_KEY and NREL_API_EMAIL. For local files, add new-york-local.yaml.
series:
  nyiso: {source: nyiso, start: 2018-08-01, end: 2018-08-31}
  # Wind speeds of 2013 at some of the grid's buses. Each site has the name of NREL's profile for that bus.
  wind_toolkit:
    source: wind_toolkit
    years: 2013
    interval: 5
    points:
      LBW_45: [43.13, -75.24]
      LBW_47: [44.65, -75.21]
      LBW_48: [44.85, -74.82]
      LBW_51: [42.94, -76.26]
      LBW_57: [42.91, -79.13]
      LBW_62: [42.71, -78.26]
      LBW_65: [42.63, -76.98]

cases:
  new_york:
    builtin: new_york
    load: {series: nyiso}
    wind:
      series: wind_toolkit
      # The grid's 22 farms, by bus, each on the nearest site.
      sites: {43: LBW_45, 45: LBW_45, 47: LBW_47, 48: LBW_48, 51: LBW_51, 57: LBW_57, 59: LBW_57, 62: LBW_62,
              63: LBW_62, 64: LBW_65, 65: LBW_65}

studies:
  new_york:
    market: scuc
    cases: [new_york]
    time: 2018-08-28 04:00  # midnight in New York
    critical_hours: 18      # 6 to 7 pm
    samples: {count: all}
    wind_stress: 1
    sweep:
      rho: [0, 0.1, 1]
      load_stress: [0.5, 1, 1.5, 2]
