"""The paper's four cells: one surface of 50 elements, or two of 25?

python examples/four_cell.py                     ten realizations, in seconds
python examples/four_cell.py --figure all        the paper's Figs. 12 to 14
"""

import toolbox as tb

A, C = (300, 0), (300, 600)  # in m: midway between two base stations, where the users are
PLACES = {"one IRS at A": [A], "two at A and C": [A, C]}
ELEMENTS = 50  # in all
SCHEMES = {"No-IRS": {"method": "mm", "irs": "off"}, "BCD-MM": {"method": "mm"}, "Search": {}}


def scenario(placement):
    return tb.four_cell(ELEMENTS // len(PLACES[placement]), surfaces=PLACES[placement])


def compare(args):
    tb.warm_up(verbose=True)
    result = tb.sweep(
        scenario, {"placement": PLACES}, SCHEMES, draws=args.draws or 10, rng=args.seed, jobs=args.jobs or 1
    )
    print(result)
    tb.plots.save_figure(result.plot(), args.out / "four_cell.png")
    print(f"Saved {args.out / 'four_cell.png'}")


if __name__ == "__main__":
    tb.run_example(__doc__, compare, figures=["12", "13", "14"])
