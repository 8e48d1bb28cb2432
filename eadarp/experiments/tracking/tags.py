"""The names of the tags that we keep in MLflow. docs/formats.md says what they hold."""

# Of an experiment.
VERSION = "eadarp.format_version"
BESIDE = "eadarp.artifact_folder"  # set where artifacts lie beside the database

# Of a run.
CELL = "eadarp.cell"
KIND = "eadarp.kind"
CODE = "eadarp.code"
SOURCE = "eadarp.source"
BENCHMARK = "eadarp.benchmark"
PLACE = "eadarp.place"
ASKED = "eadarp.asked_at"
PROBLEM = "eadarp.problem"
VERSIONS = "eadarp.versions"
DEFAULT = "eadarp.default."  # and then a param's name
CURVE = "eadarp.curve"
SEEDS = "eadarp.seeds."  # and then a study's name
BEST_RUN = "eadarp.best_run"
STUDY = "eadarp.study"  # of a tuning's own run
WRITER = "eadarp.writer"
WRITTEN = "eadarp.written_at"
PARENT = "mlflow.parentRunId"
NAME = "mlflow.runName"
COMMAND = "mlflow.source.name"
COMMIT = "mlflow.source.git.commit"
DIRTY = "mlflow.source.git.dirty"
LIBRARIES = "eadarp.libraries"
PIPELINE_LIBRARIES = "eadarp.pipeline_libraries"
USER = "mlflow.user"

# The values of KIND.
CELL_RUN = "cell"
SEED_RUN = "seed"
TUNING_RUN = "tuning"
REPLACED = "replaced"  # in place of deleted, where its writer had no permission for that
