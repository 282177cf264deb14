"""Write a label near each point, where it covers the least. All lengths are in the figure's pixels."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg

_FONT_SIZE = 7.5
_SLACK = 1.09  # text comes out wider at another resolution
_PADDING = np.array([4, 0])
_GAPS = np.array([4, 12, 22, 34, 48, 66, 90, 120])  # that are tried between a point and its label
_ANGLES = np.radians(np.arange(0, 360, 15))
_ALONG_A_LEADER = np.linspace(0.05, 0.95, 16)  # the shares of its length at which a line is checked
_POINT_SIZE = 9
_CLOSE = 14
_N_ROUNDS = 4
# What a place costs, beside 1 for each pixel of its gap.
_COST_OF_COVERING = 20  # for each square pixel
_COST_OF_A_STRANGER = 60
_COST_OF_CROSSING = 30  # for each checked spot of a line that lies in a label


def label_points(axes: Axes, places: np.ndarray, texts: list[str], colours: list[str]) -> None:
    """`places` are in the units of the data, of shape (point, 2). The axes must have their final size and limits."""
    renderer = FigureCanvasAgg(axes.figure).get_renderer()  # type: ignore[arg-type]
    taken = np.array([text.get_window_extent(renderer).extents for text in axes.texts]).reshape(-1, 4)
    labels = [axes.text(0, 0, text, fontsize=_FONT_SIZE, ha="center", va="center", zorder=4) for text in texts]
    sizes = _SLACK * np.array([label.get_window_extent(renderer).size for label in labels]) + _PADDING
    points = axes.transData.transform(places)
    boxes = arrange(points, sizes, np.array(axes.bbox.extents), taken)

    to_data = axes.transData.inverted().transform
    for label, colour, point, box in zip(labels, colours, points, boxes, strict=True):
        label.set(position=to_data((box[:2] + box[2:]) / 2), color=colour)
        end = _nearest_spot(box, point)
        if np.hypot(*(end - point)) > _GAPS[:2].mean():
            axes.plot(*to_data([point, end]).T, color=colour, lw=0.4, alpha=0.6, zorder=1)


def arrange(points: np.ndarray, sizes: np.ndarray, frame: np.ndarray, taken: np.ndarray) -> np.ndarray:
    """A box for each point's label, within the `frame` and off what is `taken`. A box is (left, bottom, right, top).

    Each label in turn moves to its cheapest place, given where the others are.
    """
    boxes = np.hstack([points, points])  # without an area until they are placed
    for _ in range(_N_ROUNDS):
        for number in _most_crowded_first(points):
            is_other = np.arange(len(points)) != number
            candidates, gaps = _candidates(points[number], sizes[number])
            obstacles = np.vstack([_around(points), taken, boxes[is_other]])
            outside_the_frame = np.prod(sizes[number]) - _overlap(candidates, frame[None])
            costs = (
                gaps
                + _COST_OF_COVERING * (_overlap(candidates, obstacles) + outside_the_frame)
                + _COST_OF_CROSSING * _n_crossings(points[number], candidates, points[is_other], boxes[is_other])
                + _COST_OF_A_STRANGER * _n_strangers(candidates, gaps, points[is_other])
            )
            boxes[number] = candidates[np.argmin(costs)]
    return boxes


def _n_crossings(point: np.ndarray, candidates: np.ndarray, others: np.ndarray, their_boxes: np.ndarray) -> np.ndarray:
    """How far each candidate's line runs through the other points and labels, and their lines through it."""
    its_lines = _leaders(point, candidates)
    their_lines = _leaders(others, their_boxes).reshape(-1, 2)
    through_them = _is_inside(its_lines, np.vstack([their_boxes, _around(others)])).sum(axis=(1, 2))
    return through_them + _is_inside(their_lines, candidates).sum(axis=0)


def _n_strangers(candidates: np.ndarray, gaps: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The other points that a reader might take each candidate to name."""
    distances = np.linalg.norm(_nearest_spot(candidates[:, None], others) - others, axis=-1)
    return (distances < np.minimum(gaps, _CLOSE)[:, None]).sum(axis=1)


def _around(points: np.ndarray) -> np.ndarray:
    return np.hstack([points - _POINT_SIZE / 2, points + _POINT_SIZE / 2])


def _most_crowded_first(points: np.ndarray) -> np.ndarray:
    distances = np.linalg.norm(points[:, None] - points[None], axis=-1)
    n_neighbours = (distances < _GAPS[-1] / 2).sum(axis=1)
    return np.argsort(-n_neighbours, kind="stable")


def _candidates(point: np.ndarray, size: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Boxes all round the point, and the gap of each."""
    directions = np.tile(np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)]), (len(_GAPS), 1))
    gaps = np.repeat(_GAPS, len(_ANGLES))
    to_centre = directions / np.abs(directions).max(axis=1, keepdims=True) * size / 2
    centres = point + gaps[:, None] * directions + to_centre
    return np.hstack([centres - size / 2, centres + size / 2]), gaps


def _overlap(boxes: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The area that each box shares with all the others."""
    lower = np.maximum(boxes[:, None, :2], others[None, :, :2])
    upper = np.minimum(boxes[:, None, 2:], others[None, :, 2:])
    return (upper - lower).clip(0).prod(axis=-1).sum(axis=1)


def _nearest_spot(boxes: np.ndarray, points: np.ndarray) -> np.ndarray:
    return np.clip(points, boxes[..., :2], boxes[..., 2:])


def _leaders(points: np.ndarray, boxes: np.ndarray) -> np.ndarray:
    """Shape (box, spot, 2): spots along the line from each point to its box."""
    ends = _nearest_spot(boxes, points)
    starts = np.broadcast_to(points, ends.shape)
    return starts[:, None] + _ALONG_A_LEADER[None, :, None] * (ends - starts)[:, None]


def _is_inside(spots: np.ndarray, boxes: np.ndarray) -> np.ndarray:
    """From spots of shape (..., 2) to an answer of shape (..., box)."""
    x = spots[..., 0, None]
    y = spots[..., 1, None]
    left, bottom, right, top = boxes.T
    return (left < x) & (x < right) & (bottom < y) & (y < top)
