# The study behind the cube in this folder. Every later release must run it, and give all that it holds.
cases:
  ring: {file: ../inputs/grid.m, wind: ../inputs/farms.csv}
studies:
  compared_payments:
    cases: [ring]
    ramp_rate: 2
    voll: 500
    draws: 10
    designs:
      plain: {market: ed}
      risk: {market: rsced, alpha: 0.9}
