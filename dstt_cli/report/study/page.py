"""`report.html`: one page with its pictures inside it."""

from dstt_cli.report.canvas import Picture
from dstt_cli.report.rendering import render
from dstt_cli.report.study.contents import Contents
from dstt_cli.report.study.findings import other_reading, percent, scope
from dstt_cli.study.analysis.claims import FEWEST_SEQUENCES, STATEMENTS
from dstt_cli.study.analysis.tables import select_groups
from dstt_cli.study.grid import group_name

_LEAST_SHARE_SHOWN = 0.05


def page_html(contents: Contents, pictures: list[Picture]) -> str:
    """The report."""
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
    return render(
        "study/page.html",
        percent=percent,
        config=outcomes.config,
        reading=other_reading(outcomes.config),
        immobile=outcomes.immobile,
        fewest_sequences=FEWEST_SEQUENCES,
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
