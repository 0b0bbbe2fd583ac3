"""Requests on a square grid of streets, which no method solves quickly."""


def grid(side, pf=0.01):
    ends = [
        (f"{x}_{y}", f"{x + dx}_{y + dy}")
        for x in range(side)
        for y in range(side)
        for dx, dy in ((1, 0), (0, 1))
        if max(x + dx, y + dy) < side
    ]
    return {
        "links": [{"from": start, "to": end, "bridges": [f"b{n}"]} for n, (start, end) in enumerate(ends)],
        "bridges": {f"b{n}": {"pf": pf * (1 + n % 7) / 4} for n in range(len(ends))},
    }


def across(side, **more):
    return grid(side) | {"origin": "0_0", "destination": f"{side - 1}_{side - 1}"} | more
