"""Draw the pictures of the README, the tutorials, the concepts and analysis.md into docs/images."""

import contextlib
import re
import runpy
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt
import numpy as np

import ivs_core as ivs

DOCS = Path(__file__).resolve().parents[1]
STENCIL = np.array([[0.0, 0.0], [1.0, 0.0], [1.8, 0.6]])


def of_a_page(page: Path) -> None:
    """Its own code draws them. A block that stands for a file is left out."""
    blocks = re.findall(r"^```python\n(?!# File)(.*?)^```", page.read_text("utf-8"), re.M | re.S)
    with TemporaryDirectory() as folder:
        (script := Path(folder) / "page.py").write_text("\n".join(blocks), "utf-8")
        runpy.run_path(str(script))


def moved(points: np.ndarray, a: float, b: float, angle: float) -> np.ndarray:
    cos, sin = np.cos(angle), np.sin(angle)
    return points @ np.array([[cos, sin], [-sin, cos]]) + (a, b)


def panel(height: float = 3) -> plt.Axes:
    return plt.subplots(figsize=(7.5, height), layout="constrained")[1]


def label(ax: plt.Axes, text: str, place: object, offset: tuple[int, int], **style: object) -> None:
    ax.annotate(text, place, offset, textcoords="offset points", ha="center", **style)


def stencil() -> None:
    ax, fine, x = panel(), np.linspace(-0.3, 6.3, 200), np.arange(7.0)
    ax.plot(fine, 1.3 * np.sin(0.7 * fine - 1), color="0.8", linewidth=3, label="curve")
    u = 1.3 * np.sin(0.7 * x - 1)
    ax.plot(x, u, "o", color="0.3", label="points")
    ax.plot(x[1:4], u[1:4], "o-", color="C1", markersize=9, label="a stencil, with two edges")
    ax.plot([x[1], x[2], x[2]], [u[1], u[1], u[2]], ":", color="0.3")
    label(ax, "Δx", (1.5, u[1]), (0, -14))
    label(ax, "Δu", (2, (u[1] + u[2]) / 2), (13, -4))
    for k, name in enumerate(["z₀", "z₁", "z₂"], 1):
        label(ax, name, (x[k], u[k]), (-10, 9), color="C1", fontsize="large")
    ax.set(xlabel="x", ylabel="u", ylim=(-1.4, 1.6))
    ax.legend(loc="lower right")
    ax.figure.savefig("stencil.png")


def moving_frame() -> None:
    ax, frame = panel(3.8), ivs.moving_frame(ivs.get_group("se2"))
    ax.axhline(0, color="0.85", zorder=0)
    ax.axvline(0, color="0.85", zorder=0)
    for colour, size, element in (("C0", 12, (-3, 1, 1.0)), ("C1", 6, (2.8, 2.5, -0.6))):
        points = moved(STENCIL, *element)
        landed = moved(points, *frame.element(points[:2]))
        for each in (points, landed):
            ax.plot(*each.T, "o-", color=colour, markersize=size, linewidth=size / 3)
        arrow = {"arrowstyle": "->", "color": colour, "shrinkA": 10, "shrinkB": 10}
        ax.annotate("", landed[0], points[0], arrowprops=arrow | {"linestyle": "--"})
        label(ax, "its frame", points[0] / 2, (-24, -14 if element[0] < 0 else 8), color=colour)
    label(ax, "the standard position: x₀ = u₀ = u₁ = 0", (1, 0), (0, -25))
    ax.set(xlabel="x", ylabel="u", aspect="equal", xlim=(-4, 5.2), ylim=(-0.9, 3.3))
    ax.figure.savefig("moving-frame.png")


def invariantization() -> None:
    first, second = "((u[1] - u[0])/(x[1] - x[0]))", "((u[2] - u[1])/(x[2] - x[1]))"
    bending = f"({second} - {first})^2/(1 + {first}^2)^(5/2)/(x[2] - x[0])"
    plain = ivs.StencilLagrangian(bending, "x", ["u"])
    invariant = ivs.StencilLagrangian(ivs.invariantization(plain, ivs.get_group("se2")), "x", ["u"])
    ax, degrees = panel(), np.linspace(-60, 15, 76)
    for name, formula in {"plain": plain, "invariantized": invariant}.items():
        values = [formula(moved(STENCIL, 0, 0, angle)) for angle in np.radians(degrees)]
        ax.plot(degrees, values, label=name)
    ax.set(xlabel="angle by which the stencil is turned, in degrees", ylabel="bending energy")
    ax.legend()
    ax.figure.savefig("invariantization.png")


def quantities() -> None:
    ax, pendulum = panel(), ivs.Lagrangian("q_t^2/2 + cos(q)", "t", ["q"])
    sol = ivs.derive(pendulum).solve(initial={"q": 2, "q_t": 0}, h=0.1, until=40)
    ax.plot(sol["t"], sol.first_integrals["energy"], label="physical: the first integral")
    ax.plot(sol["t"], sol.conserved["energy"], "--", label="discrete")
    ax.set(xlabel="t", ylabel="energy")
    ax.figure.legend(loc="outside upper center", ncols=2)
    ax.figure.savefig("quantities.png")


if __name__ == "__main__":
    with contextlib.chdir(DOCS / "images"):
        for draw in (stencil, moving_frame, invariantization, quantities):
            draw()
        for page in (
            DOCS.parent / "README.md",
            DOCS / "analysis.md",
            *(DOCS / "tutorials").glob("*.md"),
        ):
            of_a_page(page)
