"""The benchmark of jobs/wrong-model.toml, from its logs to its table and figure."""
