"""One self-contained HTML file for an assessor."""

import base64
import datetime
import hashlib
import io
import json
import platform
from collections.abc import Mapping
from importlib import metadata, resources
from typing import Any

from measurand.display.numbers import given
from measurand.display.summary import Facts, Grid, Summary, block_html, printable
from measurand.errors import checks
from measurand.errors.wording import shortened
from measurand.modeling.groups import GroupedResult
from measurand.modeling.result import Result
from measurand.reporting.encoding import Encoder
from measurand.reporting.writing import checked_path, checked_results, write_whole
from measurand.tables.columns import Columns
from measurand.version import __version__

MOST_DATA_ROWS = 20_000

_LIBRARIES = ("numpy", "scipy", "pandas", "statsmodels", "patsy", "jax", "arviz", "matplotlib")


def report(results: Any, path: Any, *, title: str | None = None) -> None:
    """Write the report of a result, or of a list of them. It needs no network, and prints on A4."""
    import jinja2

    results = checked_results(results)
    checked_path(path)
    encoder = Encoder()
    for result in results:
        if result._origin:
            encoder.value(result)
    sections, failures, notes = [], [], []
    for result in results:
        if isinstance(result, GroupedResult):
            sections += [_section(fit, f" ({result.by}: {group})") for group, fit in result.items()]
            failures += [(f"{result.by}: {group}", why) for group, why in result.failures.items()]
        else:
            sections.append(_section(result, ""))
        notes += result.notes
    versions = {"measurand": __version__, "Python": platform.python_version()}
    versions |= {name: metadata.version(name) for name in _LIBRARIES}
    environment = jinja2.Environment(
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda v: v if hasattr(v, "__html__") else printable(v),
    )
    template = environment.from_string(
        resources.files(__package__).joinpath("page.html").read_text("utf-8")
    )
    page = template.render(
        title=checks.text("title", title)
        if title
        else sections[0]["title"]
        if len(sections) == 1
        else "Report",
        written=datetime.datetime.now().astimezone().strftime("%Y-%m-%d %H:%M %z"),
        version=__version__,
        sections=sections,
        failures=failures,
        notes=notes,
        tables=[
            _data(n, table, encoder.objects[n])
            for n, table in enumerate(encoder.originals)
            if isinstance(table, Columns)
        ],
        steps=[
            _step(number, entry)
            for number, entry in enumerate(encoder.objects)
            if "table" not in entry
        ],
        versions=Facts("", versions).html(),
    )
    write_whole(path, page.encode())


def _section(result: Result, suffix: str) -> dict[str, Any]:
    summary: Summary = result.summary()
    image = io.BytesIO()
    figure = result.plot()
    figure.savefig(image, format="svg", metadata={"Date": None})
    blocks = [block for block in summary._all_blocks() if block.heading != "Warnings"]
    return {
        "title": summary.title + suffix,
        "verdict": summary.verdict,
        "doubtful": getattr(result, "valid", True) is False,
        "notes": summary.notes,
        "panels": figure.get_figwidth() > 10,
        "image": base64.b64encode(image.getvalue()).decode(),
        "blocks": [block_html(block) for block in blocks],
    }


def _data(number: int, table: Columns, entry: Mapping[str, Any]) -> dict[str, Any]:
    columns = [column.to_array()[:MOST_DATA_ROWS].tolist() for column in table.columns.values()]
    rows = [
        [
            name,
            *(
                ""
                if cell is None or cell != cell
                else f"{cell:.15g}"
                if isinstance(cell, float)
                else cell
                for cell in cells
            ),
        ]
        for name, *cells in zip(table.rows, *columns, strict=False)
    ]
    texts = [name for name, column in table.columns.items() if column.cells]
    return {
        "name": f"#{number + 1}",
        "digest": hashlib.sha256(json.dumps(entry["table"]).encode()).hexdigest(),
        "narrow": len(columns) <= 5 and len(rows) > 20,
        "hidden": len(table) - len(rows),
        "html": Grid("", ["row", *table.columns], rows, texts).html(),
    }


def _step(number: int, entry: Mapping[str, Any]) -> tuple[str, str]:
    """An object as the Python call that builds it, with #n for an earlier one."""
    name = next(
        entry[key] for key in ("call", "type", "scipy", "function", "distribution") if key in entry
    )
    if "function" in entry:
        return f"#{number + 1}", f"your own {name}"
    options = entry.get("options") or entry.get("attributes", {})
    parts = [
        *map(_spelt, entry.get("arguments", [])),
        *(f"{key}={_spelt(v)}" for key, v in options.items()),
    ]
    if (
        "call" in entry
        and parts
        and parts[0].startswith("#")
        and not name.startswith(("compare_", "limits_"))
    ):
        name = f"{parts.pop(0)}.{name}"
    return (
        f"#{number + 1}",
        f"{name if isinstance(name, str) else _spelt(name)}({', '.join(parts)})",
    )


def _spelt(value: Any) -> str:
    if isinstance(value, list):
        return shortened(f"[{', '.join(map(_spelt, value[:1000]))}]", 5000)
    if not isinstance(value, dict):
        return (
            given(value)
            if isinstance(value, float) and float(given(value)) == value
            else repr(value)
        )
    ((tag, content),) = value.items()
    if tag == "dict":
        return "{" + ", ".join(f"{_spelt(key)}: {_spelt(item)}" for key, item in content) + "}"
    return (
        f"#{content + 1}"
        if tag == "object"
        else _spelt(content)
        if tag == "array"
        else str(content)
    )
