"""Templates to pages, each with the content security policy that allows just what it holds."""

from base64 import b64encode
from dataclasses import dataclass
from hashlib import sha256
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from starlette.responses import HTMLResponse

_templates = Environment(
    loader=PackageLoader("service.pages"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


@dataclass(frozen=True)
class Page:
    html: str
    policy: str


def render(
    template: str,
    *,
    styles: tuple[str, ...],
    script: str | None = None,
    own_files: bool = False,
    **values: object,
) -> Page:
    """The styles and the script are put inline. `own_files` allows more from this service."""
    style = "".join(map(_asset, styles))
    code = _asset(script) if script else ""
    own = " 'self'" if own_files else ""
    rules = ["default-src 'none'", "img-src data:", f"style-src {_hash(style)}{own}"]
    if script:
        rules += [f"script-src {_hash(code)}{own}", "connect-src 'self'"]
    policy = "; ".join([*rules, "base-uri 'none'", "form-action 'none'"])
    html = _templates.get_template(template).render(
        style=Markup(style), script=Markup(code), policy=policy, **values
    )
    return Page(html, policy)


def page_reply(page: Page) -> HTMLResponse:
    # The page repeats its policy for when it is saved, but only a header can forbid framing.
    policy = f"{page.policy}; frame-ancestors 'none'"
    headers = {"Content-Security-Policy": policy, "Referrer-Policy": "no-referrer"}
    return HTMLResponse(page.html, headers=headers)


def _asset(name: str) -> str:
    return files("service.pages").joinpath("templates", name).read_text(encoding="utf-8")


def _hash(source: str) -> str:
    return f"'sha256-{b64encode(sha256(source.encode()).digest()).decode()}'"
