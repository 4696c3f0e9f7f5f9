"""Each medium says the same, and users' names stay text in all of them."""

import base64
import csv
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import openpyxl
import pytest
from analyst_data import EVERY_FIELD_SOLUTION, TABLES_PROBLEM
from matplotlib.figure import Figure

from bilevel_pyomo import DataError, Problem, Region, RegionResult, Solution, solve, whatif, write_solution
from bilevel_pyomo.demo import template_problem, template_with_rules
from bilevel_pyomo.formats.files import DataWarning, read_split
from bilevel_pyomo.modeling.route import ModelSolution
from bilevel_pyomo.report import plots, write_report
from bilevel_pyomo.report.content import Column, Listing, show_number, show_share
from bilevel_pyomo.report.summary import solution_report
from bilevel_pyomo.report.terminal import print_report

NAMES = ["<script>alert(1)</script>", "=1+1", "[bold]x[/red]", r"$\nope$ & 北京"]


def named_solution(names):
    regions = [Region([[0.1, 5]], 2, 3, own=0.1, floor=0.4, name=name, measures=[name, "other"]) for name in names]
    problem = Problem([0.5 * len(names)], regions, resources=[names[0]], name=names[0])
    results = tuple(RegionResult(name, (0.4,), (3, 0), 6, 9) for name in names)
    return Solution(problem, "feasible", 9 * len(names), 10 * len(names), results, stopped_by="time_limit")


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts, self.links = set(), [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for key, value in attributes if key in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data.strip())


def axes():
    return Figure().subplots()


def test_the_page_stands_alone_and_shows_names_as_text(tmp_path):
    write_solution(named_solution([*NAMES, "bell\x07"]), tmp_path / "report.html")
    page = Page((tmp_path / "report.html").read_text("utf-8"))
    assert "script" not in page.tags and set(NAMES) <= set(page.texts)
    assert any("by 5 at most" in text and "time limit" in text for text in page.texts)
    images = [link for link in page.links if not link.startswith("#")]
    assert len(images) == 2 and all(link.startswith("data:image/svg+xml;base64,") for link in images)
    assert NAMES[3] in ElementTree.fromstring(base64.b64decode(images[0].split(",")[1])).itertext()


def test_jupyter_shows_a_short_table():
    page = Page(named_solution([*NAMES, *map(str, range(96))])._repr_html_())
    assert "table" in page.tags and "script" not in page.tags
    assert {*NAMES, "and 70 more", "900"} <= set(page.texts)


def test_jupyter_shows_the_variables_of_a_general_model():
    texts = Page(ModelSolution("optimal", -22, -22, variables={"idle": 0, NAMES[0]: 2})._repr_html_()).texts
    assert texts.index(NAMES[0]) < texts.index("idle") and any("objective: -22" in text for text in texts)


def test_the_terminal_shows_names_as_text_and_all_digits(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "20")
    print_report(solution_report(named_solution([*NAMES, "\x1b[31mred"])), everything=True)
    shown = capsys.readouterr().out
    assert all(name in shown for name in NAMES) and "\x1b" not in shown
    assert re.search(r"Total +2.0 +5 +30 +45", shown)


def test_the_workbook_holds_every_table_with_exact_sums(tmp_path):
    write_solution(named_solution(NAMES), tmp_path / "result.xlsx")
    book = openpyxl.load_workbook(tmp_path / "result.xlsx")
    assert book.sheetnames == ["summary", "allocation", "resources", "programs", "funds"]
    assert all(cell.data_type != "f" for sheet in book for row in sheet for cell in row)
    assert list(book["resources"].values)[1] == (NAMES[0], 2, 1.6, 0.4, 0.8, 0.8)
    assert list(book["programs"].values)[2] == ("=1+1", "=1+1", 3, 0.3, 6, 9)
    assert dict(book["summary"].values)["status"] == "feasible"


def test_the_report_reconciles(tmp_path):
    solution = solve(template_problem())
    write_solution(solution, tmp_path / "a.xlsx")
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    _, *funds = book["funds"].values
    assert funds[0] == ("North", 675_000, 50_000, 725_000, 0)
    for region, transfer, own, spent, left in funds:
        assert transfer + own - left == spent == sum(row[3] for row in book["programs"].values if row[0] == region)
    facts = dict(solution_report(solution).facts)
    assert facts["Spending of money, with own funds"] == show_number(sum(row[3] for row in funds))
    assert [cell.number_format for cell in book["resources"][2]][1:] == ["#,##0"] * 4 + ["0.0%"]


def test_the_report_gives_figures_per_head():
    funds = solution_report(solve(template_with_rules())).sections[1].listing
    assert funds.shown(funds.total)[-2:] == ["90,000", "20.00"] and funds.rows[1][1] == "South"


def test_a_figure_per_head_is_right_in_every_digit_shown():
    regions = [Region([[1000]], 1, 1, max_count=1, population=heads) for heads in (3, 7, 70_000)]
    funds = solution_report(solve(Problem([3000], regions))).sections[1].listing
    assert [funds.shown(row)[-1] for row in funds.rows] == ["333.33", "142.86", "0.01"]


def test_the_report_warns_of_rounding_until_there_is_a_step(tmp_path):
    solution = solve(template_problem())
    write_solution(solution, tmp_path / "a.html")
    for page in ((tmp_path / "a.html").read_text("utf-8"), solution._repr_html_()):
        assert "Do not round the transfers of money." in page and "step" in page
    assert solution_report(solve(template_problem().replace(step=[100_000, None]))).data["warnings"] == []


def test_a_column_has_one_number_of_decimals():
    columns = [Column("a", "a"), Column("b", "b", "change"), Column("c", "c", "share"), Column("d", "d")]
    listing = Listing("", columns, [[1200, 2, 1, 2 / 3], [0.25, -0.5, 0.125, 1000], [None, 0, 0, 100 / 3]])
    assert [listing.shown(row) for row in listing.rows] == [
        ["1,200.00", "+2.0", "100.0%", "0.66666..."],
        ["0.25", "-0.5", "12.5%", "1,000.00000"],
        ["-", "0.0", "0.0%", "33.33333..."],
    ]
    assert listing.cell_formats()[:3] == ["#,##0.00", "+#,##0.0;-#,##0.0;0.0", "0.0%"]


def test_names_stay_text_in_the_answers(tmp_path):
    problem = named_solution(NAMES).problem
    best = solve(problem)
    answers = [whatif.explain(problem), whatif.perturb_values(problem, draws=2), whatif.compare_split(problem, [9] * 4)]
    for name in ("a.html", "a.xlsx"):
        write_report(best, tmp_path / name, answers)
    pages = [(tmp_path / "a.html").read_text("utf-8"), *(answer._repr_html_() for answer in answers)]
    assert all("script" not in page.tags and NAMES[0] in page.texts for page in map(Page, pages))
    assert all(
        cell.data_type != "f" for sheet in openpyxl.load_workbook(tmp_path / "a.xlsx") for row in sheet for cell in row
    )


def test_one_csv_file_says_what_it_leaves_out(tmp_path):
    with pytest.warns(DataWarning, match="allocation only; for summary, resources, programs"):
        write_solution(named_solution(NAMES), tmp_path / "result.csv")
    rows = list(csv.reader((tmp_path / "result.csv").read_text("utf-8-sig").splitlines()))
    assert rows[2] == ["'=1+1", "0.4", "1", "6", "9", "'=1+1 x 3"]


@pytest.mark.filterwarnings("ignore:.*allocation only")
@pytest.mark.parametrize(("written", "read"), [("a.csv", "a.csv"), ("a.xlsx", "a.xlsx"), ("a", "a/allocation.csv")])
def test_a_result_serves_as_next_years_split(tmp_path, written, read):
    solution = named_solution(NAMES)
    write_solution(solution, tmp_path / written)
    assert read_split(tmp_path / read, solution.problem).tolist() == [[0.4]] * 4


@pytest.mark.parametrize(
    ("solution", "words"),
    [
        (Solution(TABLES_PROBLEM, "infeasible"), ["Infeasible"]),
        (Solution(TABLES_PROBLEM, "no_solution", stopped_by="interrupt"), ["No split was found", "interrupted"]),
        (EVERY_FIELD_SOLUTION, ["Not proved", "Claimed", "Shared budgets", "transfers, 0.575,", "constant, -2.5,"]),
        (named_solution([f"r{k}" for k in range(300)]), ["300 rows", "r299"]),
    ],
)
def test_every_kind_of_solution_has_a_report(tmp_path, solution, words):
    for name in ("a.html", "a.xlsx", "a"):
        write_solution(solution, tmp_path / name)
    page = (tmp_path / "a.html").read_text("utf-8")
    assert [word for word in words if word not in page] == [] and "Proved optimal" not in page


def test_what_ifs_join_the_report(tmp_path):
    problem = template_problem()
    split = whatif.compare_split(problem, whatif.equal_split(problem))
    answers = [split, split, whatif.budget_curve(problem, [0.1, 1])]
    write_report(split.better.solution, tmp_path / "a.xlsx", answers)
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert book.sheetnames[3:6] == ["what_if_split", "what_if_split_2", "what_if_budgets"]
    assert [row[-1] for row in book["what_if_budgets"].values] == ["proof", "infeasible", "proved"]
    with pytest.raises(DataError, match="cannot hold what-ifs"):
        write_report(split.better.solution, tmp_path / "a.csv", answers)


def test_figures_are_not_rounded_into_a_false_impression():
    assert [show_share(x) for x in (0, 1e-7, 0.0012, 0.25, 0.9996, 1 - 1e-7, 1)] == [
        "0%", "<0.01%", "0.12%", "25%", "99.96%", ">99.99%", "100%",
    ]  # fmt: skip
    assert [show_number(x) for x in (0.1 + 0.2, 69_999_999, 1e15, -0.0)] == ["0.3", "69,999,999", f"{10**15:,}", "0"]


def test_an_endless_fraction_is_marked():
    assert [show_number(x) for x in (1e6 / 3, 1 / 300, 12_345_678_901.25)] == [
        "333,333.33...",
        "0.0033333...",
        "12,345,678,901.25",
    ]


def test_plots_of_results_draw_the_numbers():
    problem = template_problem()
    solution, ax = solve(problem), axes()
    assert plots.plot_transfers(solution, "crews", ax=ax) is ax
    assert [bar.get_width() for bar in ax.patches] == [region.transfer[1] for region in solution.regions]
    assert sum(bar.get_width() for bar in plots.plot_values(solution, ax=axes()).patches) == solution.objective
    curve = whatif.budget_curve(problem, [1, 0.5])
    line = plots.plot_budget_curve(curve, ax=axes()).lines[0]
    assert line.get_drawstyle() == "steps-post"
    assert line.get_xydata().tolist() == [[0.5, curve.solutions[1].objective], [1, solution.objective]]
    unproved = whatif.Comparison("ties", whatif.Outcome("a", 8, 9), whatif.Outcome("b", 5, 5))
    assert [text.get_text() for text in plots.plot_comparison(unproved, ax=axes()).texts] == ["≥ 8", "5"]
    with pytest.raises(DataError, match="infeasible"):
        plots.plot_values(Solution(problem, "infeasible"), ax=axes())


def test_plots_of_the_method_draw_the_numbers():
    arrows = plots.plot_neighborhood(2, region_value=[2, 1], ax=axes()).texts
    assert sorted(arrow.xy for arrow in arrows[:2]) == [(0, 1), (1, 0)] and len(arrows) == 4
    solution = solve(Problem([4], [Region([[1, 2]], [1, 3], [1, 1], max_count=1)]), method="paper")
    exact, local, _ = plots.plot_staircase(solution.regions[0].sweep, [(0, 0), (0.5, 9)], ax=axes()).lines
    assert local.get_xydata().tolist() == [[0, 0], [0.25, 1], [0.5, 3], [0.75, 4], [1, 4]]
    assert exact.get_ydata().tolist() == [0, 0, 9, 9, 9]
    assert plots.plot_selection(solution, ax=axes()).lines[-1].get_xydata().tolist() == [[0.75, 2]]
    with pytest.raises(DataError, match="method='paper'"):
        plots.plot_selection(named_solution(NAMES), ax=axes())
