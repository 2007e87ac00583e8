"""A flat map of the region of a network, on which nearest streets are found."""

from __future__ import annotations

import numpy as np
from attrs import frozen

from locmodel.arrays import Floats


@frozen(eq=False)
class Plane:
    """A stereographic projection in metres about `centre`, or plain x and y if that is None.

    It keeps angles, so the street that is nearest on the map is nearest on the ground.
    """

    centre: Floats | None

    @classmethod
    def under(cls, xyz: Floats) -> Plane:
        """The plane for these points on the Earth, centred on one of them so that strays do not shift it."""
        sample = xyz[:: max(1, len(xyz) // 1000)]
        return cls(sample[np.linalg.norm(sample - np.median(sample, axis=0), axis=1).argmin()])

    def flatten(self, xyz: Floats) -> Floats:
        if self.centre is None:
            return xyz[:, :2]
        radius = np.linalg.norm(self.centre)
        up = self.centre / radius
        across = np.cross(np.eye(3)[np.abs(up).argmin()], up)
        across /= np.linalg.norm(across)
        # Sums of products rather than BLAS, whose rounding may depend on a row's position.
        x, y, height = ((xyz * axis).sum(axis=1) for axis in (across, np.cross(up, across), up))
        return np.column_stack([x, y]) * (2 / np.maximum(1 + height / radius, 1e-6))[:, None]
