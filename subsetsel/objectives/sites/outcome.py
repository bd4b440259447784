"""What an assignment of clients to sites comes to: loads, distances, and who is left out."""

import math
from typing import Any

import pandas as pd

from subsetsel._utils.checks import as_index


class Outcome:
    """`served` is what `assign` returns for the sites of these `labels`."""

    def __init__(self, served: pd.DataFrame, labels: Any) -> None:
        self.served = served
        reached = served[served.site.notna()]
        self.people = math.fsum(reached.weight)
        self.travel = math.fsum(reached.weight * reached.distance)
        self.mean_distance = self.travel / self.people if self.people else None
        self.worst_distance = float(reached.distance.max()) if len(reached) else None
        places = as_index(labels).get_indexer(as_index(reached.site))
        loads = reached.weight.groupby(places).agg(math.fsum)
        self.loads: list[float] = loads.reindex(range(len(labels)), fill_value=0.0).tolist()
        lost = served.weight[served.site.isna() & (served.weight > 0)]
        self.unserved = lost.sort_values(ascending=False, kind="stable")
