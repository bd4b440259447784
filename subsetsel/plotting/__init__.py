"""Pictures. matplotlib is imported only when one is drawn."""

from subsetsel.plotting.figures import check_picture as check_picture
from subsetsel.plotting.figures import offscreen_axes as offscreen_axes
from subsetsel.plotting.figures import require_matplotlib as require_matplotlib
from subsetsel.plotting.figures import save as save
from subsetsel.plotting.fronts import plot_front as plot_front
from subsetsel.plotting.maps import plot_map as plot_map
from subsetsel.plotting.scores import plot_scores as plot_scores
