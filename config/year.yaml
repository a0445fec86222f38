# Does clearing under risk pay? RTS-GMLC's 2020 under today's reserve rules, beside four designs that weigh risk.
# docs/year.md has the result. It takes some hours of CPU time: snakemake -j8 --configfile config/year.yaml
cases:
  rts: {builtin: rts_gmlc, storage: true}

studies:
  year:
    <<: &shared
      market: simulation
      cases: [rts]
      forced_outages: true
      fast_start: 3h  # the gas turbines' minimum times
    time: 2020-01-01
    days: 366
    chunk_days: 28
    step: 1h
    response: 15min  # how long units have to make up for an outage
    designs:
      today:
        day_ahead: &with_reserves {market: scuc, reserves: case, mip_gap: 0.01, search_nodes: 30}
        real_time: &dispatch {market: ed, reserves: case}
      N-1:
        day_ahead: {<<: *with_reserves, contingencies: true}
        real_time: {market: psced, reserves: case}
      risk-sensitive:
        day_ahead: *with_reserves
        real_time: {market: rsced, alpha: 0.9}

  # Two more designs take too long for a year. They get a week of each season, with a finer step and gap.
  winter: &week
    <<: *shared
    time: 2020-02-03
    days: 7
    step: 15min
    designs:
      today:
        day_ahead: &finer {<<: *with_reserves, mip_gap: 0.005, search_nodes: 100}
        real_time: *dispatch
      # RTS-GMLC has no usable load errors, so those that it hedges against are modelled: 2 % of each area's load.
      risk-aware:
        day_ahead: {<<: *finer, rho: 0.01, samples: {load_sigma: 0.02}, wind_stress: 1, proof_rounds: 0}
        real_time: *dispatch
      scenario:
        day_ahead: *finer
        real_time: {market: lookahead, reserves: case, scenarios: 100, slack: distributed}
  spring: {<<: *week, time: 2020-04-20}
  summer: {<<: *week, time: 2020-07-20}
  autumn: {<<: *week, time: 2020-10-19}
