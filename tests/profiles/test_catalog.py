import pytest

from lrec_profiles.catalog import BUILTIN_FOLDER, builtin_names, load_profile
from lrec_profiles.errors import InputError


@pytest.mark.parametrize("name", builtin_names())
def test_every_built_in_profile_loads_and_names_its_evidence(name):
    profile = load_profile(name)
    assert profile.description
    assert profile.evidence


@pytest.mark.parametrize(
    ("kind", "old", "new", "expected"),
    [
        ("charger", "step = 0.5", "stpe = 0.5", 'unknown key "stpe"; did you mean "step"?'),
        ("charger", "step = 0.5", "step = 1e-9", "100,000 steps"),
        ("charger", "max = 36", "max = 3", "max should be from min"),
        ("charger", "{ min = 20, max = 36, step = 0.5 }", "[20, nan]", "finite number"),
        ("charger", "{ min = 20, max = 36, step = 0.5 }", "[]", "1 to 1,000 levels"),
        ("charger", "beta_m = 0", "table = [[20, 3], [30, 2]]", "both rise"),
        ("charger", "lease = true", 'type = "generator"', 'needs "settings"'),
        ("charger", '"charger"', '"chargr"', 'did you mean "charger"?'),
        ("charger", 'kind = "charger"', "", "choose from charger, control"),
        ("charger", "version = 1", "version = 2\nnew = 1", "upgrade lrec-ctl"),
        ("node", "efficiency = 0.5", "efficiency = 50", "less than or equal to 1, not 50"),
        ("node", "efficiency = 0.5", "efficiency = [[0, 0.5], [-5, 0.2]]", "by rising input"),
    ],
)
def test_a_mistake_in_a_profile_is_one_error(tmp_path, kind, old, new, expected):
    text = (BUILTIN_FOLDER / f"reference-{kind}.toml").read_text()
    (tmp_path / "mine.toml").write_text(text.replace(old, new))
    with pytest.raises(InputError) as caught:
        load_profile("mine.toml", tmp_path)
    [problem] = caught.value.problems
    assert expected in problem.message
    assert problem.file == str(tmp_path / "mine.toml")
