// The charts beside the rosters. All but those of cost and shortages follow the filters.

const WIDTH = 320, HEIGHT = 104, LEFT = 44, TOP = 6, FOOT = 16, BINS = 20, LISTED = 30;
const panel = (id, title, ...parts) => make("section", { id }, make("h2", {}, title), parts);

// `draw` gets what turns a share of the width, and a value, into a place.
function chart(label, [low, high], labels, draw) {
  const px = (share) => LEFT + share * (WIDTH - LEFT - 2);
  const py = (value) => TOP + (1 - (Math.min(value, high) - low) / (high - low || 1)) * (HEIGHT - TOP - FOOT);
  const grid = [...new Set([low, Math.round((low + high) / 2), high])].map((value) => [
    make("line", { class: "grid", x1: LEFT, x2: WIDTH, y1: py(value), y2: py(value) }),
    make("text", { x: LEFT - 4, y: py(value) + 3, "text-anchor": "end" }, compact(value)),
  ]);
  const ends = labels.map((text, k) => make("text", { x: px(k), y: HEIGHT - 3, "text-anchor": k ? "end" : "start" }, text));
  return make("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": label }, grid, ends, draw(px, py));
}

function columns(list, px, py) {
  const width = (px(1) - px(0)) / list.length;
  return list.map(({ value, hint, over }, k) => make("rect", {
    class: over ? "column over" : "column", x: px(k / list.length) + width / 10, width: 0.8 * width, y: py(value), height: py(0) - py(value),
  }, make("title", {}, hint)));
}

function steps(points, px, py, look) {
  const moves = points.map(([at, value], k) => (k ? `H${px(at)}V${py(value)}` : `M${px(at)} ${py(value)}`));
  return points.length > 0 && make("path", { class: look, d: moves.join("") + `H${px(1)}` });
}

function violationsPanel() {
  const all = [...data.violations, ...state.people.flatMap((person) => person.violations)].sort((a, b) => a[1] - b[1]);
  const hard = all.filter(([, legal]) => !legal), shown = (hard.length ? hard : all).slice(0, hard.length ? LISTED : 3);
  const more = all.length > shown.length && note(`and ${number(all.length - shown.length)} more`);
  return all.length > 0 && panel("violations", hard.length ? "Violations" : "Soft, waived or inherited", shown.map(fault), more);
}

function repairedPanel() {
  return data.repaired.length > 0 && panel("repaired", "As repaired", data.repaired.map((text) => make("p", {}, text)));
}

function doubtsPanel() {
  return data.doubts.length > 0 && panel("doubts", "Doubts", data.doubts.map((text) => make("p", { class: "fault doubt" }, text)));
}

function shortagesPanel() {
  const shown = data.shortages.map(([group, text]) => make("p", { class: "fault doubt" }, make("b", {}, group), ": ", text));
  return shown.length > 0 && panel("shortages", "Shortages (estimates)", shown);
}

// Those that no activity operates come first, since the chart cannot show them.
function flightsPanel() {
  const all = [...data.openFlights].sort((a, b) => Math.sign(a[5].length) - Math.sign(b[5].length));
  const shown = all.slice(0, LISTED).map(([id, origin, destination, departure, missing, activities]) => make("p", { class: "fault doubt" },
    `${id} ${origin}-${destination}, ${departure}: ${missing} missing, in ${activities.join(", ") || "no activity"}`));
  const more = all.length > LISTED && note(`and ${number(all.length - LISTED)} more`);
  return all.length > 0 && panel("flights", "Flights without a full crew", shown, more);
}

function costPanel() {
  const costs = [...data.costs].sort((a, b) => Math.abs(b[2]) - Math.abs(a[2])), largest = Math.abs(costs[0]?.[2]) || 1;
  return panel("costs", "Cost by component", costs.map(([title, , cost]) =>
    [line(title, number(cost)), cost !== 0 && meter(Math.abs(cost) / largest, cost < 0 ? "good" : "")]));
}

// At each day's busiest moment: the places to fill, and the people who have nothing fixed then.
function needPanel() {
  const events = [], add = ({ start, end }, people) => events.push([start, people], [end, -people]);
  for (const person of state.people) for (const task of person.tasks) if (!task.fixed) add(task.activity, 1);
  for (const place of state.open) add(place.activity, place.missing);
  events.sort((a, b) => a[0] - b[0] || a[1] - b[1]);
  const days = [];
  for (let day = firstDay, next = 0, going = 0; day <= lastDay; day++) {
    for (; next < events.length && events[next][0] <= midnights[day]; next++) going += events[next][1];
    let [value, at] = [going, midnights[day]];
    for (; next < events.length && events[next][0] < midnights[day + 1]; next++) {
      going += events[next][1];
      if (going > value) [value, at] = [going, events[next][0]];
    }
    const able = sum(state.people, (p) => !p.tasks.some((t) => t.fixed && t.activity.start <= at && at < t.activity.end));
    const name = date(day, { day: "numeric", month: "short" });
    days.push({ name, value, able, over: value > able, hint: `${name}: ${value} places at once, ${able} people with nothing fixed` });
  }
  const title = "Work at the busiest moment of each day", high = most([1, ...days.map((day) => Math.max(day.value, day.able))]);
  return panel("need", title,
    chart(title, [0, high], [days[0].name, days[days.length - 1].name], (px, py) =>
      [columns(days, px, py), steps(days.map((day, k) => [k / days.length, day.able]), px, py, "second")]),
    note("Bars: places to fill at once. Line: people with nothing fixed then. ",
      "The space between is not spare crew: rest, days off and limits on hours come out of it.",
      data.shortages.length > 0 && " See the shortages above."));
}

function spreadPanel({ title, of, show }) {
  const values = state.people.map(of).filter((value) => value !== null).sort((a, b) => a - b);
  if (!values.length) return null;
  const [low, high] = [values[0], values[values.length - 1]], size = Math.ceil((high - low + 1) / BINS);
  const bins = Array.from({ length: Math.floor((high - low) / size) + 1 }, () => ({ value: 0 }));
  for (const value of values) bins[Math.floor((value - low) / size)].value++;
  bins.forEach((bin, k) => (bin.hint = `${bin.value} from ${show(low + k * size)} to ${show(low + (k + 1) * size - 1)}`));
  return make("section", { class: "spread" }, make("h2", {}, title),
    chart(title, [0, most(bins.map((bin) => bin.value))], [show(low), show(high)], (px, py) => columns(bins, px, py)),
    note(`People by value. Median ${show(values[values.length >> 1])}, mean ${show(sum(values, Number) / values.length)}.`));
}

function bidsPanel() {
  const rows = Object.entries(data.wishes).map(([name, title]) => {
    const own = state.people.flatMap((person) => person.wishes.filter((wish) => wish[0] === name));
    const [asked, granted, points] = [1, 2, 3].map((k) => sum(own, (wish) => wish[k]));
    return asked > 0 && [line(title, `${number(granted)} of ${number(asked)}`), meter(granted / asked, ""), note(number(points) + " points")];
  });
  return rows.some(Boolean) && panel("bids", "Bids granted", rows);
}

// The first costs are mostly open time, and would flatten the rest.
function progressPanel() {
  const { progress, seconds, bound } = data.run;
  if (!progress?.length) return null;
  const points = [...progress, { seconds, cost: data.cost, bound }], whole = seconds || 1;
  const curve = (name) => points.filter((point) => point[name] !== null).map((point) => [point.seconds / whole, point[name]]);
  const median = Math.min(progress[progress.length >> 1].cost, data.cost + Math.abs(data.cost));
  const reach = Math.max(2 * (data.cost - (bound ?? data.cost)), Math.abs(data.cost) / 10, 1, 1.2 * (median - data.cost));
  const high = Math.min(most(points.map((point) => point.cost)), Math.round(data.cost + reach));
  const low = Math.max(least(points.map((point) => point.bound ?? point.cost)), Math.round((bound ?? data.cost) - reach / 4));
  const title = "Cost and bound over time";
  function within(list) {
    const kept = list.filter(([, value]) => value >= low && value <= high);
    return kept.length && kept.length < list.length ? [[kept[0][0], list[0][1] > high ? high : low], ...kept] : kept;
  }
  return panel("progress", title,
    chart(title, [low, high], ["0 s", seconds.toFixed(1) + " s"], (px, py) =>
      [steps(within(curve("bound")), px, py, "second"), steps(within(curve("cost")), px, py, "")]),
    note("Blue: cost. Green: proven bound. Early values are off the scale."));
}

function drawPanels() {
  const panels = [violationsPanel(), repairedPanel(), doubtsPanel(), shortagesPanel(), flightsPanel(), costPanel(), needPanel(), progressPanel(), bidsPanel(), measures.map(spreadPanel)];
  byId("panels").replaceChildren(make("div", {}, panels));
}

// A share of the cost says nothing where costs can reach zero, so there it is the difference itself.
function gapText(cost, bound) {
  if (cost === bound) return "Optimal";
  return bound > 0 ? (Math.ceil((cost - bound) / cost * 1e4 - 1e-6) / 100).toFixed(2) + "%" : number(cost - bound);
}

function drawFigures() {
  const { bound, assumes, stopped } = data.run, open = sum(openTime, (place) => place.missing);
  const gapTitle = assumes?.length ? `Proven gap, for rosters that ${assumes.join(" and ")}` : "Proven gap";
  const figures = [
    ["Rosters", data.legal ? "Legal" : "Not legal", data.legal ? (data.doubts.length ? "warn" : "good") : "bad"],
    data.doubts.length > 0 && ["Doubts", number(data.doubts.length), "warn"],
    ["Cost", number(data.cost)],
    bound !== null && [gapTitle, gapText(data.cost, bound)],
    ["Open places", number(open), open || data.openFlights.length ? "warn" : "good"],
    data.openFlights.length > 0 && ["Flights without a full crew", number(data.openFlights.length), "warn"],
    ["Crew", number(data.crew.length)],
    stopped === "unfinished" && ["Search", "Unfinished", "warn"],
  ];
  byId("figures").replaceChildren(...figures.filter(Boolean).map(([name, value, tone]) =>
    make("div", {}, make("dt", {}, name), make("dd", { class: tone ?? "" }, value))));
  const long = { day: "numeric", month: "long", year: "numeric" };
  byId("period").textContent = `${date(firstDay, long)} to ${date(lastDay, long)} · times in ${zone}`;
}
