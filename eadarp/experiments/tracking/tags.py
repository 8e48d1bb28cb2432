"""The names of the tags that we keep in MLflow. docs/formats.md says what they hold."""

# Of an experiment.
VERSION = "eadarp.format_version"
BESIDE = "eadarp.artifact_folder"  # set where artifacts lie beside the database

# Of a run.
CELL, KIND, CODE = "eadarp.cell", "eadarp.kind", "eadarp.code"
SOURCE, BENCHMARK, CURVE = "eadarp.source", "eadarp.benchmark", "eadarp.curve"
SEEDS, BEST_RUN = "eadarp.seeds.", "eadarp.best_run"
WRITER, WRITTEN = "eadarp.writer", "eadarp.written_at"
PARENT, NAME, COMMAND = "mlflow.parentRunId", "mlflow.runName", "mlflow.source.name"
REPLACED = "replaced"  # the KIND of a run that its writer had no permission to delete
