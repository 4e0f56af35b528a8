"""The table of metrics. A new one is a subclass of `Kernel` and a line here."""

from pydantic import ValidationError

from eegclust.distances import dtw, riemann, shift, vectors
from eegclust.distances.kernel import Kernel
from eegclust.distances.spec import Distance
from eegclust.support.errors import InputError, did_you_mean, look_up

KERNELS: dict[str, type[Kernel]] = {
    "euclidean": vectors.Euclidean,
    "sqeuclidean": vectors.SquaredEuclidean,
    "cityblock": vectors.CityBlock,
    "minkowski": vectors.Minkowski,
    "cosine": vectors.Cosine,
    "correlation": vectors.Correlation,
    "spearman": vectors.Spearman,
    "spectral_energy": vectors.SpectralEnergy,
    "improved_cosine": vectors.ImprovedCosine,
    "sbd": shift.ShapeBased,
    "mcc": shift.ModifiedCrossCorrelation,
    "dtw": dtw.DynamicTimeWarping,
    "riemann": riemann.Riemann,
}


def check_distance(distance: Distance) -> Kernel:
    """The kernel of `distance`, or an `InputError` for an unknown metric or a bad parameter."""
    kernel = look_up(KERNELS, distance.metric, "metric")
    params = dict(distance.params)
    for name in params:
        if name not in kernel.model_fields:
            hint = did_you_mean(name, kernel.model_fields)
            raise InputError(f"The metric '{distance.metric}' has no parameter '{name}'. {hint}")
    try:
        return kernel(**params)
    except ValidationError as error:
        fault = error.errors()[0]
        cause = fault["msg"].removeprefix("Value error, ").replace("Input should", "it should")
        raise InputError(
            f"The metric '{distance.metric}' cannot take {fault['loc'][0]}={fault['input']!r}: "
            f"{cause}."
        ) from None
