from kfp.dsl import Dataset, Input, Markdown, Output

from components.base import component


@component
def validate(
    recordings: Input[Dataset], run_id: str, cohort: Output[Dataset], summary: Output[Markdown]
) -> None:
    """Check every recording, before any training."""
    from neurofold.cluster import artifacts, tasks

    facts = tasks.validate(artifacts.plan_of(recordings), run_id, summary)
    artifacts.derive(cohort, recordings, **facts)
