"""The limit that right truncation adds to every family."""

from __future__ import annotations

import numpy as np

from burrmodels._types import Array
from burrmodels.families.base import Limit
from burrmodels.families.burr3 import POWER
from burrmodels.likelihood.total import Likelihood
from burrmodels.maximum.boundary.approach import Approach, significant_signs
from burrmodels.parameters.columns import SCALE, Columns
from burrmodels.parameters.layout import Layout

# The power law's support ends this share beyond the last window, which may hold a failure.
_ROOM = 1e-12

# Where c varies, a point goes this many times as deep, for the units whose c is least.
_UNEVEN_DEPTH = 4.0


class PowerLaw(Approach):
    """As the scale runs to infinity, F ∝ t^c remains within the windows.

    That law holds only among the units that fail in time, which are ever fewer.
    """

    is_lifetime_law = False

    def __init__(self, likelihood: Likelihood):
        outer = likelihood.layout
        rows = likelihood.rows
        assert rows.until is not None
        self.limit = Limit("power-law", POWER, step={})
        self.outer = outer
        self.dropped = []
        law = outer.family.law
        live = (rows.count > 0).any(axis=0)
        #: The roles whose product is the exponent, and the one of them that is fitted.
        self._factors = ["c", *(law.shapes[:1] if law.power < 0 else ())]
        self._fitted = next((role for role in self._factors if outer.free(role)), None)
        origin = np.zeros((1, outer.size))
        self._known = sum(outer.typical(origin, role).item() for role in self._factors)
        last = float(rows.until[:, live].max())
        self._log_last = np.log(last) - np.min(likelihood.offset)
        fixed = {"scale": last * (1 + _ROOM)}
        if self._fitted is None:
            fixed["c"] = float(np.exp(self._known))
        own = {} if outer.predictors["c"].uniform else {"c": outer.columns.roles["c"]}
        exog = None if rows.exog is None else rows.exog[live]
        self.layout = Layout(POWER, fixed, exog=exog, columns=Columns(own))

    @staticmethod
    def applies(likelihood: Likelihood) -> bool:
        """Say whether every unit is truncated, and the exponent is a plain c."""
        rows = likelihood.rows
        layout = likelihood.layout
        if rows.until is None or layout.constant is None or layout.parts or layout.labels:
            return False
        law = layout.family.law
        if not law.left_tail_known:
            return False
        c = layout.predictors["c"]
        plain_c = c.uniform or (law.power >= 0 and len(c.names) == len(c.parameters))
        plain_power = law.power >= 0 or layout.predictors[law.shapes[0]].uniform
        return bool(plain_c and plain_power and (rows.until[rows.count > 0] < np.inf).all())

    def likelihood(self, outer: Likelihood) -> Likelihood:
        return Likelihood(self.layout, outer.rows)

    def depth(self, theta: Array) -> Array:
        return np.zeros(len(theta))

    def embed(self, limit_theta: Array, depth: float, gap: float = 0.0) -> Array:
        outer = self.outer
        theta = np.zeros((len(limit_theta), outer.size))
        c_varies = not outer.predictors["c"].uniform
        if c_varies:
            own = outer.where["c"]
            linear = self.layout.to_linear(limit_theta)
            theta[:, own] = linear @ np.linalg.inv(outer.transform[own, own]).T
        elif self._fitted is not None:
            theta += (limit_theta - self._known) * outer.along(self._fitted)
        per_w = outer.reach(theta)[:, outer.location] * (_UNEVEN_DEPTH if c_varies else 1.0)
        theta[:, outer.location] = (self._log_last + depth * per_w) * outer.constant
        return theta

    def runs(self, far_point: Array) -> Array:
        outer = self.outer
        runs = significant_signs(outer.along(SCALE)[None], outer)[0]
        runs[runs == 0] = np.nan
        if self._fitted is not None and sum(map(outer.free, self._factors)) == 1:
            runs[outer.where[self._fitted]] = 0.0
        return np.tile(runs, (len(far_point), 1))
