"""The top of a study's page: its findings, what happened, and tracking against safety."""

from collections.abc import Iterator, Sequence

from codigest import families, labels, plot, runs, true_state
from codigest.archive import Archive, Case
from codigest.plot import style
from codigest.plot.layout import lay_out
from codigest.plot.trajectories import course_panels
from codigest.report.findings import MOST_SETS, findings
from codigest.report.items import Findings, Gallery, Item, Note, Picture, canvas, picture
from codigest.report.ranking import Contest

MOST_PANELS = 12
#: In inches: of a picture that stands alone, and of which two or three fill the page's width.
WIDTHS = {1: 4.8, 2: 3.9, 3: 2.58}


def lines_and_drops(cases: Sequence[Case]) -> str:
    """What the caption of these cases' corridors must say."""
    counts = sorted({min(int(case.stored.sum()), runs.most_trajectories(case)) for case in cases})
    lines = f"medians of {' or '.join(map('{:,}'.format, counts))} runs"
    text = f"Lines are {'one run' if counts == [1] else lines} of each."
    if any(case.stored_realizations < len(case.realizations) for case in cases):
        text += " Only the first realizations have trajectories."
    dropped = [case for case in cases if families.has_drop(case) and not case.sweeps]
    drops = [case.section("plant.drop") for case in dropped]
    if drops and all(drop == drops[0] for drop in drops):
        where = (
            "" if len(dropped) == len(cases) else f" in {labels.few([x.label for x in dropped])}"
        )
        text += (
            f" From day {drops[0].get('start_day', 0):g}, the plant's {drops[0]['parameter']} "
            f"drops{where}, nominally by {100 * drops[0]['depth']:.0f} %."
        )
    return text


def found(archive: Archive, ranked: list[Contest]) -> Iterator[Item]:
    yield Findings(findings(archive, ranked))
    if names := true_state.cases_on_true_state(archive):
        yield Note(true_state.note(labels.few(names, 16)))


def _title(contest: Contest, width: float) -> str:
    family = contest.family
    name = families.set_name(family) or family[0].name + " and others" * (len(family) > 1)
    letters = int(width / 0.075)
    return f"{style.plain(name, letters)}\n{style.plain(labels.family_title(family), letters)}"


def shown_over_time(ranked: list[Contest]) -> list[Contest]:
    drawable = (x for x in ranked if (cases := x.main_cases()) and course_panels(cases))
    return [contest for contest, _ in zip(drawable, range(MOST_SETS), strict=False)]


def what_happened(shown: list[Contest]) -> Iterator[Item]:
    pictures, everything = [], []
    for contest in shown:
        cases, width = contest.main_cases(), WIDTHS[len(shown)]
        axes = canvas(len(course_panels(cases)), 1, 1.5, width)
        plot.course(cases, axes)
        axes[0].set_title(_title(contest, width))
        caption = f"Feed, acids and methane under {labels.listed([x.label for x in cases])}."
        pictures.append(picture(f"course-{contest.title}", caption, axes, with_letters=False))
        everything += cases
    caption = "The daily feed, the acids and the methane"
    if any(contest.size > families.MOST_IN_A_PANEL for contest in shown):
        caption += " of the main cases, among them the safest and the best at tracking"
    yield Gallery(f"{caption}. {lines_and_drops(everything)}", pictures)


def _panel(name: str, title: str, cases: list[Case], width: float) -> Picture:
    (ax,) = canvas(1, 1, 0.62 * width + 0.3, width)
    ax.set_title(title)
    figure = ax.get_figure(root=True)
    assert figure is not None
    plot.tracking_and_safety(cases, ax, before_names=lay_out)
    return Picture(
        name, f"Tracking against safety for {labels.few([x.name for x in cases])}.", figure
    )


def tracking_and_safety(ranked: list[Contest]) -> Iterator[Item]:
    """A panel for each set of plants. Cases that have their plants to themselves share one."""
    alone = [contest.family[0] for contest in ranked if contest.size == 1]
    sets = [contest for contest in ranked if contest.size > 1 or len(alone) == 1]
    count = min(len(sets), MOST_PANELS) + (len(alone) > 1)
    width = WIDTHS[2 if count == 4 else min(count, 3)]
    pictures = [
        _panel(f"tracking-and-safety-{x.title}", _title(x, width), x.family, width)
        for x in sets[:MOST_PANELS]
    ]
    if len(alone) > 1:
        pictures.append(_panel("tracking-and-safety", "Each on plants of its own", alone, width))
    caption = (
        "The lower left is best, and a broken line is the limit on the acids. Bars are 95 % "
        "intervals. Cases that met the same plants differ more surely than their bars suggest."
    )
    if left_out := [contest.title for contest in sets[MOST_PANELS:]]:
        caption += f" The plants of {labels.few(left_out, 4)} have no panel."
    yield Gallery(caption, pictures)
