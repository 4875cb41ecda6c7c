"""A report as one HTML page, which makes no network request and reads without its script."""

import base64
import functools
import hashlib
import io
import warnings
from importlib import metadata, resources
from typing import TYPE_CHECKING, Any

import jinja2
from PIL import Image

from volgear.reports.figures.described import Curves, Grid, Lines, Panels, Strips
from volgear.reports.figures.palette import Palette
from volgear.reports.page import plotting
from volgear.reports.page.blocks import Chart, slug
from volgear.reports.page.contents import Contents
from volgear.reports.page.curves import curves_plot
from volgear.reports.page.formats import printable
from volgear.reports.page.periods import worded

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    _Picture = Lines | Curves | Strips | Grid | Figure

_LEAD_SHARE = 2  # the first screen's charts get so many times the points of the others


def page_of(report: Contents) -> str:
    """Users' text reaches the page only through the template's escapes, and never its script."""
    pictures = [one for chart in report.charts() for one in _pictures(chart)]
    lines = [one for one in pictures if isinstance(one, Lines)]
    lead = {id(chart.picture) for chart in report.lead}
    points = plotting.allowances(lines, [_LEAD_SHARE if id(one) in lead else 1 for one in lines])
    allowed = dict(zip(map(id, lines), points, strict=True))
    colours = {
        id(one): palette
        for chart in report.charts()
        for palette in [_palette(chart, report)]
        for one in _pictures(chart)
    }

    def drawn(picture: "_Picture") -> dict[str, Any]:
        if isinstance(picture, Lines):
            return {
                "plot": plotting.lines_plot(picture, colours[id(picture)], allowed[id(picture)])
            }
        if isinstance(picture, Curves):
            return {"plot": curves_plot(picture)}
        if isinstance(picture, Strips):
            return {"plot": plotting.strips_plot(picture)}
        if isinstance(picture, Grid):
            return {"cells": plotting.grid_cells(picture)}
        return {"png": _png(picture)}

    def title(text: str) -> str:
        ours, colon, name = text.partition(": ")
        return printable(worded(ours, report.period) + colon + name)

    script = _file("page.js")
    return _template().render(
        report=report,
        drawings={id(picture): drawn(picture) for picture in pictures},
        identity=id,
        title=title,
        words=lambda text: printable(worded(text, report.period)),
        palette=Palette(report.results),
        css=_file("page.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        version=metadata.version("volgear"),
    )


def _pictures(chart: Chart) -> "list[_Picture]":
    picture = chart.picture
    return [*picture.panels.values()] if isinstance(picture, Panels) else [picture]


def _palette(chart: Chart, report: Contents) -> Palette:
    """A chart's panels share one legend. A portfolio has the same colour all over the page."""
    names = {name for one in _pictures(chart) if isinstance(one, Lines) for name in one.lines}
    return Palette(report.results if names <= set(report.results) else ())


def _file(name: str) -> str:
    return resources.files("volgear.reports.page").joinpath(name).read_text("utf-8")


@functools.cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_file),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"slug": slug, "printable": printable}
    return environment.get_template("page.html")


def _png(figure: "Figure") -> str:
    drawn, packed = io.BytesIO(), io.BytesIO()
    # Without a font for a name, a figure shows boxes, and the tables still show the name.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        figure.savefig(drawn, format="png", dpi=130, pil_kwargs={"compress_level": 0})
    # A palette makes a line chart a third of the size, with no visible loss.
    with Image.open(drawn) as image:
        image.convert("RGB").quantize(128, Image.Quantize.FASTOCTREE).save(packed, format="png")
    return base64.b64encode(packed.getvalue()).decode()
