"""Error against time on hansards-10k, drawn from the table in docs/results.md."""

from common import ROOT
from matplotlib.figure import Figure

# Each label's offset from its point, in points.
SHOWN = {
    "default": (8, -3),
    "encoder": (8, -3),
    "loglinear": (8, -3),
    "ibm4": (8, -3),
    "hmm": (8, -3),
    "diagonal": (8, -3),
    "ibm1": (8, -3),
    "eflomal": (-48, -3),
    "fast_align": (8, -3),
}
PEERS = "eflomal", "fast_align"

if __name__ == "__main__":
    lines = (ROOT / "docs" / "results.md").read_text(encoding="utf-8").splitlines()
    rows = [
        [cell.strip() for cell in line.split("|")[2:-1]]
        for line in lines
        if line.startswith("| hansards-10k |")
    ]
    figure = Figure(figsize=(7, 3.4), layout="constrained")
    axes = figure.subplots()
    for name, _, share, *_, error in (row for row in rows if row[0] in SHOWN):
        colour, point = "#d9480f" if name in PEERS else "#1c6fb0", (float(share), float(error))
        axes.plot(*point, "s" if name in PEERS else "o", color=colour)
        weight = "bold" if name == "default" else None
        axes.annotate(
            name, point, xytext=SHOWN[name], textcoords="offset points", color=colour, weight=weight
        )
    ticks = 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10
    axes.set(xscale="log", xlim=(0.05, 14), ylim=(0, 28), ylabel="alignment error rate (%)")
    axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.set_xlabel("wall time, as a share of eflomal's")
    axes.set_title(
        "fstalign's recipes (blue) and its peers, on 10,000 Hansards pairs", loc="left", fontsize=11
    )
    axes.spines[["top", "right"]].set_visible(False)
    axes.minorticks_off()
    figure.savefig(ROOT / "docs" / "images" / "results.png", dpi=130)
