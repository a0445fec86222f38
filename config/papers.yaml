# The papers' own studies: snakemake -j8 --configfile config/papers.yaml
cases:
  texas_ramping: {builtin: texas, load_scale: 1.18, farm_scale: 3}
  texas_congested: {builtin: texas, load_scale: 1.05}

studies:
  # Madavan, Dahlin, Bose and Tong, Table III.
  table_iii_ed: {market: ed, cases: [three_bus]}
  table_iii_psced: {market: psced, cases: [three_bus]}
  table_iii_csced: {market: csced, cases: [three_bus], drastic_rating: 1.8, ramp_limit: 20}

  # Their Table IV.
  table_iv:
    market: rsced
    cases: [three_bus]
    sweep: {alpha: [0, 0.1, 0.9]}
    voll: 30
    drastic_rating: 1.8
    reserve_limit: 20
    contingencies: {probability: 0.1}
    frontier: true

  # Their Figure 4. They used PGLib v21.07, whose case differs a little from the installed v23.07.
  rts_24:
    market: rsced
    cases: [case24_ieee_rts__api]
    sweep: {alpha: [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]}
    cost_model: linear
    contingencies: {probability: 0.0014}
    frontier: true

  # Bose, Madavan and Ndrio, Table 2.1.
  table_2_1:
    market: rsced
    recourse: ramping
    method: cre
    cases: [two_bus]
    sweep: {alpha: [0.1, 0.9]}
    voll: 30
    drastic_rating: 1.75
    emergency_rating: 1.25
    ramp_limit: [2.5, 1]
    contingencies: {probability: 0.01}
    frontier: true

  # Their Figure 4.1, on RTS-GMLC's forecast errors at middling forecasts. (b): the spread of prices over seeds.
  figure_4_1b:
    market: cvar_ed
    cases: [five_bus_wind]
    cost_model: linear
    samples: &errors {forecast_level: [0.3, 0.7]}
    error_scale: 0.75
    sweep:
      samples.count: [100, 1000, 10000]
      samples.seed: [0, 1, 2, 3, 4, 5]

  # (c) and (e): cost and regulation prices against beta.
  figure_4_1ce:
    market: cvar_ed
    cases: [five_bus_wind]
    cost_model: linear
    samples: *errors
    error_scale: 0.75
    gamma: 0.6
    reference_bus: 2
    sweep: {beta: [0, 0.2, 0.4, 0.6, 0.8, 0.9, 0.95]}

  # (d): prices against the size of the errors.
  figure_4_1d:
    market: cvar_ed
    cases: [five_bus_wind]
    cost_model: linear
    samples: *errors
    beta: 0.6
    gamma: 0.6
    sweep: {error_scale: [0, 0.25, 0.5, 0.75, 1, 1.25]}

  # In the manner of their Table 3.1, whose two-bus case is not given: Algorithm 2 beside the sampled LP.
  table_3_1:
    market: cvar_ed
    cases: [five_bus_wind]
    cost_model: linear
    samples: *errors
    gamma: 0.2
    sweep:
      alpha: [0, 0.6]
      beta: [0, 0.6]
      method: [cutting_plane, primal_dual]

  # Modarresi et al., Section IV-A, on the Texas grid's peak day. Figure 3: the cost of each policy.
  extreme_ramping:
    <<: &ramping
      market: lookahead
      cases: [texas_ramping]
      time: 2016-08-11
      cost_model: linear
      samples: {wind_sigma: 0.07}
      line_limits: false
      certificate: a_priori
    scenarios: 2000
    sweep: {policy: [deterministic, robust, scenario]}

  # Figures 4 and 5: 10,000 scenarios, and the trade of risk for cost.
  discarding:
    <<: *ramping
    scenarios: 10000
    sweep: {discard: [0, 10, 30, 100]}

  # Section IV-B and Figure 6: few scenarios, judged by their support.
  complexity:
    market: lookahead
    cases: [texas_congested]
    time: 2016-08-11
    cost_model: linear
    samples: {wind_sigma: 0.07}
    scenarios: 870

  # Mieth, Kim and Dvorkin, Table I, with their one linearisation.
  table_i_models:
    market: ccopf
    cases: [ieee118_wind]
    relinearise: false
    sweep: {model: [deterministic, generation, full], epsilon: [0.1, 0.01]}
  table_i_variance:
    market: ccopf
    cases: [ieee118_wind]
    relinearise: false
    sweep: {variance_penalty: [0, 0.1, 1, 10, 100, 1000], epsilon: [0.1, 0.01]}

  # The same, linearised again until the schedule is an AC power flow.
  relinearised: {market: ccopf, cases: [ieee118_wind], sweep: {epsilon: [0.1, 0.01]}}
