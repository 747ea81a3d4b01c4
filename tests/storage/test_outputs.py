import pytest
from matplotlib.figure import Figure

from lrec_ctl.reporting.figure_file import ENDINGS, figure_file, is_unmarked_plan_plot, save_figure
from lrec_ctl.storage import receipts
from lrec_ctl.storage.outputs import OutputFile, make_folder
from lrec_ctl.storage.unmarked import csv_table, starts_with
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


def write_table(path, rows="1,a\n"):
    is_own = csv_table("n,text\n", first_cell=r"\d+")
    with OutputFile(path, "export", [".csv"], is_unmarked_own=is_own).open_text() as file:
        file.write(f"n,text\n{rows}")


def test_a_table_is_kept_once_a_cell_is_changed_but_an_earlier_version_is_known(tmp_path):
    write_table(path := tmp_path / "table.csv")
    write_table(path, "2,b\n")
    (saved := tmp_path / "saved by an editor").write_text("n,text\n2,mine\n")
    saved.replace(path)
    with pytest.raises(InputError, match="edited"):
        write_table(path)
    path.write_text("n,text\n1,a\n")
    write_table(path)


@pytest.mark.parametrize("rows", ["", "1,\n2,b\n", '1,"a, ""b""\nc"\n2,\r\n'])
def test_a_table_with_no_receipt_is_known_by_its_form(tmp_path, rows):
    (path := tmp_path / "table.csv").write_bytes(f"n,text\n{rows}".encode())
    write_table(path, "3,new\n")
    assert path.read_text() == "n,text\n3,new\n"


@pytest.mark.parametrize("rows", ["1,a,note\n", "1\n", "sum,3\n", "1,a\n\n", "1,a", '1,"a\n'])
def test_a_table_of_another_form_is_kept_though_it_has_the_titles(tmp_path, rows):
    (path := tmp_path / "table.csv").write_text(f"n,text\n{rows}")
    with pytest.raises(InputError, match="did not write it"):
        write_table(path)


def test_output_needs_no_cache_and_does_not_fill_one(tmp_path, monkeypatch):
    (cache := tmp_path / "cache").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(cache))
    for rows in ("1,a\n", "2,b\n"):
        write_table(tmp_path / "table.csv", rows)
    cache.unlink()
    monkeypatch.setattr(receipts, "KEPT_PATHS", 4)
    for number in range(9):
        write_table(tmp_path / f"{number}.csv")
    assert 0 < sum(path.is_file() for path in cache.rglob("*")) <= 4
