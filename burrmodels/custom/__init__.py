"""Your own laws and life tests, with everything that the package's own have."""

from burrmodels.custom.model import CustomModel
from burrmodels.custom.plan import CustomPlan
from burrmodels.custom.scipy_laws import from_scipy

__all__ = ["CustomModel", "CustomPlan", "from_scipy"]
