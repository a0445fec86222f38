# The papers' own studies: snakemake -j8 --configfile config/papers.yaml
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

  # PSERC report 21-11, Table 2.1.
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
