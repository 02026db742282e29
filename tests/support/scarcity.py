"""Plans in which a limit on hours is scarce, and open time comes in large units."""

from functools import cache

from rave.compiler import compile_text
from rave.machine import Machine
from rave.plan.data import Data, Source, Texts, column

FIRST_DAY = 20_000
DAY_MINUTES = 24 * 60

RULES = """
param most: duration = 30:00
param guarantee: duration = 0:00
param days_off_cost: int = 0
param most_in_three_days: duration = 999:00
input crew.taste: int
input activity.flavour: int
input activity.legs_flown: int

let worked = sum(a.length for a in activities)
rule hours: worked <= most
rule three_days: for w in windows(3 days): sum(overlap(a, w) for a in activities) <= most_in_three_days
cost open_time per open activity: 10000 * activity.legs_flown
cost distaste: 10 * sum(abs(a.flavour - crew.taste) for a in activities)
cost idle: minutes(max(guarantee - worked, 0:00))
cost busy_days: days_off_cost * max(count(d in days where any(d.activities)) - 2, 0)
"""


@cache
def program():
    return compile_text(RULES)


def scarce_machine(random, people, tasks, shortage=None, **parameters):
    """The people's hours fall short of the work by a share of it, which is drawn if it is not given."""
    texts, days = Texts(), max(tasks // people * 2, 4)
    starts = sorted(
        (FIRST_DAY + random.randrange(days)) * DAY_MINUTES + random.randrange(12 * 60) for _ in range(tasks)
    )
    lengths = [random.randint(150, 700) for _ in starts]
    crew = {
        "id": [f"C{number}" for number in range(people)],
        "base": ["B"] * people,
        "rank": ["R"] * people,
        "timezone": ["UTC"] * people,
        "seniority": range(people),
        "taste": [random.randint(1, 10) for _ in range(people)],
    }
    activities = {
        "id": [f"A{number}" for number in range(tasks)],
        "kind": ["pairing"] * tasks,
        "base": ["B"] * tasks,
        "start": starts,
        "end": [start + length for start, length in zip(starts, lengths, strict=True)],
        "need": [1] * tasks,
        "flavour": [random.randint(1, 10) for _ in starts],
        "legs_flown": [length // 200 + random.randint(1, 2) for length in lengths],
    }
    most = int(sum(lengths) * (1 - (shortage or random.uniform(0.02, 0.4))) / people)
    drawn = {"guarantee": most - 60, "days_off_cost": 300, "most_in_three_days": 900}
    if not shortage:
        parameters |= {name: value for name, value in drawn.items() if random.random() < 0.4}

    def table(columns):
        return {name: column(map(texts.encode, values)) for name, values in columns.items()}

    legs = table(dict.fromkeys(("activity", "flight", "origin", "destination", "departure", "arrival", "deadhead"), ()))
    last_day = FIRST_DAY + days - 1
    parameters["most"] = most
    source = Source(FIRST_DAY, last_day, "UTC", texts, table(crew), table(activities), legs, parameters=parameters)
    return Machine(program(), Data(source))
