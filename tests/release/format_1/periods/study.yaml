# The studies behind the cubes in this folder. Every later release must run them, and give all that they hold.
cases:
  ring: {file: ../inputs/grid.m, wind: ../inputs/farms.csv}
studies:
  security_period:
    market: rsced
    cases: [ring]
    load_profile: [0.7, 1, 0.9]
    voll: 500
    sweep: {alpha: [0, 0.9], case.load_scale: [0.9, 1]}
  wind_period: {market: cvar_ed, cases: [ring], load_profile: [0.7, 1], samples: {count: 200}}
