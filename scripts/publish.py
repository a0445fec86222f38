from riskclear.files import link_or_copy

snakemake = globals()["snakemake"]  # Snakemake defines it ahead of the script

link_or_copy(snakemake.input[0], snakemake.output[0])
