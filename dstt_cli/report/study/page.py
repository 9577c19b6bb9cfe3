"""`report.html`: one page with its pictures inside it."""

from base64 import b64encode
from importlib.resources import files

from jinja2 import Environment, StrictUndefined

from dstt_cli.report.study.contents import Contents
from dstt_cli.report.study.figures import Picture
from dstt_cli.report.study.findings import other_reading, percent, scope
from dstt_cli.study.analysis.claims import STATEMENTS
from dstt_cli.study.analysis.tables import select_groups
from dstt_cli.study.grid import group_name
from dstt_cli.version import __version__

_LEAST_SHARE_SHOWN = 0.05


def page_html(contents: Contents, pictures: list[Picture]) -> str:
    """The report."""
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    environment.filters.update(percent=percent, base64=lambda data: b64encode(data).decode())
    template = files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    outcomes, by_group = contents.outcomes, contents.by_group
    sizes = contents.by_size.astype(object).where(contents.by_size.notna(), None).to_dict("records")
    for row in sizes:
        same = (by_group["size"] == row["size"]) & (by_group["budget"] == row["budget"])
        peers = by_group.loc[same & by_group["like_best"], ["irf", "pbf", "gbf"]]
        row["peers"] = [group_name((irf, pbf, gbf)) for irf, pbf, gbf in peers.to_numpy()]
        row["group"] = group_name((row["irf"], row["pbf"], row["gbf"]))
    shares = contents.selection.shares.sort_values("selected_share", ascending=False, kind="stable")
    own = select_groups(outcomes)
    selected = [
        {"group": group_name(outcomes.settings.grid.groups[k]), "share": share, "own": k in own}
        for k, share in zip(shares.index, shares["selected_share"], strict=True)
        if k in own or share >= _LEAST_SHARE_SHOWN
    ]
    return environment.from_string(template).render(
        version=__version__,
        config=outcomes.config,
        reading=other_reading(outcomes.config),
        selected=selected,
        least_share=_LEAST_SHARE_SHOWN,
        scope=scope(outcomes.columns),
        budgets=outcomes.budgets,
        findings=contents.findings,
        pictures=pictures,
        claims=contents.claims.to_dict("records"),
        statements=STATEMENTS,
        sizes=sizes,
        tables=contents.tables,
    )
