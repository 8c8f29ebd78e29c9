"""`plot`: the artists hold the numbers of the views, on axes that a user can go on with."""

import io
import sys

import matplotlib
import nbclient
import nbformat
import numpy as np
import pytest
from matplotlib import pyplot
from support import PATIENCE_S, command

import broadfarm

matplotlib.use("agg")


@broadfarm.algorithm(version=1)
def hover(problem: broadfarm.Problem, note: str = "") -> broadfarm.Plan:
    metrics = {"lift": problem.seed**2, "best": [4 * step for step in range(problem.seed + 1)]}
    return problem.plan_at([0, 0, 100 + 10 * problem.seed], metrics=metrics)


GRID = {
    "name": "grid",
    "seeds": 4,
    "algorithms": ["star", hover],
    "algorithm": {"hover": {"note": r"$\nonsense$"}},
    "scenario": {"delta_km": [1, 5, 40], "users": [200, 300]},
    "solver": {"admission": "exact"},
}
HOVER = r'hover(note="\$\\nonsense\$")'


@pytest.fixture(scope="module")
def db(tmp_path_factory):
    path = tmp_path_factory.mktemp("plot") / "grid.db"
    broadfarm.run(GRID, db=path)
    return path


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    pyplot.close("all")


def line(ax, label):
    (found,) = (one for one in ax.lines if one.get_label() == label)
    return found


def counts(db, algorithm, users=200):
    """By distance and seed."""
    query = f"SELECT satisfied FROM trials WHERE algorithm_name = '{algorithm}' AND users = {users}"
    return broadfarm.sql(f"{query} ORDER BY delta_km, seed", db).to_numpy().reshape(3, 4)


def test_curves_and_bands_are_the_means_and_their_intervals(db):
    figure = broadfarm.plot("grid", db=db, where={"users": 200}, label={hover: "Ours"}, x_label=r"$\delta$ (km)")
    (ax,) = figure.axes
    star = counts(db, "star")
    assert line(ax, "STAR").get_xydata().tolist() == np.c_[[1, 5, 40], star.mean(axis=1)].tolist()
    # Student's t for four seeds.
    top = star[0].mean() + 3.182446305284 * star[0].std(ddof=1) / 2
    band = ax.collections[0].get_paths()[0].vertices
    assert band[band[:, 0] == 1, 1].max() == pytest.approx(top) and top > star[0].mean()
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["STAR", "Ours"]
    assert (ax.get_xscale(), ax.get_xlabel(), ax.get_ylabel()) == ("log", r"$\delta$ (km)", "Satisfied users")
    assert line(ax, "STAR").get_color() == "#d55e00"
    assert line(ax, "Ours").get_linewidth() > line(ax, "STAR").get_linewidth()
    assert "Only users = 200" in figure.get_supxlabel()
    ax.plot([1, 40], [900, 900])
    assert ax.get_ylim()[1] > 900


def test_every_kind_has_its_numbers_and_stored_text_is_no_mathematics(db):
    star, own = counts(db, "star"), counts(db, "hover")

    def drawn(**flags):
        figure = broadfarm.plot(GRID, db=db, **flags)
        figure.savefig(io.BytesIO(), format="svg")
        return figure.axes[0]

    assert line(drawn(kind="gain"), HOVER).get_ydata().tolist() == (own - star).mean(axis=1).tolist()
    assert line(drawn(kind="box"), "STAR").get_ydata().tolist() == np.median(star, axis=1).tolist()
    assert drawn(heat_map="users").collections[0].get_array().tolist() == [
        counts(db, "star", users).mean(axis=1).tolist() for users in (200, 300)
    ]
    # The traces are 0; 0, 4; 0, 4, 8 and 0, 4, 8, 12.
    assert line(drawn(result="best"), HOVER).get_xydata() == pytest.approx(np.array([[0, 0], [1, 3], [2, 5], [3, 6]]))
    for kind, has in [("ecdf", np.less_equal), ("availability", np.greater_equal)]:
        corners = line(drawn(kind=kind, where=["users=200", "delta_km=1"]), "STAR").get_xydata().tolist()
        assert all([value, 100 * has(star[0], value).mean()] in corners for value in star[0])


def test_a_scale_limits_a_size_and_a_file_are_taken_as_the_command_takes_them(db, folder, capsys):
    flags = {"result": "lift", "y_scale": "log", "y_min": 0.5, "y_max": 50, "size": (5, 2.5), "no_note": True}
    figure = broadfarm.plot(db=db, out="lift.pdf", **flags)
    assert [(ax.get_yscale(), ax.get_ylim()) for ax in figure.axes] == [("log", (0.5, 50))] * 2
    assert figure.get_size_inches().tolist() == [5, 2.5]
    assert (folder / "lift.pdf").read_bytes().startswith(b"%PDF")
    assert "no value of lift for STAR" in capsys.readouterr().err


def test_it_draws_on_the_user_s_axes_beside_what_they_hold(db):
    figure, axes = pyplot.subplots(1, 3)
    axes[0].plot([1, 80], [900, 900], label="Target")
    assert broadfarm.plot("grid", axes[:2], db=db, algorithm=["star"]) is figure
    assert [text.get_text() for text in axes[0].get_legend().get_texts()] == ["Target", "STAR"]
    assert axes[0].get_ylim()[1] > 900 and not axes[2].has_data() and pyplot.get_fignums() == [figure.number]
    assert line(axes[1], "STAR").get_ydata().tolist() == counts(db, "star", 300).mean(axis=1).tolist()


def test_a_second_figure_does_not_rename_what_the_axes_show(db):
    held = {"db": db, "where": {"users": 200, "delta_km": 1}}
    (ax,) = broadfarm.plot(algorithm="star", **held).axes
    broadfarm.plot(ax=ax, algorithm="star", kind="box", **held)
    with pytest.raises(broadfarm.InputError, match="already has STAR along x"):
        broadfarm.plot(ax=ax, algorithm="hover", **held)


def test_a_lone_dollar_in_own_words_leaves_stored_text_as_it_is(db):
    (ax,) = broadfarm.plot(db=db, where={"users": 200}, y_label="$").axes
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["STAR", HOVER]


def test_an_interval_that_reaches_zero_is_a_bar_on_a_log_scale(db):
    (ax,) = broadfarm.plot(db=db, where={"users": 200, "delta_km": 1}, result="best", y_scale="log").axes
    (bars,) = ax.collections
    # At the last step the traces stand at 0, 4, 8 and 12.
    reach = 3.182446305284 * np.std([0, 4, 8, 12], ddof=1) / 2
    assert bars.get_segments()[-1] == pytest.approx(np.array([[3, 6 - reach], [3, 6 + reach]]))


def test_the_map_of_a_result_shows_who_is_served():
    result = broadfarm.solve(hover, seed=2, users=400, admission="exact")
    (ax,) = broadfarm.plot(result).axes
    served = line(ax, f"Served ({result.satisfied})").get_xydata()
    assert served.tolist() == result.problem.users_m[result.admitted].tolist()
    assert len(line(ax, f"Not served ({400 - result.satisfied})").get_xdata()) == 400 - result.satisfied > 0
    assert line(ax, "Drone").get_xydata().tolist() == [[0, 0]]
    assert "to MBS" in [text.get_text() for text in ax.texts]


@pytest.mark.parametrize(
    ("sweep", "flags", "cause"),
    [
        ("gird", {}, "no sweep is named"),
        ("--overlay", {}, "no sweep is named"),
        (3, {}, "takes a sweep's name"),
        ("grid", {"x_lable": "a"}, "similar argument exists: '--x-label'"),
        ("grid", {"kind": "pie"}, "possible values: mean"),
        ("grid", {"size": (3, 0)}, "1 to 20 inches"),
        ("grid", {"ax": "left"}, "takes matplotlib axes"),
        ("grid", {"ax": []}, "has 2 panels, but `ax` has 0"),
        ("grid", {"out": "grid.db"}, "must end in one of"),
    ],
)
def test_a_mistake_is_named(db, sweep, flags, cause):
    with pytest.raises(broadfarm.InputError, match=cause):
        broadfarm.plot(sweep, db=db, **flags)


def test_without_matplotlib_the_error_says_what_to_install():
    script = "import sys; sys.modules['matplotlib'] = None; import broadfarm; broadfarm.plot()"
    assert "pip install matplotlib" in command([sys.executable], "-c", script, code=1).stderr


def test_a_notebook_shows_each_figure_once(db):
    call = f"broadfarm.plot(db={str(db)!r}, where={{'users': 200}})"
    cells = [f"import broadfarm\n{call}", f"figure = {call}", "figure", f"{call}.axes[0].set_title('Mine');"]
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(cell) for cell in cells])
    # By default, a cell's outputs are dropped if they take more than four seconds to arrive.
    waits = dict.fromkeys(["timeout", "startup_timeout", "iopub_timeout"], PATIENCE_S)
    nbclient.NotebookClient(notebook, **waits).execute()
    pictures = [sum("image/png" in output.get("data", {}) for output in cell.outputs) for cell in notebook.cells]
    assert pictures == [1, 1, 1, 1]
