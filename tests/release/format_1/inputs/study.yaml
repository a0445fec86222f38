# The study behind the files in the folder above. Every later release must run it, and give all that they hold.
cases:
  ring: {file: grid.m, wind: farms.csv}
studies:
  security: {market: rsced, cases: [ring], sweep: {alpha: [0, 0.9]}, voll: 500, frontier: true}
  wind: {market: cvar_ed, cases: [ring], samples: {count: 200}}
  lookahead: {market: lookahead, cases: [ring], intervals: 2, ramp_rate: 3, scenarios: 100}
  commitment: {market: scuc, cases: [ring], load_profile: [0.7, 0.9], samples: {load_sigma: 0.1}, rho: 1, test_count: 5}
  chance: {market: ccopf, cases: [ring]}
  comparison:
    cases: [ring]
    ramp_rate: 2
    voll: 500
    draws: 10
    designs:
      plain: {market: ed}
      "@risk <i>aware</i>": {market: rsced, alpha: 0.9}
