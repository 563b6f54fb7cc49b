"""A mkdocs hook that turns GitHub's TeX into MathML, which a browser draws with no script."""

import html
import re

from latex2mathml.converter import convert

DISPLAYED = re.compile(r"^```math\n(.*?)\s*(?:\\qquad \((\w+)\))?\n```$", re.MULTILINE | re.DOTALL)
INLINE = re.compile(r"\$<code>(.*?)</code>\$")


def mathml(tex: str, display: str) -> str:
    """The converter passes on what it does not know as if it were a symbol, so look for that."""
    converted = convert(tex, display=display)
    if unknown := re.search(r"\\\w*|&(?=<)", converted):
        raise ValueError(f"latex2mathml cannot convert {unknown[0]} in: {tex}")
    return converted


def on_page_markdown(markdown: str, **_: object) -> str:
    def equation(found: re.Match[str]) -> str:
        tex, label = found.groups()
        number = f'<span id="{label}">({label})</span>' if label else ""
        return f'<div class="equation"><div>{mathml(tex, "block")}</div>{number}</div>'

    return DISPLAYED.sub(equation, markdown)


def on_page_content(content: str, **_: object) -> str:
    """By now Markdown has made a code span of each inline formula, which kept its TeX intact."""
    return INLINE.sub(lambda found: mathml(html.unescape(found[1]), "inline"), content)
