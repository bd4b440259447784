"""The hybrid's tuned numbers, each with its reason. None depends on the input's units."""

# Effort, in the unit of `Objective.work`. It is counted and not timed, so a seed gives one result.
WORK = 1.25e9  # The default: a few seconds.
STEP_WORK = 90  # What a step of annealing costs besides its evaluation.
LARGE_SWEEPS = 60  # A large input gets so many evaluations per item, to visit each often enough,
LARGE_WORK = 1.5 * WORK  # but no more than this.
SLOW_FACTOR = 1.7  # A slow objective gets so many times greedy's work, which it had to pay anyway.
RELAXATION_WORK = 20  # Per item: packing the knapsack for one relaxation.

# Batches. Their work is counted in nanoseconds, roughly.
CALL_WORK, SETUP_ROWS, ENTRY_WORK = 60_000, 16, 8  # What a batch costs besides its rater's rows.
BLOCK_WORK = 400_000  # One batch: long beside a call, and within the processor's cache.
SMALL_SWEEP = 1_500_000  # Rating all swaps. Up to this, batches are the way, and give bounds too.
CALLS_PER_ITEM = 10  # Batches that a descent makes per chosen item.
BATCH_SECONDS = 3.0  # A compiled search pays only where the allowance is worth more than this.
NOISE = 1e-13  # Two ratings this near are the same.
CHECKED = 3  # Estimates that may fail before a subset counts as a local optimum.
TABU_SWEEP, TABU_PATIENCE, TABU_AWAY = 400_000, 12, 20  # Work per step, and two counts of steps.
NEAR_ENOUGH = 2e-4  # Two restarts agree if they end this near.
AGREEING, FEW_AGREEING = 3, 1  # Restarts from afar that must find the best subset again,
DOUBT_WORK = 1.5e8  # within this much work, or the problem is hard and goes to annealing.
ROUNDING_EVERY = 4  # Rounds of a relaxation between two climbs from its solution.
BOUNDED_RUNGS, LOWER_ROUNDS = 3, 3  # Every so many lower rungs get so many rounds.
# Where each move takes an evaluation, a walk among a relaxation's best items replaces the restarts.
WANDER_CORE, WANDER_CHECKS = 3, 12  # Those items, per chosen one; and evaluations per move.
WANDER_WORK = 0.1 * WORK, 2.5 * WORK  # Its least and most. The work grows with the gap's square,
WANDER_GAP = 0.02  # up to this share of the value.
WANDER_HEAT = 0.15  # The share of the gap by which a step may lose, on average.
WANDER_STEPS = 2  # Per pair of a chosen item and another, it takes at most so many.
EXACT_VALUES = 200  # After trying all subsets, so many near ties are told apart.

# Greedy
LAZY_LOOKS = 3  # Per item, where gains can only fall.
GREEDY_TIME = 0.03  # The share of a time limit that its sample is sized for. Swaps gain more.
PATIENCE = 3  # Items in a row that gain nothing. Without submodularity, a later one may need them.

# Shortlists from a guide
GUIDED_ITEMS = 20  # Among fewer, a shortlist saves too little.
SHORTLIST = 4  # Additions that are rated per item taken.
CONTROLS = 4  # Single items from further down the guide's list, which the shortlist has to beat.
ENTRANTS = 20  # The best additions, each of which is tried in the place of every chosen item.
GUIDED_SWAPS = 5  # Swaps that are rated per chosen item. Later ones rarely gain.

# Enumeration ends with a proof, so it is worth this much work or so many evaluations.
ENUMERATION_WORK = WORK / 10
ENUMERATION_STEPS = 2000
# Pruning proves the front of a small problem before the compiler would be ready.
PRUNING_SIZE = 5000  # The most work for one look at every item.
PRUNING_STEPS = 200_000  # It gives up after so many evaluations, which compiled take a moment.

# Gaps
CLOSED = 1e-12  # Only the rounding of a bound. It ends a search, and proves nothing.
GOOD_ENOUGH = 3e-4  # Not worth closing below the full budget.
# A gap is a share of at most so many times what the budget's second half adds. Otherwise a large
# part that is easy to get would make every answer look good.
GAP_SCALE = 20

# The ladder
RATIO = 0.8  # Of each budget to the one above: near enough for one slide to serve all between.
MAX_RUNGS = 40  # These reach down to a six-thousandth of the budget.
REFINE_WORK = 0.3  # New rungs pay only while less than this share of the effort is spent,
REFINE_ENDS = 1e-3  # between rungs whose own gaps are under this,
REFINE_BETWEEN = 2.5e-3  # where the gap between them is over this, so that the bound is to blame.

# Candidates, from a relaxation: what it takes, and the next best up to a multiple plus a few.
CORE_FACTOR, CORE_EXTRA = 2, 30
DECIDED = 0.01  # A fraction further from 0 and 1 is in doubt, and drawn three times as often.

# Relaxations: the gap to solve to, the most rounds, and the most share of the effort.
TOP_RELAXATION = 1e-5, 40, 0.25  # Its bound is the proof that users read.
LOWER_RELAXATION = GOOD_ENOUGH, 5, 0.025  # There are many, and a rough one guides as well.

# Under a time limit, first come walks of so many sweeps, each on at most this share of the rest.
DESCENT_SWEEPS, DESCENT_SHARE = (3, 8), 0.8
# So few evaluations per item all go into such walks, if one look at all items is this much work.
BRIEF_SWEEPS, BRIEF_WORK = 50, 200_000
BRIEF_WALKS = (0.4, 0.3), (1.0, 1.0)  # Share and heat: a small subset likes it cold, a large warm.

# Passes
FIRST_SWEEPS = 8  # Steps per candidate in a walk of the first pass.
MAX_DOUBLINGS = 9  # Beyond this, more walks find more than longer ones.
EXTRA_CANDIDATES = 200  # Added to their count, so that a walk among few is still long enough.
LADDER_WORK = 0.7  # The share of the effort after which only the full budget gets any.
TOP_WALKS, TOP_SWEEPS = 4, 8  # A pass ends with so many walks there, so many times as long.
# The most that one walk takes of the effort that is left: at the full budget, at a lower rung,
# and sliding between two.
TOP_SHARE, RUNG_SHARE, SLIDE_SHARE = 0.3, 0.03, 0.01
# The default search ends when the answer has stood for long. Per gap up to which they hold: the
# least share of the effort, and times the work that it took to find the answer.
STANDING = (1e-4, 0.05, 1.0), (0.01, 0.2, 3.0), (float("inf"), 0.3, 4.0)
NEAR = 0.01  # Over this gap, a relaxation that started from a poor subset is made again.
POOR_START = 0.05  # Greedy is rarely so far short, and a second relaxation costs a pass of walks.

# Annealing. Temperatures are shares of what a typical chosen item is worth.
HOT = 0.1  # Enough to rebuild a subset.
WARM = 0.03  # Enough to repair one.
COLD = 0.02  # Below this, a walk stands still.
# Where items are alike, their worth is so many standard deviations among the chosen ones. Gains may
# grow with the subset there, so the spring stays as stiff as at this temperature.
SPREADS, STIFFNESS = 30.0, 0.3
SAMPLE = 64  # Chosen items from which the typical worth and price are taken.
BLIND = 0.1  # The share of additions that ignore the oracle's suggestions, to reach every swap.
SWAP_FULL, SWAP_ROOMY = 0.9, 0.5  # Their chance of a random partner, without and with room to add.
REDRAWS = 64  # Partners tried for a move that is refused: enough to hit one group among dozens.
# Under a budget that does not bind, a walk would fill up with items that change nothing. So it
# aims at no more than this multiple of its cost, plus so many typical prices.
REACH_FACTOR, REACH_PRICES = 1.25, 3
SLOPE_PARTS = 10  # Without a relaxation, a tick is worth what it was in the last such part.

# Branching
BRANCH_GAPS = 1e-3, 0.05  # Under these it is not needed, and over them it gets nowhere.
WIDE_GAP = 0.025  # Over this share of the bound, a search by checked moves branches for longer.
BRANCH_WORK = WORK / 5
BRANCH_TOLERANCE = 1e-4  # The gap to which each subproblem is solved.
SUBPROBLEM_WORK = 100_000  # Python's overhead per relaxation, which small inputs would not count.

# A target moves the top rung down. After this share of its budget, it is relaxed afresh.
STALE_RELAXATION = 0.003

# Full covers
FULL_COVER_SHARE = 0.9  # Of the effort. The rest is for the front below the target.
DUALS_SHARE = 0.3  # The most that the bound takes of it,
DUAL_ROUNDS, DUAL_GAP = 60, 2e-3  # and when it is good enough: a cost is rarely known more finely.
CORE_SIZES = 5, 10, 3, 20  # Items per element. A small core is quick, and a large one misses less.
PATIENCE_PER_ENTRY = 2000  # Work without a better cover after which the first cores are given up.
WEIGHING_CHUNK = 5_000_000  # About a hundredth of a second.
# Nearly full covers. Below this share of all elements, annealing does better than weighing them.
NEARLY_ALL = 0.98
NEAR_COVER_SHARE = 0.4  # Of the effort that is left.
PENALTY, RAISE = 1000, 0.1  # An average element's first penalty, and what share a step adds.

# Covers by few items. Among more, one swap per look at all swaps is too slow a pace.
FEW_ITEMS, FEW_STEP_WORK = 30, 200_000
FEW_SHARE = 0.6  # Of the effort that is left.
FEW_PATIENCE = 50  # Steps per offered item without a better answer, after which it ends.
FEW_CHUNK, FEW_LEAST_STEPS = 100, 2000  # Steps at a time, and the fewest that are worth a start.
FEW_RETURNS = 2  # Restarts that must find its best value again, to spare the long walks.

# HiGHS
ROUNDS_BEFORE_HIGHS = 3  # Each core has had a turn, so that a good cover fixes many items.
HIGHS_SHARE = 0.7  # Of the time that is left,
HIGHS_TRIAL = 0.1  # and where the bound fixes under half of the items, so that a proof is unlikely.
HIGHS_ENTRIES = 100_000  # On a larger table it rarely gets past its first node.

# Recombining walks
RECOMBINE_SHARE = 0.85  # Of the time that is left. The rest is for the smaller budgets.
RECOMBINED_SHARE, RECOMBINED_SWEEPS = 0.015, 400  # A walk's most: many short ones beat few long.
FIRST_WALKS, MOST_WALKS = 3, 5  # Per round.
RECOMBINE_TIME = 1 / 3  # HiGHS's seconds per second of the walks.
WIDER = 2  # So many times the candidates: an optimum often holds an item or two from beyond them.

# A relaxation that covers everything puts no worth on a tick. It counts as this share of the slope.
TRUSTED_RATE = 0.5
# Where many moves differ by little, even COLD is far above a local optimum. So a walk ends colder.
QUENCH, QUENCH_FROM = 0.1, 0.85

# A largest distance, by covers
RADIUS_WORK = 40  # The default effort per pair of a site and a client.
RADIUS_STRIDE, RADIUS_CLOSE = (
    0.1,
    0.015,
)  # Shares of the radius: the longest step, and the shortest.
RADIUS_PROOFS = 0.95, 0.8, 0.5  # Shares of the best radius that are worth refuting.
RADIUS_PATIENCE, RADIUS_ROUNDS, RADIUS_NODES = 1000, 8, 200  # Weighing per entry; duals; HiGHS.
COVER_WORK, TINY_COVER = 1e6, 1500  # Setting one up; and the entries that go straight to HiGHS.
WITNESSES_PER_SITE, WITNESSES = 3, 40  # The clients that join at once.
QUOTA_SWEEPS = 300  # Evaluations per item for one cover under a quota.
