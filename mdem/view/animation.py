"""A film of a stage."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from mdem.errors import ModelError
from mdem.results.replacing import replacing
from mdem.results.stage import StageResults
from mdem.view.camera import Look
from mdem.view.shapes import ShapeView, need_snapshots
from mdem.view.style import add_alert, styled

MOST_FRAMES = 400
SOLID_POINTS = 700_000  # in all the frames of a film in space. That keeps a large building's to under a minute.
INCHES = 6.0  # of the shorter side, so that lettering keeps its share of any picture
STRUCTURE_SHARE = 0.75  # of the longer side
LEAST_PIXELS, MOST_PIXELS = 100, 8000


def _pixels(size: str) -> tuple[int, int]:
    found = re.fullmatch(r"\s*(\d{1,5})\s*[x*,\N{MULTIPLICATION SIGN}]\s*(\d{1,5})\s*", size.lower())
    if not (found and all(LEAST_PIXELS <= int(each) <= MOST_PIXELS for each in found.groups())):
        raise ModelError(
            f"size is WIDTHxHEIGHT, each from {LEAST_PIXELS} to {MOST_PIXELS} pixels, and not {size!r:.40}."
        )
    return int(found[1]), int(found[2])


class Film:
    def __init__(
        self, stage: StageResults, scale: float | None, look: Look, size: tuple[int, int] = (720, 540)
    ) -> None:
        snapshots = need_snapshots(stage)
        most = (
            MOST_FRAMES
            if snapshots.points.shape[1] == 2
            else np.clip(SOLID_POINTS / len(snapshots.points), 60, MOST_FRAMES)
        )
        last = len(snapshots.time) - 1
        self.indices = [*range(0, last, max(math.ceil(last / most), 1)), last]
        self.size, dots = size, min(size) / INCHES
        self.figure = Figure(((size[0] + 0.01) / dots, (size[1] + 0.01) / dots), dots, layout="compressed")
        self.canvas = FigureCanvasAgg(self.figure)
        add_alert(self.figure, stage._results._shortfall)
        self.view = ShapeView(self.figure, stage, self.indices, scale, look, round(STRUCTURE_SHARE * max(size)))

    def frames(self, indices: list[int]) -> Iterator[np.ndarray]:
        for index in indices:
            self.view.show(index)
            self.canvas.draw()
            # The layout is fixed after the first frame, so that the picture does not shake.
            self.figure.set_layout_engine("none")
            yield np.array(self.canvas.buffer_rgba())[..., :3]


def _write_gif(film: Film, path: Path, fps: float) -> None:
    """One palette keeps the film from flickering."""
    samples = np.vstack(list(film.frames([film.indices[len(film.indices) // 2], film.indices[0], film.indices[-1]])))
    palette = Image.fromarray(samples).quantize(255, Image.Quantize.MAXCOVERAGE, kmeans=2)
    first, *rest = (
        Image.fromarray(frame).quantize(palette=palette, dither=Image.Dither.NONE)
        for frame in film.frames(film.indices)
    )
    with replacing(path) as draft:
        first.save(draft, save_all=True, append_images=rest, duration=1000 / fps, loop=0, optimize=True)


def _write_mp4(frames: Iterator[np.ndarray], path: Path, fps: float, size: tuple[int, int]) -> None:
    try:
        import imageio_ffmpeg
    except ImportError:
        raise ModelError("An MP4 needs the extra `video`. Install mdem[video], or write a .gif.") from None
    with replacing(path) as draft:
        film = imageio_ffmpeg.write_frames(str(draft), size, fps=fps, macro_block_size=2)
        film.send(None)
        for frame in frames:
            film.send(np.ascontiguousarray(frame))
        film.close()
        try:  # the writer does not tell of a failure at its very end
            imageio_ffmpeg.count_frames_and_secs(str(draft))
        except RuntimeError:
            raise OSError("ffmpeg did not finish it") from None


def animate(
    stage: StageResults, path: Path, fps: float, scale: float | None, look: Look, size: str = "720x540"
) -> None:
    if path.suffix.lower() not in (".gif", ".mp4"):
        raise ModelError(f"{path}: a film is a .gif or an .mp4.")
    pixels = _pixels(size)
    if path.suffix.lower() == ".mp4" and any(each % 2 for each in pixels):
        raise ModelError(f"size: an MP4 needs an even width and height, not {size}.")
    with styled():
        film = Film(stage, scale, look, pixels)
        if path.suffix.lower() == ".gif":
            _write_gif(film, path, fps)
        else:
            _write_mp4(film.frames(film.indices), path, fps, film.size)
