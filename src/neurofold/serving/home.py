"""The page at `/`: the model's card, and a place to drop files."""

from functools import cache
from importlib.resources import files

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined
from markdown_it import MarkdownIt
from markupsafe import Markup
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response

from neurofold.errors import InputError
from neurofold.prediction.logged import MAX_CASE
from neurofold.registry.opening import OpenedModel
from neurofold.serving.scoring import MAX_PAGES
from neurofold.version import __version__

# Answers' pages are shown in frames that inherit this, hence the inline styles and pictures.
POLICY = (
    "default-src 'none'; script-src 'self'; connect-src 'self'; style-src 'unsafe-inline'; img-src data:; "
    "frame-src blob:; base-uri 'none'; form-action 'self'; frame-ancestors 'self'"
)


@cache
def _templates() -> Environment:
    loader = ChoiceLoader([PackageLoader("neurofold.serving"), PackageLoader("neurofold.report")])
    return Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)


def _html(status: int, **values: object) -> str:
    return _templates().get_template("home.html").render(status=status, version=__version__, **values)


def shown(html: str, status: int = 200) -> Response:
    """A page, with the policy that keeps it from loading anything from elsewhere."""
    return HTMLResponse(html, status, {"content-security-policy": POLICY})


def home(model: OpenedModel, max_request_bytes: int) -> str:
    """The page of a model."""
    info = model.package.trained.info
    return _html(
        200,
        model=model,
        classes=info.classes,
        task=info.target.task,
        spectra=info.study.data.modality == "mrs",
        covariates=info.covariates.covariates if info.covariates else (),
        notices=model.package.notices,
        card=_card(model),
        max_bytes=max_request_bytes,
        max_pages=MAX_PAGES,
        max_case=MAX_CASE,
    )


def locked() -> Response:
    """The page that asks for the token. It tells nothing of the model."""
    response = shown(_html(401), 401)
    response.headers["www-authenticate"] = "Bearer"
    return response


def waiting(why: str) -> Response:
    """The page while no model is loaded."""
    return shown(_html(503, why=why), 503)


def script(request: Request) -> Response:
    """What the pages run."""
    templates = files("neurofold.serving") / "templates"
    source = b"\n".join((templates / name).read_bytes() for name in ("home.js", "answers.js"))
    return Response(source, media_type="text/javascript")


def _card(model: OpenedModel) -> Markup:
    """Without HTML, links or pictures, whoever wrote it, and with its headings below the page's."""
    try:
        text = model.card
    except InputError:
        text = "This version has no card."
    reader = MarkdownIt("commonmark", {"html": False}).enable("table")
    tokens = reader.disable(["link", "image", "autolink", "reference"]).parse(text)
    if tokens and tokens[0].tag == "h1":  # The model's name, which the page has.
        del tokens[:3]
    for token in tokens:
        if token.type.startswith("heading_"):
            token.tag = "h3"
    return Markup(reader.renderer.render(tokens, reader.options, {}))
