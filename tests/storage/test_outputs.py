import pytest
from matplotlib.figure import Figure

from lrec_ctl.reporting.figure_file import ENDINGS, figure_file, is_unmarked_plan_plot, save_figure
from lrec_ctl.storage.outputs import OutputFile, make_folder, starts_with
from lrec_profiles.errors import InputError


def write(path, text="a = 1", command="place", **options):
    out = OutputFile(path, command, [".toml"], **options)
    out.write(f"# {out.mark}\n{text}\n")


def test_a_command_replaces_its_own_output_until_somebody_edits_it(tmp_path):
    write(path := tmp_path / "out.toml")
    write(path, "a = 2")
    path.write_text(edited := path.read_text() + "b = 3\n")
    with pytest.raises(InputError, match="has been edited; name another, or give --force"):
        write(path, is_unmarked_own=starts_with("#"))
    assert path.read_text() == edited
    write(path, "a = 4", force=True)
    assert path.read_text().endswith("a = 4\n")


def test_output_that_quotes_earlier_output_is_still_known(tmp_path):
    write(first := tmp_path / "first.toml")
    for _ in range(2):
        write(tmp_path / "second.toml", first.read_text())
    assert (tmp_path / "second.toml").read_text().count("checksum") == 2


def test_another_commands_output_is_kept(tmp_path):
    write(path := tmp_path / "out.toml", command="sim")
    with pytest.raises(InputError, match="`lrec-ctl place` did not write it"):
        write(path)


def test_an_input_is_kept_even_by_force_and_under_another_name(tmp_path):
    write(site := tmp_path / "site.toml")
    (link := tmp_path / "link.toml").symlink_to(site)
    with pytest.raises(InputError, match="own input"):
        write(link, force=True, inputs=[site])


def test_a_file_that_appears_during_the_work_is_kept(tmp_path):
    out = OutputFile(path := tmp_path / "out.toml", "place", [".toml"])
    path.write_text("mine")
    with pytest.raises(InputError):
        out.write("new")
    assert path.read_text() == "mine"


def test_a_link_is_written_through(tmp_path):
    write(target := tmp_path / "target.toml")
    (link := tmp_path / "link.toml").symlink_to(target)
    write(link, "a = 2")
    assert link.is_symlink() and "a = 2" in target.read_text()


@pytest.mark.parametrize("name", ["x.xlsx", "X.PDF", "x.json", "x.toml.gz", "x.tsv", "x.parquet"])
def test_a_name_that_promises_another_format_is_refused_even_by_force(tmp_path, name):
    with pytest.raises(InputError, match=r"end the name in \.toml"):
        write(tmp_path / name, force=True)
    with pytest.raises(InputError, match="name a folder"):
        make_folder(tmp_path / name)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["X.TOML", "plain", "site.2025-03-31", "x.txt"])
def test_a_name_that_promises_nothing_else_is_taken(tmp_path, name):
    write(tmp_path / name)
    assert (tmp_path / name).exists()


@pytest.mark.parametrize("ending", ENDINGS)
def test_a_figure_replaces_its_own_but_not_a_users_matplotlib_figure(tmp_path, ending):
    figure, path = Figure(figsize=(10, 0.1)), tmp_path / f"plot{ending}"
    for _ in range(2):
        save_figure(figure, figure_file(path, "plan"), dpi=20)
    figure.savefig(path)
    with pytest.raises(InputError, match="did not write it"):
        figure_file(path, "plan", is_unmarked_own=is_unmarked_plan_plot)


@pytest.mark.parametrize("ending", [".png", ".svg", ".pdf"])
def test_a_plan_plot_of_the_first_release_is_known_without_a_mark(tmp_path, ending):
    figure = Figure(figsize=(10, 0.5))
    figure.text(0, 0, "exposure, worst over height (% of the limit)")
    figure.savefig(path := tmp_path / f"plot{ending}", dpi=140)
    assert is_unmarked_plan_plot(path)
