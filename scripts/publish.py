import shutil

from riskclear.files import atomic_write

snakemake = globals()["snakemake"]  # Snakemake defines it ahead of the script

# Not a link: Snakemake touches an output, and the original would then seem to have changed.
with atomic_write(snakemake.output[0]) as partial:
    shutil.copyfile(snakemake.input[0], partial)
