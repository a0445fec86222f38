# The default studies. `snakemake --configfile FILE` replaces them with yours; docs/config.md lists every key.
studies:
  security:
    market: rsced
    cases: [case24_ieee_rts__api, case73_ieee_rts__api, case118_ieee]
    sweep:
      alpha: [0, 0.3, 0.6, 0.8, 0.9, 0.95]
    cost_model: linear
    frontier: true
