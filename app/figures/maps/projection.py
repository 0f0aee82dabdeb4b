"""From positions in space, or from the names of scalp leads, to places on a page."""

import math
import re

import numpy as np
from scipy.spatial import KDTree

from ....framework.arrays import Array

#: Each row of the 10-10 system, in steps from the vertex to the nose.
_ROWS = {"n": 5, "fp": 4, "af": 3, "f": 2, "fc": 1, "ft": 1, "c": 0, "t": 0, "cp": -1, "tp": -1, "p": -2, "po": -3}
_ROWS |= {"o": -4, "i": -5}
_OLD_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
_BELOW_THE_CAP = {"a": (1.42, 0.0), "m": (1.3, -0.55), "sp": (1.2, 0.7), "t": (1.22, 0.25)}
#: Points lie on a sphere if their distances from its centre vary by less than this share.
_ROUND = 0.1
_SPREADING_STEPS = 80


def on_head(lead: str) -> tuple[float, float] | None:
    """Place a 10-20 or 10-10 lead as seen from above, nose up, with Fpz and T8 at distance 1 from Cz."""
    found = re.fullmatch(r"([a-z]+?)(z|\d+)", _OLD_NAMES.get(lead.lower(), lead.lower()))
    if not found:
        return None
    row, number = found[1], 0 if found[2] == "z" else int(found[2])
    side, out = -1 if number % 2 else 1, math.ceil(number / 2) / 4
    if row in _BELOW_THE_CAP and number in (1, 2):
        return side * _BELOW_THE_CAP[row][0], _BELOW_THE_CAP[row][1]
    if row not in _ROWS:
        return None
    middle, angle = _ROWS[row] / 4, math.radians(18 * np.clip(_ROWS[row], -4, 4))
    if number and abs(middle) >= 1:  # these rows have only the leads on the ring
        out = abs(middle)
    x, y = side * math.cos(angle), math.sin(angle)
    return (x * out, y * out) if out >= 1 else (x * out, middle + (y - middle) * out**2)


def head_outline() -> list[Array]:
    """Return the skull, the nose and the ears, on the scale of `on_head`."""
    turn = np.linspace(0, 2 * np.pi, 73)
    ear = np.column_stack([1.245 + 0.1 * np.sin(turn[:37:3]), 0.2 * np.cos(turn[:37:3])])
    nose = np.array([(-0.13, 1.245), (0, 1.39), (0.13, 1.245)])
    return [1.25 * np.column_stack([np.cos(turn), np.sin(turn)]), nose, ear, ear * (-1, 1)]


def flattened(xyz: Array) -> tuple[Array, str]:
    """Project positions, and say how. A cap is unrolled; anything else is seen from the side that hides least."""
    if np.isnan(xyz[:, 2]).any() or not np.ptp(xyz[:, 2]):
        return xyz[:, :2], ""
    centred = xyz - xyz.mean(axis=0)
    centred /= np.abs(centred).max()
    if (cap := _unrolled(centred)) is not None:
        return cap, "unrolled from above"
    axes = np.linalg.eigh(centred.T @ centred)[1][:, :0:-1]
    axes *= np.sign(axes[np.abs(axes).argmax(axis=0), [0, 1]])
    views = {f"projected on the {'xyz'[a]}–{'xyz'[b]} plane": centred[:, [a, b]] for a, b in ((0, 1), (1, 2), (0, 2))}
    views["projected on the plane that fits them best"] = centred @ axes
    room = {how: float(np.mean(np.sqrt(nearest(view)))) for how, view in views.items()}
    # A plane of the user's own axes is easier to read, so it may be a little worse.
    how = next(how for how in views if room[how] >= 0.95 * max(room.values()))
    return views[how], how


def _unrolled(xyz: Array) -> Array | None:
    """Keep each point's angle from the top, if the points lie on a sphere and surround that top."""
    fit = np.linalg.lstsq(np.column_stack([2 * xyz, np.ones(len(xyz))]), (xyz**2).sum(axis=1))[0]
    radii = np.linalg.norm(rays := xyz - fit[:3], axis=1)
    if len(xyz) < 8 or radii.std() > _ROUND * radii.mean() or not radii.all():
        return None
    rays /= radii[:, None]
    if np.hypot(*rays[:, :2].mean(axis=0)) > 0.3 or rays[:, 2].max() < 0.8:
        return None
    around, down = np.arctan2(rays[:, 1], rays[:, 0]), np.arccos(rays[:, 2].clip(-1, 1))
    return down[:, None] * np.column_stack([np.cos(around), np.sin(around)])


def fitted(xy: Array, template: Array) -> Array:
    """Turn, mirror, scale and move places so that they match a template best. A row of NaN there does not count."""
    known = ~np.isnan(template[:, 0])
    own, wanted = xy - xy[known].mean(axis=0), template[known] - template[known].mean(axis=0)
    left, sizes, right = np.linalg.svd(own[known].T @ wanted)
    return own @ left @ right * sizes.sum() / ((own[known] ** 2).sum() or 1) + template[known].mean(axis=0)


def nearest(xy: Array) -> Array:
    """Return each point's distance from the nearest other."""
    return KDTree(xy).query(xy, 2)[0][:, 1] if len(xy) > 1 else np.ones(1)


def spread(xy: Array, apart: float) -> Array:
    """Push points away from each other until none is closer than `apart`, so that no contact hides another."""
    xy = xy.astype(float)
    for _ in range(_SPREADING_STEPS):
        a, b = KDTree(xy).query_pairs(0.97 * apart, output_type="ndarray").T
        if not len(a):
            break
        # The nudge parts points that coincide.
        between = xy[a] - xy[b] + 1e-3 * np.column_stack([np.cos(a + 2 * b), np.sin(a + 2 * b)])
        distance = np.hypot(*between.T)[:, None]
        push = between / distance * (apart - distance) / 2
        np.add.at(xy, a, push)
        np.subtract.at(xy, b, push)
    return xy
