# The New York study from files in data/, with NREL's hourly New York profiles in place of the wind downloads:
#   snakemake -j8 --configfile config/new-york.yaml config/new-york-local.yaml
series:
  nyiso: {files: data/nyiso}
  profiles: {source: new_york_wind, files: data/ny_wind, year: 2018}

cases:
  new_york:
    builtin: null
    file: data/nygrid
    wind: {series: profiles}
