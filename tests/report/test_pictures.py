"""What the pictures show, read back from their pixels and artists."""

import numpy as np
import pytest
from matplotlib.colors import ListedColormap
from numpy.testing import assert_allclose, assert_array_equal
from surface_support import DTSERIES, PTSERIES, cortex, real, save_cifti, save_table
from workflow_support import read_tsv, write_tsv

from mvconn._analyses.connectome.analysis import Connectome
from mvconn._data.mesh import LEFT, RIGHT, read_surface
from mvconn._data.standard_meshes import fsaverage5_file, fslr_sphere
from mvconn._report.context import Context
from mvconn._report.cortex import from_midthickness, fsaverage5, nearest_vertices, sphere
from mvconn._report.figures import new_figure
from mvconn._report.group_pictures import draw_tested_edges
from mvconn._report.maps import draw_maps, read_maps
from mvconn._report.networks import circle_figure, draw_network
from mvconn._report.nodes import NodeOrder, table_networks
from mvconn._report.section import Section
from mvconn._results.networks import Network, add_network
from mvconn._results.subject import ResultWriter

RED = {"cmap": ListedColormap(["red"]), "vmin": 0, "vmax": 2}
SETTINGS = {"midthickness": {}, "mni": False, "backgrounds": {}}


def painted(shape, view, vertices):
    """The share of the picture that these vertices colour, and its place from the lower left."""
    axes = new_figure().add_subplot()
    shape.draw(axes, view, np.where(vertices, 1.0, np.nan), RED)
    image = axes.images[0].get_array()
    red = (image[..., 0] > 0.5) & (image[..., 1] == 0)
    return red.mean(), np.argwhere(red).sum(axis=0)[::-1] / max(red.sum(), 1) / red.shape[::-1]


def test_a_pixel_shows_the_nearest_corner_of_the_front_triangle():
    flat = np.array([[0, 0], [9, 0], [0, 9], [0, 0], [4, 0], [0, 4.0]])
    faces, nearness = np.array([[0, 1, 2], [5, 4, 3]]), np.repeat([0.0, 1], 3)
    shown = nearest_vertices(flat, nearness, faces)
    assert [shown[0, 0], shown[0, 3], shown[3, 0], shown[0, 8], shown[8, 8]] == [3, 4, 5, 1, -1]
    assert nearest_vertices(flat, -nearness, faces).max() == 2


@pytest.mark.parametrize(("structure", "side"), [(LEFT, "left"), (RIGHT, "right")])
def test_views_are_not_mirrored(structure, side):
    pial = fsaverage5_file("pial", side)
    x, y, z = read_surface(pial)[0].T
    for shape in (fsaverage5(structure), from_midthickness(structure, pial, "the")):
        outer = (np.abs(x) > 50) & (z > 10)
        assert painted(shape, "lateral", outer)[0] > 0.03
        assert painted(shape, "medial", outer)[0] == 0
        # Seen from the left, a head faces left.
        faces_left = painted(shape, "lateral", y > 40)[1][0] < 0.5
        assert faces_left == (side == "left")
        assert (painted(shape, "medial", y > 40)[1][0] < 0.5) != faces_left
        assert painted(shape, "lateral", z > 50)[1][1] > 0.7
        assert painted(shape, "ventral", z > 50)[0] == 0


def test_the_computed_sphere_is_the_projects_and_lies_like_a_hemisphere(shared):
    theirs = read_surface(next((shared / "data/surfaces/fsLR_32k").glob("L.sphere*")).as_posix())[0]
    assert np.degrees(np.arccos((fslr_sphere() * theirs / 100).sum(axis=1).min())) < 4
    parcels = read_maps(real(shared, PTSERIES))[0]
    parcels.values[:] = ["VisCent" in name for name in parcels.space.names]
    for structure in (LEFT, RIGHT):
        values = parcels.dense.on_mesh(structure)
        assert painted(sphere(structure), "lateral", np.isnan(values))[0] < 0.01  # the medial wall
        is_at_left = painted(sphere(structure), "medial", values > 0)[1][0] < 0.5
        assert is_at_left == (structure == LEFT)


def test_the_subcortex_keeps_its_places(shared):
    shown = read_maps(real(shared, DTSERIES), are_scores=True)[0]
    shown.values[:], shown.values[-100] = -3, 2
    assert_allclose(shown.subcortex[0].peak, shown.space.millimetres(np.array([-100]))[0])


def test_maps_without_a_shape_are_drawn_too(tmp_path):
    files = {
        "table": save_table(tmp_path / "map.tsv", [[1, 0, -2]], ["a", "b", "c"]),
        "mesh": save_cifti(tmp_path / "map.dscalar.nii", [1, 0, -2], cortex("L", [1, 2, 4], 6)),
    }
    for name, file in files.items():
        draw_maps(Section(tmp_path, ""), SETTINGS, {"": read_maps(file)[0]}, name, "t", "")
    rows = read_tsv(tmp_path / "table.tsv") + read_tsv(tmp_path / "mesh.tsv")
    assert [(row["place"], float(row["value"])) for row in rows] == [
        *(("a", 1), ("c", -2)),
        *(("left cortex, vertex 1", 1), ("left cortex, vertex 4", -2)),
    ]


@pytest.mark.parametrize(
    ("pattern", "networks"),
    [
        ("7Networks_{side}H_{network}_{number}", ["Vis", "Default"]),
        ("{number}_{side}_{network}", ["Vis", "Default"]),
        ("{side}_{network}{number}_ROI", ["left", "right"]),
        ("{number}", []),
    ],
)
def test_networks_come_from_names(pattern, networks):
    names = [
        pattern.format(side=side, network=network, number=number)
        for side in "LR"
        for network in ("Vis", "Default")
        for number in (1, 2)
    ]
    assert list(NodeOrder.of(names).spans) == networks


def test_a_matrix_is_ordered_by_the_label_tables_networks(tmp_path):
    table = tmp_path / "labels.tsv"
    table.write_text("index\tlabel\tnetwork_label\n1\ta\tn/a\n2\tb\tX\n3\tc\tY\n4\td\tX\n")
    network = Network([*"abcd"], [*"abcd"], np.arange(16.0).reshape(4, 4), True, True)
    draw_network(Section(tmp_path, ""), network, table_networks(str(table)), "matrix", "r", "")
    rows = read_tsv(tmp_path / "matrix.tsv")
    assert [row["source node"] for row in rows] == [*"bdca"] == list(rows[0])[2:]
    assert float(rows[0]["c"]) == network.values[1, 2]


@pytest.mark.parametrize("one_set", [True, False])
def test_a_circles_line_joins_the_named_nodes(one_set):
    values = np.full((4, 4), np.nan)
    values[0, 3] = 5
    network = Network([*"abcd"], [*("abcd" if one_set else "efgh")], values, one_set, True)
    axes = circle_figure(network, {"a": "X", "b": "Y", "c": "Y", "d": "X"}, "t").axes[0]
    (line,) = axes.collections[0].get_segments()
    names, places = zip(*((own.get_text(), own.get_position()) for own in axes.texts), strict=True)
    nearest = (line[[0, -1]] @ np.transpose(places)).argmax(axis=1)
    assert_array_equal(np.array(names)[nearest], ["a", network.targets[3]])


@pytest.mark.parametrize("directed", [False, True])
def test_tested_edges_return_to_their_cells(tmp_path, directed):
    folder = tmp_path / "net/sub-01"
    folder.mkdir(parents=True)
    out, nodes = ResultWriter(folder, "01"), ["01", "2", "x"]
    add_network(out, "z", Network(nodes, nodes, np.eye(3), True, directed), model=None)
    out.finish()
    edges = [("01", "2", 1.0, 0.5), ("01", "x", -6.0, 0.01), ("2", "x", 3.0, 0.2)]
    edges += [("x", "01", 2.0, 0.3)] if directed else []
    columns = ("source", "target", "stat", "p_fwe")
    write_tsv(tmp_path / "edges.tsv", [dict(zip(columns, own, strict=True)) for own in edges])
    files = {"edges": tmp_path / "edges.tsv", "components": tmp_path / "none.tsv"}
    settings = {"name": "net", "root": str(tmp_path), "subjects": ["01"], "tests": {"t": files}}
    found = {"Statistic": "t", "Correction": "max", "Alpha": 0.05, "Directed": directed}
    draw_tested_edges(Section(tmp_path, ""), Context(settings, Connectome), "t", found, None)
    cells = {row["source node"]: row for row in read_tsv(tmp_path / "t_matrix.tsv")}
    assert list(cells) == nodes
    assert (float(cells["01"]["x"]), float(cells["x"]["01"])) == (-6, 2 if directed else -6)
    assert [(r["source"], r["target"]) for r in read_tsv(tmp_path / "t_circle.tsv")] == [
        ("01", "x")
    ]


def test_significant_vertices_are_outlined_where_they_are_painted():
    shape, axes = fsaverage5(LEFT), new_figure().add_subplot()
    patch = np.linalg.norm(read_surface(fsaverage5_file("pial", "left"))[0] - [-60, -20, 0], axis=1)
    shape.draw(axes, "lateral", np.where(patch < 15, 1.0, np.nan), RED, patch < 15)
    red = np.argwhere(axes.images[0].get_array()[..., 1] == 0)[:, ::-1]
    line = axes.collections[0].get_paths()[0].vertices
    assert_allclose([line.min(axis=0), line.max(axis=0)], [red.min(0) - 0.5, red.max(0) + 0.5])
