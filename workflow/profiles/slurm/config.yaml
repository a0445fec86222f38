# snakemake --profile workflow/profiles/slurm, or riskclear run --profile slurm. See docs/how-to/clusters.md.
# Each rule estimates its own memory and time from the case's size.
executor: slurm
jobs: 100
# The most CPUs that one submission asks for.
cores: 2
# A retry asks for twice the memory and three times the time.
retries: 2
keep-going: true
latency-wait: 60

# Waiting in the queue would take longer than a short job does, so this many cases share a submission.
group-components:
  - short_cases=20

slurm-init-seconds-before-status-checks: 5

# default-resources:
#   slurm_account: my_account
#   slurm_partition: my_partition
