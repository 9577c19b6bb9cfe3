"""Pages from templates. They extend `base.html`, and whatever they are given stays text."""

from base64 import b64encode

from jinja2 import Environment, PackageLoader, StrictUndefined

from dstt_cli.version import __version__


def render(template: str, **values: object) -> str:
    """A template of this package, such as `study/report/page.html`, filled in.

    It also gets `version`, and the filter `base64` for pictures.
    """
    environment = Environment(
        loader=PackageLoader("dstt_cli", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["base64"] = lambda data: b64encode(data).decode()
    return environment.get_template(template).render(version=__version__, **values)
