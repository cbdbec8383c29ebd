import pytest
import yaml

from micsurvey.pipeline.settings.config import PRESETS, Config, load_config
from micsurvey.stages import InputError


def test_the_default_preset_lists_every_setting_at_its_default():
    assert yaml.safe_load((PRESETS / "default.yaml").read_text("utf-8")) == Config().model_dump(mode="json")


@pytest.mark.parametrize("preset", sorted({path.stem for path in PRESETS.glob("*.yaml")} - {"default"}))
def test_presets_load_and_change_something(preset):
    assert load_config(preset) != Config()


def test_settings_override_a_preset():
    assert load_config("bassh2").speed == 340
    config = load_config("bassh2", {"temperature": 20, "matching.tolerance": 0.03})
    assert (round(config.speed, 1), config.matching.tolerance) == (343.4, 0.03)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_yaml_as_windows_saves_it(tmp_path, encoding):
    (tmp_path / "a.yaml").write_bytes("# 20 °C\r\nsignal:\r\nmatching:\r\n\ttolerance:\u00a03e-2\r\n".encode(encoding))
    assert load_config(tmp_path / "a.yaml").matching.tolerance == 0.03


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{k + 1}: &a{k + 1} [*a{k}, *a{k}, *a{k}]\n" for k in range(30))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("matching: {tolerence: 1}", "unknown setting matching.tolerence. Did you mean tolerance"),
        ("matching: {tolerance: -1}", "'-1' for matching.tolerance"),
        ("matching: {tolerance: .nan}", "matching.tolerance"),
        ("signal: {band: [200, 9000]}", "band must rise"),
        ("seed: 1\nseed: 2", "line 2.*given twice"),
        ("seed: !!python/object/apply:os.getpid []", "not valid YAML"),
        ("- 1", "key: value"),
        ("a: " + "[" * 5000, "nesting"),
        (BOMB, "20000 values"),
        ("#" * 2**19, "past the limit"),
    ],
    ids=range(10),
)
def test_bad_yaml_names_the_file_and_the_cause(tmp_path, content, cause):
    (tmp_path / "a.yaml").write_text(content, encoding="utf-8")
    with pytest.raises(InputError, match=f"a.yaml.*{cause}"):
        load_config(tmp_path / "a.yaml")


def test_an_unknown_preset_lists_the_known_ones():
    with pytest.raises(InputError, match="bassh2, claps"):
        load_config("nope")


def test_humidity_speeds_sound_up_as_cramer_found():
    dry, damp = (load_config(None, {"temperature": 20, "humidity": share}).speed for share in (0, 50))
    assert damp - dry == pytest.approx(0.62, abs=0.03)
    assert load_config("bassh2", {"humidity": 50}).speed == damp


@pytest.mark.parametrize(("celsius", "humidity", "speed"), [(0, None, 331.45), (20, None, 343.36), (20, 50, 343.99)])
def test_the_speed_of_sound_is_cramer_s(celsius, humidity, speed):
    assert load_config(None, {"temperature": celsius, "humidity": humidity}).speed == pytest.approx(speed, abs=0.015)


def test_a_mistyped_alias_is_named(tmp_path):
    (tmp_path / "room.yaml").write_text("seed: &start 3\nhumidity: *strat\n", encoding="utf-8")
    with pytest.raises(InputError, match=r"alias \*strat has no anchor"):
        load_config(tmp_path / "room.yaml")
