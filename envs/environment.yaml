# For `snakemake --use-conda`. Jobs find the library itself beside the Snakefile.
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r requirements.txt
