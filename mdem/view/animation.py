"""A film of a stage."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from mdem.errors import ModelError
from mdem.results.reader import Results
from mdem.results.replacing import replacing
from mdem.results.stage import StageResults
from mdem.view.shapes import ShapeView, need_snapshots
from mdem.view.style import styled

MOST_FRAMES = 400
SIZE, DOTS_PER_INCH = (8.0, 6.0), 90


def _frames(results: Results, stage: StageResults, scale: float | None) -> Iterator[np.ndarray]:
    count = len(need_snapshots(stage).time)
    indices = np.unique(np.linspace(0, count - 1, min(count, MOST_FRAMES)).round().astype(int)).tolist()
    with styled():
        figure = Figure(SIZE, DOTS_PER_INCH, layout="constrained")
        canvas, view = FigureCanvasAgg(figure), ShapeView(figure, results, stage, indices, scale)
        for index in indices:
            view.show(index)
            canvas.draw()
            # The layout is fixed after the first frame, so that the picture does not shake.
            figure.set_layout_engine("none")
            yield np.array(canvas.buffer_rgba())[..., :3]


def animate(results: Results, stage: StageResults, path: Path, fps: float, scale: float | None) -> None:
    frames = _frames(results, stage, scale)
    if path.suffix.lower() == ".gif":
        # The first frame's colour bar holds every colour, and one palette keeps the film from flickering.
        images = [Image.fromarray(next(frames)).quantize(255, Image.Quantize.MAXCOVERAGE)]
        images += [Image.fromarray(frame).quantize(palette=images[0], dither=Image.Dither.NONE) for frame in frames]
        with replacing(path) as draft:
            images[0].save(draft, save_all=True, append_images=images[1:], duration=1000 / fps, loop=0, optimize=True)
        return
    if path.suffix.lower() != ".mp4":
        raise ModelError(f"{path}: a film is a .gif or an .mp4.")
    try:
        import imageio_ffmpeg
    except ImportError:
        raise ModelError("An MP4 needs the extra `video`. Install mdem[video], or write a .gif.") from None
    size = tuple(round(side * DOTS_PER_INCH) for side in SIZE)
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
