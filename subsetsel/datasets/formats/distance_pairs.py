"""A table of distances with a row per site and client: what it means beyond its rows."""

import numpy as np
import pandas as pd

from subsetsel._utils.checks import preview
from subsetsel.datasets.errors import FileFormatError
from subsetsel.datasets.formats.named_columns import Places


def capacity_apart(places: Places, path: object) -> Places:
    """Take the capacities out of a table of distances, which repeats each in its site's rows."""
    if "capacity" not in places.frame:
        return places
    amounts = places.frame.capacity.groupby(places.frame.site.astype(str))
    if (clash := amounts.nunique() > 1).any():
        raise FileFormatError(
            f"{path} gives the site {preview(clash.index[clash])} different values of "
            f"{places.taken['capacity']!r}. Repeat its capacity in each of its rows."
        )
    return places._replace(frame=places.frame.drop(columns="capacity"), capacity=amounts.first())


def completed(places: Places) -> Places:
    """Add the pairs that go without saying where sites and clients are the same places."""
    frame = places.frame
    (tails, sites), (heads, clients) = frame.site.factorize(), frame.client.factorize()
    # For each site, the client of its name, or -1. One column may be numbers and the other text.
    twins = clients.astype(str).get_indexer(sites.astype(str))
    both, to_itself = twins >= 0, twins[tails] == heads
    known = frame.distance.notna().to_numpy()
    if not both.any():
        return places

    lacking = np.setdiff1d(np.flatnonzero(both), tails[to_itself & known])
    n_places = len(sites) + len(clients) - both.sum()
    numbers = np.where(both, twins, len(clients) + np.arange(len(sites)))[tails]
    size = len(sites) + len(clients)
    pairs, backwards = (
        pd.unique((one * size + other)[known & ~to_itself])
        for one, other in ((numbers, heads), (heads, numbers))
    )
    one_way = not np.isin(pairs, backwards).any()
    is_triangle = one_way and 2 * len(pairs) == n_places * (n_places - 1) > 2
    # Sites and clients are often numbered apart, so equal numbers alone do not make one place.
    if sites[both].astype(str).str.isdigit().all():
        if (frame.distance[to_itself] > 0).any():
            return places
        complete = len(pairs) == len(sites) * len(clients) - both.sum()
        alike = n_places == len(sites) == len(clients) or places.taken["site"].lower() == "from"
        if not (alike or complete or is_triangle or (to_itself & known).any()):
            note = "a site and a client of one number are read as two places; where they are one, "
            return places._replace(notes=(*places.notes, note + "add a row with the distance 0"))

    notes = list(places.notes)
    if is_triangle:
        frame = _mirrored(frame)
        notes.append("each pair is listed once, and its distance counts both ways")
        selves = frame.drop_duplicates("client").assign(site=lambda rows: rows.client)
        selves = selves[~selves.site.isin(frame.site[frame.site == frame.client])]
    else:
        firsts = np.unique(heads, return_index=True)[1]
        selves = frame.iloc[firsts[twins[lacking]]].assign(site=sites[lacking])
        frame = frame[known | ~to_itself]
        if one_way and len(lacking):
            notes.append("a distance counts only from the site to the client, as it is listed")
    if len(selves):
        frame = pd.concat([frame, selves.assign(distance=0.0)], ignore_index=True)
        notes.append(f"a place is at distance 0 from itself; {len(selves):,} had no row to say so")
    return places._replace(frame=frame, notes=tuple(notes))


def _mirrored(frame: pd.DataFrame) -> pd.DataFrame:
    """Return each pair in both directions."""
    if frame.site.dtype != frame.client.dtype:
        frame = frame.astype({"site": str, "client": str})
    listed = frame.dropna(subset="distance")
    back = listed.rename(columns={"site": "client", "client": "site"})
    if "weight" in frame:
        back["weight"] = back.client.map(frame.groupby("client").weight.first())
        if back.weight.isna().any():
            name = str(back.client[back.weight.isna()].iloc[0])
            raise FileFormatError(
                f"The table lists each pair once, and {name!r} is never the client, so it has no "
                "weight. Add a row from it to itself, with the distance 0 and its weight."
            )
    return pd.concat([listed, back], ignore_index=True)
