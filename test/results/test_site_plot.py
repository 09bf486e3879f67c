import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex
from support.floors import floor_plan, make_site, write_map

from epc_coverage.results.drawing.site_plot import site_figure
from epc_coverage.world.reachability import find_cut_off


def test_what_is_read_off_the_axes_and_the_legend_is_true(tmp_path):
    free = floor_plan(8, 3, walls=[(4, 0, 4.2, 1), (4, 1.4, 4.2, 3), (6, 0, 6.2, 3)])
    stairs = {"name": "stairs", "polygon": [[-8, 22], [-7, 22], [-7, 23], [-8, 23]], "keepout": 1}
    robots = [{"name": "a", "start": [-9, 21], "dock": [-9.5, 22]}, {"name": "b"}]
    source = write_map(tmp_path, free, origin=(-10, 20, 0))
    site = make_site(tmp_path, source, zones=[stairs], robots=robots)
    figure = site_figure(site, find_cut_off(site), {"a"})
    workspace, (axes,) = FigureCanvasAgg(figure), figure.axes
    workspace.draw()
    pixels, legend = np.asarray(workspace.buffer_rgba())[::-1], axes.get_legend()
    meanings = {
        to_hex(patch.get_facecolor()): text.get_text()
        for patch, text in zip(legend.get_patches(), legend.get_texts(), strict=False)
        if patch.get_fill()
    }
    for spot, words in {
        (-7.3, 20.4): "floor",
        (-7.2, 22.8): "keep-out (1.0 m²)",
        (-5.9, 20.4): "wall",
        (-4.7, 20.4): "behind a narrow gap",
        (-2.7, 20.4): "closed in on all sides (5.4 m²)",
    }.items():
        col, row = axes.transData.transform(spot).astype(int)
        assert words in meanings[to_hex(pixels[row, col] / 255)]
    labels = {text.get_text(): text.xy for text in axes.texts}
    assert (labels["a"], labels["dock of a"]) == ((-9, 21), (-9.5, 22))
    assert np.allclose(labels["stairs"], (-7.5, 22.5), atol=0.05)
    assert np.allclose(labels["0.40 m wide:\n0.15 too narrow"], (-5.9, 21.2), atol=0.05)
    assert {"start", "start chosen by the seed"} <= {t.get_text() for t in legend.get_texts()}
