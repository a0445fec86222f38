# Full N-1 on thousands of buses: snakemake -j8 --configfile config/large.yaml
studies:
  large:
    market: rsced
    cases: [case2000_goc, case2383wp_k, case6468_rte, case10000_goc]
    sweep: {alpha: [0, 0.9]}
    cost_model: linear
    time_limit: 600
