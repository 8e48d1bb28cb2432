"""Pages of HTML, in which users' text stays text."""

from eadarp.formats.values import without_controls


def filled_page(template: str, **values: object) -> bytes:
    """Fill in a Jinja template, which escapes the values. It may import those of this package."""
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader("eadarp", "formats"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=StrictUndefined,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return (without_controls(environment.from_string(template).render(values)) + "\n").encode()
