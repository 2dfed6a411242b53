"""Redraws the manual's plots and tables. Speeds come from the last `make bench`.

A page marks each generated part with <!-- name --> before it and <!-- /name --> after it.
"""

import re

from tools.manual import plots, speed_tables
from tools.manual.tables import (
    ROOT,
    bivariate_table,
    methods_table,
    proved_table,
    support_table,
    sweep_table,
    truncation_table,
    ulp_table,
)


def main() -> None:
    parts = speed_tables.all_tables() | {"support": support_table()}
    parts |= {"methods": methods_table(), "sweep": sweep_table()}
    parts |= {"proved": proved_table("METHODS"), "paper": proved_table("paper")}
    parts |= {"truncation": truncation_table(), "ulp": ulp_table(), "bivariate": bivariate_table()}
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        text = re.sub(
            r"<!-- (\w+) -->\n.*?<!-- /\1 -->",
            lambda found: f"<!-- {found[1]} -->\n{parts[found[1]]}\n<!-- /{found[1]} -->",
            page.read_text("utf-8"),
            flags=re.S,
        )
        page.write_text(text, "utf-8")
    cpu = speed_tables.result("machine")["cpu"]
    for name, figure in {
        "speed": plots.speed_against_error(speed_tables.result("points"), cpu),
        "gains": plots.gain_against_size(**speed_tables.result("gains"), cpu=cpu),
        "errors": plots.errors_of_each_method(),
        "paper": plots.the_papers_figures(),
        "tutorial": plots.the_tutorials_fit(),
    }.items():
        figure.savefig(
            ROOT / "docs" / "figures" / f"{name}.png", dpi=100, metadata={"Software": None}
        )


if __name__ == "__main__":
    main()
