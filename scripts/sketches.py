"""Draw the sketches of docs/theory.md."""

from pathlib import Path

import numpy as np
from matplotlib.patches import Circle, FancyArrowPatch, Rectangle

from mdem.view.style import ACCENT, ALERT, FAINT, GREY, INK, picture

IMAGES = Path(__file__).resolve().parents[1] / "docs" / "images"


def label(axes, x, y, text, colour=INK):
    axes.text(x, y, text, ha="center", va="center", color=colour)


def arrow(axes, start, end, colour=INK, bend=0.0, style="-|>"):
    curve = f"arc3,rad={bend}"
    axes.add_patch(
        FancyArrowPatch(start, end, arrowstyle=style, mutation_scale=11, color=colour, connectionstyle=curve)
    )


def particles(axes, xs, ys, radius=0.22):
    for place in zip(xs, ys, strict=True):
        axes.add_patch(Circle(place, radius, facecolor="#cfe3f3", edgecolor=ACCENT, zorder=3))


def spring(axes, start, end):
    along = np.subtract(end, start)
    across = np.array([-along[1], along[0]]) / np.linalg.norm(along)
    zigzag = 0.09 * np.array([0, 0, 1, -1, 1, -1, 1, -1, 0, 0])
    axes.plot(*(start + np.outer(np.linspace(0, 1, 10), along) + np.outer(zigzag, across)).T, color=INK, lw=1)


def spiral(axes, x, y, colour=INK):
    angle = np.linspace(0, 5 * np.pi, 120)
    axes.plot(x + 0.014 * angle * np.cos(angle), y + 0.014 * angle * np.sin(angle), color=colour, lw=1, zorder=4)


def contact(axes):
    axes.add_patch(Rectangle((0, 0.2), 4, 0.6, facecolor="#eef1f4", edgecolor=FAINT))
    axes.plot([0, 4], [0.5, 0.5], color=INK, lw=1)
    particles(axes, range(5), [0.5] * 5)
    label(axes, 2, 1.25, "A member: five particles, four contacts")
    arrow(axes, (1, -0.05), (2, -0.05), GREY, style="<|-|>")
    label(axes, 1.5, -0.3, "l")
    particles(axes, [5.6, 9.4], [0.5, 0.5], 0.4)
    axes.plot([6, 7, 7, 7], [0.5, 0.5, 1.3, -0.4], [9, 8, 8, 8], [0.5, 0.5, 1.3, -0.4], color=GREY, lw=2)
    spring(axes, (7, 1.2), (8, 1.2))
    axes.plot(
        [7, 7.5], [0.8, 0.8], [7.5, 8], [0.15, 0.15], [7, 7.3], [-0.3, -0.3], [7.7, 8], [-0.3, -0.3], color=INK, lw=1
    )
    spring(axes, (7.5, 0.8), (7.5, 0.15))
    spiral(axes, 7.5, -0.3)
    for x, y, text in ((7.5, 1.6, "axial, EA/l"), (8.95, -0.12, "shear, 12EI/l³"), (7.5, -0.8, "bending, EI/l")):
        label(axes, x, y, text)


def joint(axes):
    axes.plot([0, 0], [-1.1, 1.3], color=GREY, lw=5)
    xs = np.linspace(0.45, 6, 5)
    axes.plot([0, 6.3], [0, 0], color=FAINT, ls="--", lw=1)
    axes.plot(xs, -0.16 * xs, color=INK, lw=1)
    particles(axes, [0, *xs[1:]], [0, *(-0.16 * xs[1:])])
    spiral(axes, 0.48, -0.07, ALERT)
    arrow(axes, (5.3, 0), (5.24, -0.84), ALERT, -0.1)
    label(axes, 6.55, -0.4, "joint rotation θ", ALERT)
    label(axes, 3.5, 0.55, "The joint's spring, M(θ), is part of the first contact", ALERT)
    label(axes, -0.9, 0, "node")
    label(axes, -0.9, 1.1, "column")
    axes.set_xlim(-1.5, 7.6)


def fracture(axes):
    axes.plot([0, 3], [0, 0], color=INK, lw=1)
    particles(axes, range(4), [0] * 4)
    axes.plot([2, 2], [-0.5, 0.5], color=ALERT, ls="--")
    label(axes, 1.5, 0.9, "A section reaches its limit")
    arrow(axes, (3.6, 0), (4.4, 0), GREY)
    axes.plot([5, 7], [0, -0.3], [7.7, 8.7], [-0.4, 0], color=INK, lw=1)
    particles(axes, [5, 6, 8.7], [0, -0.15, 0])
    for place in ((7, -0.3), (7.7, -0.4)):
        axes.add_patch(Circle(place, 0.16, facecolor="#f6d3d0", edgecolor=ALERT, zorder=3))
    label(axes, 6.9, 0.9, "Each side becomes a particle, with its own mass")
    axes.set_xlim(-0.5, 9.6)


def signs(axes):
    for x, name in ((0, "X"), (1, "Y")):
        arrow(axes, (-2.6, -0.5), (-1.7 - 0.9 * x, -0.5 + 0.9 * x), GREY)
        label(axes, -1.5 - 1.1 * x, -0.5 + 1.1 * x, name, GREY)
    label(axes, -2.2, -1, "global axes", GREY)
    axes.plot([0, 5], [0, 0], color=INK, lw=3)
    for x, end in ((0, "i"), (5, "j")):
        arrow(axes, (x, 0.12), (x + 0.9, 0.12), ACCENT)
        arrow(axes, (x, 0), (x, 0.95), ACCENT)
        arrow(axes, (x - 0.35, 0.3), (x + 0.2, -0.42), ACCENT, 0.7)
        for dx, y, text in ((1.1, 0.27, "fx"), (0, 1.12, "fy"), (-0.65, -0.3, "mz")):
            label(axes, x + dx, y, text, ACCENT)
        label(axes, x, -0.8, f"end {end}")
    arrow(axes, (2.2, 0.25), (3, 0.25))
    arrow(axes, (2.2, 0.25), (2.2, 1))
    label(axes, 3.15, 0.27, "x")
    label(axes, 2.2, 1.15, "y")
    label(axes, 2.5, -0.4, "member axes")
    axes.set(xlim=(-3, 6.5), ylim=(-1.2, 1.4))


if __name__ == "__main__":
    for draw in (contact, joint, fracture, signs):
        with picture(IMAGES / f"{draw.__name__}.png", (7.0, 2.0)) as figure:
            draw(axes := figure.add_subplot(aspect="equal"))
            axes.margins(0.04, 0.2)
            axes.set_axis_off()
