"""NetCDF input and output: one point's record, and the cube that gathers a study's points."""
