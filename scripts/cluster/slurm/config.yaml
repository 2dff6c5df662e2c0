# snakemake --profile scripts/cluster/slurm; it needs snakemake-executor-plugin-slurm.
executor: slurm
jobs: 200
latency-wait: 60
rerun-incomplete: true
keep-going: true
default-resources:
  runtime: 240
  # slurm_partition: short
  # slurm_account: my_lab
