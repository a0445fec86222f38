"""The names of the New York grid's files. The Snakefile needs them before any job, so nothing is imported."""

GRID_FILES = (
    "bus_prop.csv",
    "branch_prop.csv",
    "gen_prop.csv",
    "gencost_prop.csv",
    "dcline_prop.csv",
    "if_lims_prop.csv",
    "if_map_prop.csv",
)
# A folder of one's own may go without coordinates.
PLACES_FILE = "npcc_new.csv"
