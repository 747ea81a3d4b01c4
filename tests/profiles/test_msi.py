import pytest

from lrec_profiles.errors import InputError
from lrec_profiles.msi import read_msi


def msi_text(header="GAIN 10 dBi", step=1, loss=lambda angle: min(angle, 360 - angle) / 10):
    angles = [index * step for index in range(round(360 / step))]
    cut = "".join(f"{angle} {loss(angle)}\n" for angle in angles)
    return f"{header}\nHORIZONTAL {len(angles)}\n{cut}VERTICAL {len(angles)}\n{cut}"


def read(tmp_path, text):
    (tmp_path / "a.msi").write_bytes(text.encode("cp1252"))
    return read_msi(tmp_path / "a.msi")


@pytest.mark.parametrize(
    ("header", "gain_dbi"),
    [
        ("GAIN 10", 12.15),
        ("gain\t10 dBd", 12.15),
        ("GAIN  10,5dBi", 10.5),
        ("GAIN 10 dB", 12.15),
        ("GAIN as measured\nGAIN 10 dBi\nGAIN-TOLERANCE 1", 10),
        ("GAIN 17 dBi\nGAIN 3 dBi", 17),
        ("Gain: 10 dBi", 10),
        ("GAIN (dBi) 10", 10),
        ("GAIN=10 [dBi]", 10),
        ("GAIN 10 dBi / 7.85 dBd", 10),
        ("GAIN 9 dBic typ.", 9),
    ],
)
def test_gain_is_over_a_dipole_unless_it_says_dbi(tmp_path, header, gain_dbi):
    assert read(tmp_path, msi_text(header)).gain_dbi == pytest.approx(gain_dbi)


def test_a_frequency_range_in_a_windows_code_page_is_read(tmp_path):
    pattern = read(tmp_path, msi_text("\r\nFREQUENCY 2.4\u20132.5 GHz"))
    assert pattern.frequency_mhz == pytest.approx(2450)


@pytest.mark.parametrize(
    ("plain", "written"),
    [
        ("AL 360\n", "AL 360 0\n"),
        ("AL 360\n", "AL\t360\t0.0\t\n"),
        ("AL 360\n", "AL: 360 points\n# angle loss\n"),
        ("AL 360\n", "AL\n"),
        ("359 0.1\n", "359 0.1\n360 0.0\n"),
        ("359 0.1\n", "359 0.1\n\x1a\n"),
        ("359 0.1\n", "359;0,1\n"),
        ("359 0.1\n", "359, 0.1\n"),
        ("359 0.1\n", "359,0.1 ! last\n"),
        ("\n", "\r"),
    ],
)
def test_cuts_are_read_as_vendors_write_them(tmp_path, plain, written):
    assert read(tmp_path, msi_text().replace(plain, written)) == read(tmp_path, msi_text())


@pytest.mark.parametrize(
    "text", ["902-928", "915 MHz +45 port 2", "902 MHz to 928 MHz", "915000 kHz"]
)
def test_the_frequency_is_the_first_figure_or_range(tmp_path, text):
    assert read(tmp_path, msi_text(f"FREQUENCY {text}")).frequency_mhz == pytest.approx(915)


def test_a_coarse_cut_is_filled_in_round_the_circle(tmp_path):
    assert read(tmp_path, msi_text(step=5)).horizontal_db[358] == pytest.approx(0.2)


def test_a_lobe_between_whole_degrees_is_kept(tmp_path):
    pattern = read(tmp_path, msi_text(step=0.5, loss=lambda a: 0 if a in (0, 90.5) else 30))
    assert pattern.vertical_db[89:93] == (30, 0, 0, 30)


def test_cuts_that_miss_the_peak_do_not_hide_it(tmp_path):
    assert set(read(tmp_path, msi_text(loss=lambda _: 3)).horizontal_db) == {0}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (msi_text().rsplit("300 ", 1)[0], ":363: VERTICAL announces 360 lines and has 300"),
        (msi_text(loss=lambda angle: -angle), ":5: a loss of -2 dB"),
        (msi_text(step=90), "at least every 15 degrees"),
        (msi_text("GAIN high"), ':1: GAIN "high"'),
        (msi_text("GAIN 8-12 dBi"), ':1: GAIN "8-12 dBi"'),
        ("NAME only", "no HORIZONTAL cut"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_broken_pattern_is_refused_with_its_line(tmp_path, text, expected):
    with pytest.raises(InputError, match=expected):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("name", "gain_dbi", "mhz", "half_width_deg"),
    [("SV460-SF2SNM_0920_00T.msi", 17.15, 920, 7), ("B800A065-18-0E.pln", 15.75, 851, 32)],
)
def test_vendors_files_agree_with_their_own_headers(shared, name, gain_dbi, mhz, half_width_deg):
    pattern = read_msi(shared / "data" / name)
    assert (pattern.gain_dbi, pattern.frequency_mhz) == pytest.approx((gain_dbi, mhz))
    assert pattern.horizontal_db[half_width_deg] == pytest.approx(3, abs=0.7)
