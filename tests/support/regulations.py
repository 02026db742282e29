"""Random rule programs in the manner of a regulation: many carried values, and limits on windows that nearly bind.

They are written to reach the compiler's shortcuts, and the cases in which a shortcut must not be taken. Most values
are also added to the cost, so that a wrong one shows on every roster.
"""

from support.programs import Writer

HEAD = """\
level work = duties where duty.activity.kind != "leave"
let duty.before = previous(duty in work)
carry duty.at: text = last(l.destination for l in duty.legs) otherwise (duty.before.at otherwise crew.base)
carry duty.began: instant =
    if duty.start - (duty.before.end otherwise period.start) < span then duty.before.began otherwise duty.start
    else duty.start
let duty.place = zone_of(duty.at) otherwise crew.zone
let duty.today = date(duty.began, duty.place)
"""


class RegulationWriter(Writer):
    def draft(self) -> str:
        self.lines.append(HEAD)
        self.measures = []
        for _ in range(self.pick(2, 3)):
            self.measures.append(name := self.name("m"))
            self.lines.append(f"let duty.{name} = {self.measure()}")
        carried = [self.name("k") for _ in range(self.pick(2, 7, 7, 36))]
        for place, name in enumerate(carried):
            earlier = f"(duty.before.{self.pick(*carried)} otherwise {place})"
            fresh = f"duty.{self.pick(*self.measures)}" if place < 7 else "duty.activity.points"
            step = f"max(min({earlier} + {fresh}, 999), -999)" if place < 7 else earlier
            self.lines.append(f"carry duty.{name}: int = if {self.guard()} then {step} else {fresh}")
        for _ in range(self.pick(1, 2)):
            self.lines.append(f"rule r{self.name('')}: {self.limit()}")
            self.last_rule = f"r{self.count}", "duration"
            if self.chance(0.3):
                self.adjust()
        self.lines.append(f"cost carried: sum({' + '.join(f'd.{name}' for name in carried)} for d in work)")
        self.lines.append(f"cost close: 1000 * count(d in work where {self.test_of('d')})")
        self.lines.append(f"cost full: 1000 * count(w in windows(2 days) where {self.comparison('w', None)})")
        self.lines.append("cost open_time per open activity: 50")
        return "\n".join(self.lines) + "\n"

    def guard(self):
        return self.pick(
            "duty.began < duty.start", "duty.length > 5:00", "duty.activity.points > 1", 'duty.at == "ORD"'
        )

    def measure(self):
        """A whole number for each duty, which depends on the duties before it."""
        far = self.pick("0:00", "0:00", "0:00", "span", "3400:00", "5240:00")
        clocks = ", ".join(self.pick("00:00", "02:00", "02:30", "06:00", "22:00") for _ in range(2))
        enough = self.pick("0:00", "0:01", "2:00", "8:00", "24:00")
        since = f"duty.today - {self.pick(0, 1, 3)}"
        rows = self.pick("x.who == crew", "x.who == crew", "true")
        recent = self.pick(f"x.date >= {since}", f"x.date > {since}", f"x.date + x.points >= {since}")
        recent = self.pick(recent, recent, f"x.date <= {since}", f"6 / x.points > 1 and {recent}")
        return self.pick(
            f"nights(span(duty.began - {self.pick('0:00', '30:00')} - {far}, duty.end - {far}), duty.place, "
            f"{clocks}, {enough})",
            f"minutes(duty.began + {far} - at(date(duty.began + {far}, duty.place), 00:00, duty.place))",
            f"minutes(allowed(clock(duty.began - {far}, duty.place), duty.activity.points) otherwise 1:00)",
            f"(month_start(duty.today - {self.pick(0, 0, 4)}, 1) - duty.today) + day_of_month(duty.today)",
            f"sum(x.points for x in wishes where {rows} and {recent})",
            f"({self.pick('first', 'last', 'max')}(x.points for x in wishes where {rows} and {recent}) otherwise 7)",
            f"(if duty.at in crew.skills then 1 else 0) + count(x in wishes where {rows} and x.date == duty.today)",
            f"minutes(duty.began - period.end) {self.pick('/', '%')} {self.pick(2, 7, 1440)}",
            "sum(l.load * duty.activity.points + hours(l.start - duty.start) for l in duty.legs) + month(duty.today)",
        )

    def limit(self):
        if self.chance(0.5):
            return f"for d in work where d.length > {self.pick('0:00', '3:00')}: {self.test_of('d')}"
        return f"for w in windows({self.pick(1, 2, 3)} days): {self.comparison('w', None)}"

    def test_of(self, duty):
        """A test of a window that closes at or near a duty, and does not always move forward."""
        closes = self.pick(f"{duty}.end", f"{duty}.began", f"{duty}.start - {duty}.activity.points * 9:00")
        window = f"span({closes} - {self.pick('span', '30:00', '50:00')}, {closes})"
        if self.chance(0.25):
            return f"longest_rest({window}, work earlier than {duty}) >= {self.pick('span', '8:00', '14:30')}"
        return self.comparison(window, duty)

    def comparison(self, window, duty):
        def total():
            source = self.pick("duties", "work") + f" earlier than {duty}" if duty else self.pick("work", "legs")
            weight = self.pick("", "", "2 * ", "(if y.length > 5:00 then 1 else -1) * ")
            part = self.pick("y", "y", "span(y.start - y.activity.points * 9:00, y.end)") if duty else "y"
            return f"sum({weight}overlap({part}, {window}) for y in {source})"

        form = self.pick(
            "{0}",
            "{0} + span / 4",
            "{0} - {1}",
            "{0} + ({1} + 0:03) / 4",
            "max({0}, 2 * {1})",
            "min({0}, 30:00 - {1})",
            "size * {0}",
            "{0} / size",
            "{0} + span / crew.quota",
            "(if size > 1 then {0} else 20:00 - {1})",
            "0:00 - {0} * 2000000 * 2000000000 + span",
        )
        amount = form.format(total(), total())
        most = self.pick("3:00", "8:00", "14:30", "24:00", "40:00", "span")
        return self.pick(f"{amount} <= {most}", f"{amount} <= {most}", f"{amount} < {most}", f"{most} >= {amount}")
