"""The report's findings, checked against the archive's raw numbers, and its other pages."""

import html
import json
import re
import shutil
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from codigest import Archive, Search, plot
from codigest.report.command import main
from codigest.report.findings import findings
from codigest.report.sources import figure_of_advice, report_of
from codigest.sensitivity import first_order_indices, sensitivities, shown_effects
from matplotlib import dates
from matplotlib.figure import Figure
from SALib.analyze import rbd_fast
from studies import COMMON

TUTORIAL = Path(__file__).parents[2] / "examples/tutorial"
TWO = "[[case]]\nname = 'a'\ncontroller.kind = 'open-loop'\n[[case]]\nname = 'b'\nlike = 'a'\n"


def page_of(source, expect=0):
    page = source.with_suffix(".html")
    assert main([str(source), "-o", str(page)]) == expect
    return page.read_text(encoding="utf-8") if expect == 0 else None


def words(page):
    return html.unescape(re.sub(r"<style>.*?</style>|<pre>.*?</pre>|<[^>]*>", "", page, flags=re.S))


def said(path, **changes):
    with h5py.File(path, "r+") as file:
        for name, values in changes.items():
            file[name.replace("__", "/")][0] = values
    with Archive(path) as archive:
        return findings(archive)


def numbers_in(sentence):
    return re.findall(r"(?<![\w.,])\d[\d,.]*", sentence)


def plain_findings(path):
    with report_of(path) as report:
        found = report.sections[0].items[0].sentences
    assert found and all(len(numbers_in(x)) <= 2 and ". " not in x for x in found), found
    return found


def test_a_chosen_baseline_is_what_the_others_are_compared_with(run_job, tmp_path, capsys):
    path = run_job(COMMON + TWO, "--set", "realizations=12")
    base = np.linspace(4, 6, 12)
    said(path, a__rmse_q_M=base + 2, b__rmse_q_M=base)
    command = [str(path), "-o", str(tmp_path / "page.html"), f"--figures={tmp_path}/f"]
    assert main([*command, "--baseline=b"]) == 0
    first = pd.read_csv(tmp_path / "f/differences-b.csv").iloc[0]
    assert (first["case"], first["baseline_case"]) == ("a", "b")
    assert first["difference"] == pytest.approx(2)
    assert main([*command, "--baseline=c"]) == 2 and "no case c" in capsys.readouterr().err


def test_the_findings_lead_with_the_risk_and_name_the_best_and_what_is_open(run_job):
    path = run_job(COMMON + TWO, "--set", "realizations=40")
    base, noise = np.linspace(4, 6, 40), np.resize([1.0, -1.0], 40)
    found = said(
        path,
        a__rmse_q_M=base + 0.2 + noise,
        b__rmse_q_M=base,
        a__S2_peak=base + 3,
        b__S2_peak=base + 6 + noise / 1000,
        b__soured=np.arange(40) < 3,
    )
    souring, exceeding, safety, tracking = found
    assert souring == "The digester soured in 3 of the 40 runs of b."
    assert exceeding == "The acids exceeded their limit of 11 mmol/L in 50 % of the runs of b."
    assert re.fullmatch(r"a keeps the acids lowest.* 8.0 mmol/L against 11.0 mmol/L for b.", safety)
    assert re.match(r"b follows the methane target best.* 5.00 %, but it would take", tracking)
    # The textbook's size for a power of 80 %, where the difference is 0.2 standard deviations.
    assert int(numbers_in(tracking)[1]) == pytest.approx((2.8 / 0.2) ** 2, rel=0.2)
    assert all(len(numbers_in(x)) <= 2 and ". " not in x for x in found)

    clear = said(path, a__rmse_q_M=base + 2 + noise)[-1]
    assert "5.00 % against 7.00 % for a, yet the acids exceed their limit in some runs" in clear
    assert said(path, a__rmse_q_M=base * 1.001)[-1].startswith("b and a follow the methane target")
    calm = said(path, b__S2_peak=base, b__soured=np.zeros(40))[0]
    assert calm == "No digester soured or exceeded its limit on the acids in the 80 runs done."


def test_equal_cases_one_run_and_a_sweep_get_plain_findings(run_job):
    assert "a and b keep the acids lowest" in said(run_job(COMMON + TWO))[1]
    single = said(run_job(COMMON, "--overwrite", "--set", "realizations=1"))
    assert len(single) == 3 and "against" not in "".join(single)
    swept = said(run_job(COMMON, "--overwrite", "--set", "sweep.scenario.delivery.tomato=[4, 1]"))
    assert re.match(r"main at 1(\.0)? keeps the acids lowest", swept[-2])


def test_controllers_that_meet_several_sets_of_plants_are_compared_within_each(run_job):
    sets = {"CALM": 1, "RICH": 2, "VERY_RICH": 3}
    kinds = {"OPEN": "open-loop", "NMPC": "classical"}
    cases = "".join(
        f"[[case]]\nname = '{name}_{ending}'\ncontroller.kind = '{kind}'\n"
        f"scenario.delivery.maize = {factor}\n"
        for name, factor in sets.items()
        for ending, kind in kinds.items()
    )
    path, peaks = run_job(COMMON + cases), np.linspace(5, 6, 12)
    leads = {"CALM": -1, "RICH": 1, "VERY_RICH": 2}
    changes = {f"{name}_NMPC__S2_peak": peaks for name in sets}
    changes |= {f"{name}_OPEN__S2_peak": peaks * (1 + lead / 4) for name, lead in leads.items()}
    found = said(path, **changes)
    assert "NMPC keeps the acids lowest, by a clear lead, on 2 of the 3 sets of plants." in found
    assert found[-2].startswith("On the CALM plants, OPEN keeps the acids lowest")
    with report_of(path) as report:
        (gallery,) = report.sections[2].items
    panels = [picture.figure.axes[0] for picture in gallery.pictures]
    assert [ax.get_title().splitlines()[0] for ax in panels] == list(sets)
    colours = [{x.get_text(): x.get_color() for x in ax.texts if x.get_text()} for ax in panels]
    assert set(colours[0]) == set(kinds) and colours[0] == colours[1] == colours[2]


def test_the_first_figure_has_each_day_s_feed_and_the_acids_and_the_methane(study):
    feed, acids, methane = plot.course(study["base"], Figure().subplots(3))
    lines = [next(x for x in ax.lines if x.get_label() == "base") for ax in (feed, acids, methane)]
    days = study["base"].of_runs("flow")[0, :, :-1, 2].reshape(12, 4, 4).mean(axis=2)
    assert list(lines[0].get_xdata()) == [0, 1, 2, 3, 4]
    assert lines[0].get_ydata()[:-1] == pytest.approx(np.median(days, axis=0))
    for line, name in zip(lines[1:], ("S2", "q_M"), strict=True):
        assert line.get_ydata() == pytest.approx(np.median(study["base"].of_runs(name)[0], axis=0))


def test_the_page_opens_with_findings_and_folds_its_tables(study_file, tmp_path):
    page = page_of(Path(shutil.copy(study_file, tmp_path)))
    titles = re.findall(r"<(section|details)>\s*(?:<summary>)?<h2>(.*?)<", page)
    assert (
        [title for tag, title in titles if tag == "section"]
        == [title for _, title in titles[:4]]
        == ["Findings", "What happened", "Tracking against safety", "Which uncertainty matters?"]
    )
    assert 3 <= page.count("<li>") <= 6
    assert "profit" not in words(page).lower()


def test_profit_is_shown_once_the_job_has_prices(run_job):
    text = words(page_of(run_job(COMMON + TWO, "--set", "prices.feed.maize=40")))
    assert "earn most" in text and "Profit" in text


def test_every_case_is_named_in_the_overview_and_no_name_hides_another(study):
    ax = plot.tracking_and_safety(study, Figure().subplots())
    names = [text for text in ax.texts if text.get_text()]
    assert {text.get_text() for text in names} == set(study)
    boxes = [text.get_window_extent() for text in names]
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)


def ishigami(runs, generator):
    x = generator.uniform(-np.pi, np.pi, (runs, 3))
    return pd.DataFrame(x), np.sin(x[:, 0]) * (1 + 0.1 * x[:, 2] ** 4) + 7 * np.sin(x[:, 1]) ** 2


def test_shares_and_their_intervals_against_brute_force():
    """Ishigami's function, whose second input has the largest effect and no correlation."""
    generator = np.random.default_rng(0)
    x, y = ishigami(400_000, generator)
    ranks = pd.Series(y).rank()
    truth = [100 * ranks.groupby(pd.qcut(x[k], 100)).mean().var(ddof=0) / ranks.var() for k in x]
    large = first_order_indices(*ishigami(5000, generator))
    assert list(large.index) == [1, 0, 2]
    assert list(large["share"].sort_index()) == pytest.approx(truth, abs=3)
    small = [first_order_indices(*ishigami(100, generator)).sort_index() for _ in range(20)]
    assert np.mean([(t["low"] <= truth) & (truth <= t["high"] + 0.1) for t in small]) >= 0.9


@pytest.mark.parametrize("runs", [125, 216])
def test_shares_and_their_intervals_are_those_of_salib(runs):
    x, y = ishigami(runs, np.random.default_rng(1))
    problem, ranks = {"num_vars": 3, "names": list(x)}, pd.Series(y).rank().to_numpy()
    theirs = rbd_fast.analyze(problem, x.to_numpy(), ranks, M=round(runs ** (1 / 3)), seed=1)
    ours = first_order_indices(x, y).sort_index()[:2] / 100
    assert list(ours["share"]) == pytest.approx(theirs["S1"][:2], rel=1e-9)
    # Each has a hundred resamples of its own, and so an error of 7 % in its width.
    assert list(ours["high"] - ours["share"]) == pytest.approx(theirs["S1_conf"][:2], rel=0.3)


def test_the_methanogens_matter_and_a_parameter_of_acidogenesis_does_not(run_job):
    with Archive(run_job(COMMON + TWO, "--set", "realizations=200", "--case", "a")) as archive:
        for metric in ("rmse_q_M", "S2_peak"):
            table = sensitivities(archive["a"], metric)
            assert table.index[0] == "plant.parameters.mu_max2"
            assert table["low"].iloc[0] > 50 and table["high"].iloc[1] < table["low"].iloc[0]


def test_thirty_runs_give_no_rank_to_noise_and_no_more_than_the_whole():
    generator = np.random.default_rng(5)
    for _ in range(5):
        draws = pd.DataFrame(generator.normal(size=(30, 12)))
        table = first_order_indices(draws, draws[0].to_numpy() + generator.normal(size=30) / 3)
        assert table["share"].sum() <= 100
        assert (table["low"] <= table["share"]).all() and (table["share"] <= table["high"]).all()
        assert set(shown_effects(table)["rank"].dropna().index) <= {0}


def test_keys_that_are_drawn_together_split_their_share_and_get_no_rank():
    generator = np.random.default_rng(6)
    common = generator.normal(size=500)
    draws = pd.DataFrame(common[:, None] + generator.normal(size=(500, 2)) / 10)
    shown = shown_effects(first_order_indices(draws, common))
    assert list(shown["share"]) == pytest.approx([50, 50], abs=2)
    assert shown["rank"].isna().all()


def test_a_rank_needs_an_interval_of_its_own():
    rows = {"a": (60, 50, 70), "b": (20, 10, 30), "c": (15, 5, 25), "d": (1, 0, 4)}
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["share", "low", "high"])
    assert shown_effects(table)["rank"].fillna(0).to_dict() == {"a": 1, "b": 0, "c": 0}
    table.loc["d", "high"] = 100
    assert shown_effects(table)["rank"].isna().all()


def test_a_chance_is_that_of_exceeding_the_limit(run_job):
    path = run_job(COMMON + TWO, "--case=a", "--set=metrics.S2_limit=1")
    assert said(path)[0] == "The acids exceeded their limit of 1 mmol/L in every run of a."


@pytest.fixture
def farm(tmp_path):
    return Path(shutil.copytree(TUTORIAL, tmp_path / "farm"))


def test_a_calibration_s_page(codigest, farm, capsys):
    options = ("--set", "calibrate.parameters=['strength', 'mu']")
    done = codigest("calibrate", "calibrate.toml", "-o", "fit.toml", *options, cwd=farm)
    text = words(page_of(farm / "fit.toml"))
    rows = pd.read_csv(farm / "fit-errors.csv").query("signal == 'q_M' and held_out == 1")
    error = 100 * np.sqrt(((rows["calibrated"] - rows["data"]) ** 2).mean()) / rows["data"].mean()
    assert f"methane is off by {error:.1f} %" in text
    assert "of the 2 parameters" in text and "reset on 2025-04-12" in text
    assert re.search("The 90 % band.*", done.stdout)[0] in text
    assert "codigest-report fit.toml" in done.stdout
    plain_findings(farm / "fit.toml")

    # The acids are drawn as the laboratory wrote them, in the period of their row.
    with report_of(farm / "fit.toml.json") as report:
        acids = report.sections[0].items[1].figure.axes[-1]
    (readings,) = (line for line in acids.lines if line.get_label() == "data")
    logged = pd.read_csv(farm / "log.csv", sep=";", skiprows=1, index_col=0)["VFA [mg/L]"].dropna()
    assert "mg/L" in acids.get_ylabel()
    assert readings.get_ydata()[-5:] == pytest.approx(logged.to_numpy()[-5:])
    drawn_days = [f"{day:%d.%m.%Y}" for day in dates.num2date(readings.get_xdata()[-5:])]
    assert drawn_days == list(logged.index[-5:])

    (farm / "fit.toml.json").unlink()
    page_of(farm / "fit.toml", expect=2)
    assert "fit.toml.json is missing" in capsys.readouterr().err


def test_a_search_s_page_says_what_is_not_shown_or_not_checked(codigest, tmp_path):
    (tmp_path / "job.toml").write_text(f"""{COMMON}
        [tune]
        minimize = "rmse_q_M"
        search."controller.move_weight" = {{ lower = 0, upper = 10 }}
        limits.S2_peak = {{ mean = 1 }}
        evaluations = 6
        fresh_plants = 20""")
    codigest("tune", "job.toml", "-o", "tuned.toml", cwd=tmp_path, expect=4)
    text = words(page_of(tmp_path / "tuned.toml"))
    assert "Do not rely on this: no candidate meets" in text
    assert "“mean S2_peak: at most 1” is not shown" in text and "with 6 candidates" in text
    page_of(tmp_path / "tuned.toml.json", expect=2)
    for name in ("tuned.toml", "tuned.toml.json"):
        (tmp_path / name).unlink()
    assert "has not been checked" in words(page_of(tmp_path / "tuned.toml"))


def test_the_page_of_a_search_on_two_cases_names_the_one_that_fails(codigest, tmp_path):
    (tmp_path / "job.toml").write_text(f"""{COMMON}
        [tune]
        minimize = "rmse_q_M"
        search."controller.move_weight" = {{ lower = 0, upper = 10 }}
        limits.S2_peak.mean = 50
        evaluations = 3
        fresh_plants = 20
        [[case]]
        name = "a.1"
        [[case]]
        name = "b"
        tune.limits.S2_peak.mean = 1""")
    codigest("tune", "job.toml", "-o", "tuned.toml", cwd=tmp_path, expect=4)
    text = words(page_of(tmp_path / "tuned.toml"))
    assert "at most 1” is not shown in b" in text and "and the open loop" in text
    assert [limit.value for limit in Search(tmp_path / "tuned.toml").limits] == [50, 1]


@pytest.mark.parametrize(
    ("options", "code", "expected"),
    [
        (["--at=2025-07-05"], 0, "m3/d of whey, where the last was 4.90."),
        (["--at=2025-07-15"], 4, "Do not rely on this: "),
        (
            ["--at=2025-07-05", "--set=metrics.S2_limit=4", "--set=controller.kind=open-loop"],
            4,
            "Alarm: the measured VFA exceed",
        ),
        (["--at=2025-07-05", "--set=controller.manipulated=[]"], 0, "only a forecast"),
    ],
)
def test_the_page_of_advice(codigest, farm, options, code, expected):
    printed = codigest("advise", "advise.toml", "--json", *options, cwd=farm, expect=code).stdout
    (farm / "advice.json").write_text(printed, encoding="utf-8-sig")
    text = words(page_of(farm / "advice.json"))
    assert expected in text and not re.search(r"\b(nan|None)\b", text)
    assert plain_findings(farm / "advice.json")[0].startswith("The chance that the fatty acids")
    banner = " ".join(figure_of_advice(farm / "advice.json").get_suptitle().split())
    assert expected in banner if code == 4 else not banner
    if json.loads(printed)["pumps"]:
        assert f"feed {json.loads(printed)['feed']['whey'] / 1000:.2f} m3/d" in text


@pytest.mark.parametrize("content", ['{"trusted": true}', '{"trusted": tr', "seed = 1"])
def test_a_file_that_is_no_result_is_refused(tmp_path, capsys, content):
    (tmp_path / "a.json").write_text(content)
    page_of(tmp_path / "a.json", expect=2)
    assert "a.json" in capsys.readouterr().err
    assert main([str(tmp_path / "a.json"), "-o", str(tmp_path / "a.json")]) == 2
    assert (tmp_path / "a.json").read_text() == content


@pytest.mark.parametrize(("encoding", "line"), [("utf-16", 1), ("cp1252", 2)])
def test_a_result_that_is_not_utf8_gets_its_line_and_the_remedy(tmp_path, capsys, encoding, line):
    (tmp_path / "a.json").write_text('{\n"feed": "Gülle"}', encoding=encoding)
    page_of(tmp_path / "a.json", expect=2)
    assert f"a.json:{line}: is not UTF-8 text; save the file as UTF-8" in capsys.readouterr().err
