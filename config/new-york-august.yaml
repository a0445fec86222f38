# New York's August 2018, on NYISO's own forecasts and actual loads. It adds to new-york.yaml, and takes more designs:
#   snakemake -j8 results/august.nc --configfile config/new-york.yaml config/new-york-august.yaml
studies:
  august:
    market: simulation
    cases: [new_york]
    time: 2018-08-01 04:00  # midnight in New York
    days: 31
    chunk_days: 16
    designs:
      today:
        # The spinning reserve is about the size of the largest unit.
        day_ahead: {market: scuc, spinning_reserve: 1310, mip_gap: 0.01, search_nodes: 30}
        real_time: {market: ed}
