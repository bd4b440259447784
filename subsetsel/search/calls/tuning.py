"""The tuned numbers of the search by calls. None depends on the input's units, or on workers."""

# A batch is the largest of these of which the allowance pays for so many. Small batches waste
# fewer calls, and large ones keep more workers busy.
BATCHES, BATCHES_PER_RUN = (8, 16, 32, 64), 22

# Growing a first subset, where greedy is too dear
GROWING = 0.7  # The share of the calls for it, times the root of the items per call,
GROWING_ENDS = 0.3, 0.9  # but within these.
EXPLORING = 0.5, 0.8, 0.9  # New items in a batch: with many calls, few per item, few per pick.
LOOKS_PER_PICK = 40  # Under so many, second looks become a luxury.
OPENING = 0.5  # The window waits for this much of the further exploring.
BUNDLING = 12  # A call tries several items together, until a pick is the best of about so many.

# Hopes
FEW_CALLS = 4  # So many second looks show how all gains have moved.
MEMORY = 0.3  # The weight of an item's earlier gains.
EXPLORE_REBUILD, EXPLORE_SHIFT = 0.3, 0.8  # The share of a batch for items long unseen.

# Improving. A search has "stood" once per call for every item and batch for every chosen one.
MANY = 5  # Among more chosen items than this, separate moves beat rebuilding.
REMOVALS = 0.25, 0.5  # Their share of such a batch, without and with room to add.
DROP_BIAS = 2  # The weakest item is dropped about half as often again as the next.
DROPPED = 2.3, 5.3  # A rebuild drops fewer than this: at first, and after standing long.
SLACK = 0.2  # After standing once, it may go this share of an item's worth under the best.
LOWER_EVERY = 4  # From then on, every so many turns are for a smaller budget.
IDLE_TURNS = 300  # So many turns without a new subset end the search.
