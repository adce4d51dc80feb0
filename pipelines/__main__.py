"""`python -m pipelines [FOLDER]` compiles every pipeline. NEUROFOLD_IMAGE names the image."""

import sys
from pathlib import Path

from kfp.compiler import Compiler

from pipelines.doctor import doctor_pipeline
from pipelines.external import adapt_pipeline, external_pipeline
from pipelines.monitoring import monitor_pipeline
from pipelines.scoring import score_pipeline
from pipelines.training import retrain_pipeline, train_pipeline

COMPILED = Path(__file__).parent / "compiled"
PIPELINES = (
    doctor_pipeline,
    train_pipeline,
    retrain_pipeline,
    score_pipeline,
    external_pipeline,
    adapt_pipeline,
    monitor_pipeline,
)


def compile_all(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for pipeline in PIPELINES:
        Compiler().compile(pipeline, str(folder / f"{pipeline.name}.yaml"))


if __name__ == "__main__":
    compile_all(Path(sys.argv[1]) if sys.argv[1:] else COMPILED)
