"""ppgrig list"""


def list_shipped() -> None:
    """List the shipped images, suites, scenarios, fixtures and budgets."""
    from ppgrig.bench.fixture import load_fixture, shipped_fixtures
    from ppgrig.images.catalog import shipped_images
    from ppgrig.reports.grid import Grid
    from ppgrig.reports.terminal import open_console, print_grid
    from ppgrig.reports.wording import number
    from ppgrig.scenarios.catalog import shipped_scenarios, shipped_suites
    from ppgrig.scoring.budget import load_budget, shipped_budgets

    images = [
        [image.name, str(image.rate_hz), str(image.ppg_channels), image.budget or "", image.summary]
        for image in shipped_images()
    ]
    suites = [[name, suite.summary] for name, suite in shipped_suites().items()]
    scenarios = [[name, number(file.duration_s), file.summary] for name, file in shipped_scenarios().items()]
    fixtures = [[name, load_fixture(name).summary] for name in shipped_fixtures()]
    budgets = [
        [name, ", ".join(f"{limit.figure} {number(limit.value)}" for limit in load_budget(name).limits)]
        for name in shipped_budgets()
    ]
    console = open_console()
    print_grid(
        console, Grid("Images, for --firmware", ["name", "Hz", "channels", "budget", "summary"], images)
    )
    print_grid(console, Grid("Suites", ["name", "summary"], suites))
    print_grid(console, Grid("Scenarios", ["name", "seconds", "summary"], scenarios))
    print_grid(console, Grid("Fixtures, for --fixture", ["name", "summary"], fixtures))
    print_grid(console, Grid("Budgets, for --budget", ["name", "upper limits"], budgets))
