"""The model card: one page of Markdown that goes wherever the model does."""

from neurofold._internal.hashing import code_version
from neurofold._internal.text import markdown
from neurofold.evaluation.summary import Summary
from neurofold.report.analyses.performance.site_changes_wording import method
from neurofold.report.data_used import recordings_in_words, tested, trained_on
from neurofold.report.evidence import added_value, decisions
from neurofold.report.markdown import markdown_list, markdown_table
from neurofold.report.methods import example, methods
from neurofold.report.presentation import presentation_of
from neurofold.report.results import Results
from neurofold.report.terms import terms_in
from neurofold.training.familiarity.summary import read_familiarity


def render_card(results: Results, summary: Summary) -> str:
    """The most important parts come first, since MLflow shows only so much of it."""
    study, presentation = results.study, presentation_of(results)
    own = presentation.card(summary)
    use = study.intended_use or f"Research on {own.use}, in recordings like those it was trained on."
    parts = [
        f"# {markdown(study.name)}",
        "**Trained on simulated data.**" if summary.simulated else "",
        markdown(study.description),
        "## Intended use",
        f"{markdown(use)} Research software, not a medical device.",
        "## Figures",
        markdown(added_value.opened(presentation.verdict(summary), summary)),
        own.figures,
        *_decisions(summary),
        "## Limits",
        markdown_list(_limits(results, summary, own.limit)),
        *_needs(summary),
        "## Inputs and answers",
        markdown(f"It takes a raw file, and reads it in examples of {example(results)}."),
        markdown(added_value.inputs(results.final.info.covariates)),
        *own.answers,
        _unfamiliar(results, summary),
        "## Data",
        markdown_list(_data(results)),
        *own.slices,
        "## Methods",
        markdown(methods(results, summary)),
    ]
    text = "\n\n".join(filter(None, parts))
    terms = [f"{term}. {meaning}" for term, meaning in terms_in(text).items()]
    return f"{text}\n\n## Terms\n\n{markdown_list(terms)}\n"


def _decisions(summary: Summary) -> list[str]:
    if not (found := summary.evidence.get(decisions.KEY)):
        return []
    rows = decisions.side_by_side(found)
    table = [f"{decisions.CAPTION}:", markdown_table(decisions.COLUMNS, rows)] if rows else []
    return [markdown(" ".join([found["summary"], *decisions.without_names(found)])), *table]


def _needs(summary: Summary) -> list[str]:
    found = summary.analyses.get("site-changes")
    return ["## What it needs", markdown_list(found["needs"]), markdown(method(found))] if found else []


def _unfamiliar(results: Results, summary: Summary) -> str:
    rate = results.study.prediction.unfamiliar_rate
    if not rate or read_familiarity(results.final.folder) is None:
        return "It does not tell whether a recording is unlike its training data."
    text = (
        "A recording that is unlike its training data is answered as uncertain, with the warning "
        f"`unfamiliar`. So are at most about {rate:.1%} of those that are like it"
    )
    found = summary.evidence.get("unfamiliar")
    return f"{text}; of the held-out recordings, {found['share']:.1%} were." if found else f"{text}."


def _limits(results: Results, summary: Summary, own: str) -> list[str]:
    audit = results.cohort.audit
    limits = [
        *(notice.message for notice in summary.notices if notice.code != "gate-limit"),
        "The figures are those of the folds' models, on this cohort. Other sites, devices and populations "
        "were not tested.",
        own,
    ]
    if not audit.near_copies and not any(trait.confound for trait in audit.traits):
        limits.append(
            "The audit found no confound and no near copy; it sees only the files and the manifest."
        )
    return limits


def _data(results: Results) -> list[str]:
    return [
        f"Revision: {results.study.data.revision or 'not under version control'}",
        f"Fingerprint: {results.cohort.fingerprint}",
        f"This model was trained on {trained_on(results)}.",
        f"The figures rest on {recordings_in_words(results, tested(results))}.",
        f"Code: neurofold {code_version()}",
    ]
