"""The plots that every result draws."""

from __future__ import annotations

from typing import Any

from burrmodels.censoring.inputs import read_flag
from burrmodels.plots import (
    coefficients,
    curves,
    density,
    incidence,
    life_stress,
    lorenz,
    probability,
    residuals,
)
from burrmodels.plots.curves import Request
from burrmodels.plots.probability import PaperRequest
from burrmodels.progress import watched
from burrmodels.results.effects import Effects
from burrmodels.results.inequality import Inequality


def _text(label: Any) -> str | None:
    """Read a legend's text, which may be a number from a loop over groups."""
    if isinstance(label, list):
        raise ValueError(f"label is {label!r}. Give one text. Groups are named by their values.")
    return None if label is None else str(label)


def _request(
    times: Any, exog: Any, offset: Any, given: Any, by: Any, alpha: float, options: dict[str, Any]
) -> Request:
    cause = options.pop("cause", None)
    band = read_flag("band", options.pop("band", True))
    at_risk = read_flag("at_risk", options.pop("at_risk", False))
    label = _text(options.pop("label", None))
    return Request(times, exog, offset, given, by, alpha, options, cause, band, label, at_risk)


class Pictures(Effects, Inequality):
    """Each draws on `ax`, or on a new figure, and returns the Axes."""

    @watched
    def plot_reliability(
        self,
        ax: Any = None,
        *,
        times: Any = None,
        exog: Any = None,
        offset: Any = None,
        given: Any = None,
        by: Any = None,
        alpha: float = 0.05,
        **options: Any,
    ) -> Any:
        """Draw reliability with its band, over the Kaplan-Meier steps or Turnbull's points.

        With covariates, the curve is the mean of the units' own, as the steps are.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.
        times : array_like, optional
            Where to evaluate. The default spans the data, on a log axis if their tail is heavy.
        exog : DataFrame, mapping or array_like, optional
            One curve is drawn for each row, without the data.
        given : float or array_like, optional
            As for `reliability`. Units that all enter late are by default drawn from the time
            when enough have entered; 0 shows the whole law.
        by : str or array_like, optional
            A column's name, a list of names, or a label for each row: each group gets its curve
            and its steps.
        offset, alpha, **options
            As for `reliability`, `method` included. ``band=False`` leaves out the band,
            `label` is the legend's text, and ``at_risk=True`` puts the numbers at risk below.

        Returns
        -------
        matplotlib.axes.Axes
            The Axes drawn on. Save the picture with its ``figure.savefig``.

        Examples
        --------
        >>> from burrmodels import Weibull, datasets
        >>> Weibull(datasets.load_relief_times()["time"]).fit().plot_reliability().get_ylabel()
        'Reliability'
        """
        return curves.reliability(
            self, ax, _request(times, exog, offset, given, by, alpha, options)
        )

    @watched
    def plot_cdf(
        self,
        ax: Any = None,
        *,
        times: Any = None,
        exog: Any = None,
        offset: Any = None,
        given: Any = None,
        by: Any = None,
        alpha: float = 0.05,
        **options: Any,
    ) -> Any:
        """Draw the distribution function with its band, over the data's own.

        Parameters
        ----------
        ax, times, exog, offset, given, by, alpha, **options
            As for `plot_reliability`.

        Returns
        -------
        matplotlib.axes.Axes
            The Axes drawn on.

        Examples
        --------
        >>> from burrmodels import Weibull, datasets
        >>> Weibull(datasets.load_relief_times()["time"]).fit().plot_cdf().get_ylabel()
        'Share at or below'
        """
        return curves.cdf(self, ax, _request(times, exog, offset, given, by, alpha, options))

    @watched
    def plot_lorenz(
        self,
        ax: Any = None,
        *,
        exog: Any = None,
        alpha: float = 0.05,
        label: str | None = None,
        **options: Any,
    ) -> Any:
        """Draw the Lorenz curve with its band, and the data's own if they are complete.

        Without `exog`, the curve is at the mean covariates.

        Parameters
        ----------
        ax, exog
            As for `plot_reliability`.
        label : str, optional
            The legend's text, where `exog` is not given. The default is the family's name.
        alpha, **options
            For the band. As for `reliability`, `method` included.

        Returns
        -------
        matplotlib.axes.Axes
            The Axes drawn on.

        Examples
        --------
        >>> from burrmodels import Weibull, datasets
        >>> res = Weibull(datasets.load_relief_times()["time"]).fit()
        >>> res.plot_lorenz(method="transformed").get_xlim() == (0, 1)
        True
        """
        return lorenz.lorenz(self, ax, exog, alpha, _text(label), options)

    @watched
    def plot_hazard(
        self,
        ax: Any = None,
        *,
        times: Any = None,
        exog: Any = None,
        offset: Any = None,
        given: Any = None,
        by: Any = None,
        alpha: float = 0.05,
        **options: Any,
    ) -> Any:
        """Draw the hazard with its band, over the data's own in bins.

        With covariates it is the hazard of the units still alive.

        Parameters
        ----------
        ax, times, exog, offset, given, by, alpha, **options
            As for `plot_reliability`.

        Returns
        -------
        matplotlib.axes.Axes
            The Axes drawn on.

        Examples
        --------
        >>> from burrmodels import Weibull, datasets
        >>> Weibull(datasets.load_relief_times()["time"]).fit().plot_hazard().get_ylabel()
        'Hazard'
        """
        return curves.hazard(self, ax, _request(times, exog, offset, given, by, alpha, options))

    @watched
    def plot_tail(
        self,
        ax: Any = None,
        *,
        times: Any = None,
        exog: Any = None,
        offset: Any = None,
        given: Any = None,
        by: Any = None,
        alpha: float = 0.05,
        **options: Any,
    ) -> Any:
        """Draw reliability on log-log axes, where a power tail is straight.

        Parameters
        ----------
        ax, times, exog, offset, given, by, alpha, **options
            As for `plot_reliability`.

        Returns
        -------
        matplotlib.axes.Axes
            The Axes drawn on.

        Examples
        --------
        >>> from burrmodels import Lomax, datasets
        >>> Lomax(datasets.load_insulating_fluid()["time"]).fit().plot_tail().get_yscale()
        'log'
        """
        return curves.tail(self, ax, _request(times, exog, offset, given, by, alpha, options))

    @watched
    def plot_incidence(
        self,
        ax: Any = None,
        *,
        times: Any = None,
        exog: Any = None,
        offset: Any = None,
        given: Any = None,
        by: Any = None,
        alpha: float = 0.05,
        **options: Any,
    ) -> Any:
        """Draw each cause's cumulative incidence over its Aalen-Johansen steps.

        Parameters
        ----------
        ax, times, exog, offset, given, by, alpha
            As for `plot_reliability`.
        **options
            As there. With `cause`, a label or a list of them, only those are drawn.

        Returns
        -------
        matplotlib.axes.Axes
            The Axes drawn on.

        Examples
        --------
        >>> from burrmodels import Exponential
        >>> res = Exponential([1.0, 2.0, 3.0, 4.0], cause=["wear", "wear", "shock", "wear"]).fit()
        >>> res.plot_incidence().get_ylabel()
        'Cumulative incidence'
        """
        return incidence.incidence(
            self, ax, _request(times, exog, offset, given, by, alpha, options)
        )

    @watched
    def plot_probability(
        self,
        ax: Any = None,
        *,
        given: float | None = None,
        by: Any = None,
        use: Any = None,
        quantile: float | None = None,
        cause: Any = None,
        band: bool = True,
        label: str | None = None,
        alpha: float = 0.05,
        **options: Any,
    ) -> Any:
        """Draw the data on the fitted law's probability paper, where a good fit is straight.

        The line has its band, and a box holds the estimates. Units with other covariates are
        moved to the mean ones of their group. Under a cure fraction they stay, and the line
        levels off.

        Parameters
        ----------
        use : mapping or float, optional
            The conditions in use, whose line is added. Each tested level then has its own too.
        quantile : float, optional
            The share failed at a quantile to reach and to mark. With `use` the default is 0.1.
        cause : True, label or list of labels, optional
            With competing risks, draw a line for every mode, or for these, as if it acted alone.
        ax, given, by, band, label
            As for `plot_reliability`.
        alpha, **options
            For the band. As for `reliability`, `method` included.

        Returns
        -------
        matplotlib.axes.Axes
            The Axes drawn on.

        Examples
        --------
        >>> from burrmodels import Weibull
        >>> data = {"time": [5, 8, 9, 2, 3, 4], "load": [1, 1, 1, 2, 2, 2]}
        >>> ax = Weibull.from_formula("time ~ load", data).fit().plot_probability(by="load")
        >>> ax.get_legend_handles_labels()[1][:2]
        ['load = 1', 'load = 2']
        """
        style = read_flag("band", band), _text(label), alpha, options
        return probability.probability(
            self, ax, PaperRequest(given, by, use, quantile, cause, *style)
        )

    @watched
    def plot_residuals(self, ax: Any = None, *, by: Any = None, alpha: float = 0.05) -> Any:
        """Draw the Cox-Snell check: under the right law, the points follow the diagonal.

        The band is where they would lie if the parameters were known, and so is too wide.
        Interval-censored data have none.

        Parameters
        ----------
        ax, by
            As for `plot_reliability`.
        alpha : float
            One minus the level of the pointwise band.

        Returns
        -------
        matplotlib.axes.Axes
            The Axes drawn on.

        Examples
        --------
        >>> from burrmodels import Weibull, datasets
        >>> Weibull(datasets.load_relief_times()["time"]).fit().plot_residuals().get_xlabel()
        'Cox-Snell residual'
        """
        return residuals.residuals(self, ax, by, alpha, probabilities=False)

    @watched
    def plot_pp(self, ax: Any = None, *, by: Any = None, alpha: float = 0.05) -> Any:
        """Draw the P-P plot: the observed probability of each failure against the fitted one.

        It is `plot_residuals` on the scale of probability, where the middle of the law shows best.

        Parameters
        ----------
        ax, by, alpha
            As for `plot_residuals`.

        Returns
        -------
        matplotlib.axes.Axes
            The Axes drawn on.

        Examples
        --------
        >>> from burrmodels import Weibull, datasets
        >>> Weibull(datasets.load_relief_times()["time"]).fit().plot_pp().get_xlabel()
        'Fitted probability'
        """
        return residuals.residuals(self, ax, by, alpha, probabilities=True)

    @watched
    def plot_density(
        self,
        ax: Any = None,
        *,
        bins: Any = None,
        given: float | None = None,
        by: Any = None,
        label: str | None = None,
    ) -> Any:
        """Draw the fitted density over a histogram.

        A bar's area is the share that Kaplan-Meier's or Turnbull's estimate puts in it, so censored
        units count too. With covariates, the curve is the mean of the units' own. Under a heavy
        tail, both are of the logarithm of time.

        Parameters
        ----------
        bins : int or array_like, optional
            The number of bins, or their edges.
        label : str, optional
            The legend's text. The default is the family's name.
        ax, given, by
            As for `plot_reliability`.

        Returns
        -------
        matplotlib.axes.Axes
            The Axes drawn on.

        Examples
        --------
        >>> from burrmodels import Weibull, datasets
        >>> Weibull(datasets.load_relief_times()["time"]).fit().plot_density().get_ylabel()
        'Density'
        """
        return density.density(self, ax, bins, given, by, _text(label))

    @watched
    def plot_life_stress(
        self,
        column: str,
        quantiles: Any = (0.1, 0.5, 0.9),
        use: Any = None,
        ax: Any = None,
        *,
        exog: Any = None,
        alpha: float = 0.05,
        **options: Any,
    ) -> Any:
        """Draw the data and the fitted quantiles against a covariate, on a log time axis.

        The other axis is logarithmic, or Arrhenius's in degrees, if that straightens the lines.

        Parameters
        ----------
        column : str
            A numeric variable of the model, or "stress" for the levels of a step stress. Any
            others are at their means, and the data are moved there.
        quantiles : array_like
            The shares failed. The lowest has its band.
        use : float or array_like, optional
            The value in use, out to which the curves go.
        exog : mapping, optional
            Values for some of the other variables, in place of their means.
        ax
            As for `plot_reliability`.
        alpha, **options
            For the band. As for `reliability`, `method` included.

        Returns
        -------
        matplotlib.axes.Axes
            The Axes drawn on.

        Examples
        --------
        >>> from burrmodels import Weibull
        >>> data = {"time": [5, 8, 9, 2, 3, 4], "load": [1, 1, 1, 2, 2, 2]}
        >>> res = Weibull.from_formula("time ~ load", data).fit()
        >>> res.plot_life_stress("load", use=0.5).get_xlabel()
        'load'
        """
        return life_stress.life_stress(self, column, quantiles, use, exog, ax, alpha, options)

    def plot_coefficients(self, ax: Any = None, *, alpha: float = 0.05, **options: Any) -> Any:
        """Draw `time_ratios` with their intervals, as a forest plot.

        Parameters
        ----------
        ax
            As for `plot_reliability`.
        alpha, **options
            As for `time_ratios`, `method` included.

        Returns
        -------
        matplotlib.axes.Axes
            The Axes drawn on.

        Examples
        --------
        >>> from burrmodels import Weibull
        >>> data = {"time": [5, 8, 9, 2, 3, 4], "load": [1, 1, 1, 2, 2, 2]}
        >>> Weibull.from_formula("time ~ load", data).fit().plot_coefficients().get_xscale()
        'log'
        """
        table = self.time_ratios(alpha, **options)
        side = options.get("side", "two-sided")
        return coefficients.coefficients(table, ax, alpha, side, self._problem.layout.defective)
