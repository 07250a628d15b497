// The selected node: why it ended as it did, its relaxed commitment and its band of counts.

const isFractional = (value) => Math.abs(value - Math.round(value)) > 1e-6;
const trimmed = (value, digits) => String(+value.toFixed(digits));
// Two decimals, which never round to a whole number.
const fraction = (value) => (Math.floor(value) + clamp(value % 1, 0.01, 0.99)).toFixed(2);
const range = (lower, upper) => (lower === upper ? `${lower}` : `${lower} to ${upper}`);

// Apply the changes along the path, as `uclab.tree` does. A node that is `early` in the replay
// has not done its own work yet.
function nodeState({ run, sheet, selected }, early) {
  const [lower, upper] = [[...run.lower], [...run.upper]];
  const [u, decided] = [new Array(run.rows.length * run.periods).fill(0), new Set()];
  let before;
  for (const id of pathTo(run, selected)) {
    const { split, changes, cells, values } = sheet.nodes[id];
    if (split && split[0] !== null) {
      const [cell, up, limit] = split;
      (up ? lower : upper)[cell] = limit;
      decided.add(cell);
    }
    if (id === selected) before = { lower: [...lower], upper: [...upper] };
    if (id === selected && early) break;
    for (const [cell, low, high] of changes) [lower[cell], upper[cell]] = [low, high];
    cells?.forEach((cell, i) => (u[cell] = values[i]));
  }
  const { cells, branch } = sheet.nodes[selected];
  return { lower, upper, before, decided, u: cells && !early ? u : null, branch: early ? null : branch };
}

function gridRows(run, { lower, upper, decided, u, branch }, pixels, steerable) {
  return Array.from({ length: run.rows.length * run.periods }, (_, cell) => {
    const [row, period] = [Math.floor(cell / run.periods), (cell % run.periods) + 1];
    const [unit, size, fixed] = [run.rows[row], run.sizes[row], lower[cell] === upper[cell]];
    const value = u ? u[cell] : fixed ? lower[cell] : null;
    const fractional = value !== null && isFractional(value);
    const on = !fractional && value > 0.5;
    const text = fractional ? fraction(value) : on && value < size ? trimmed(value, 0) : "";
    const shown = value === null ? "unknown" : trimmed(value, 6);
    const marks = [fractional && "fractional", fixed && "fixed", cell === branch && "branched on"];
    return {
      ...{ row, period, unit, fixed, value: shown, allowed: range(lower[cell], upper[cell]) },
      decided: decided.has(cell),
      branch: cell === branch,
      fill: fractional ? ORANGE : on ? BLUE : FAINT,
      strength: value === null ? 0.3 : fractional || on ? 0.4 + (0.6 * value) / size : 1,
      ink: value > size / 2 ? (on ? "white" : "black") : "currentColor",
      text: 5.5 * text.length < pixels ? text : "",
      label: [`${unit} in period ${period}: ${shown}`, ...marks.filter(Boolean)].join(", "),
      ...choice(steerable && fractional, unit, period),
    };
  });
}

function bandRows(run, { lower, upper, before, u, branch }, steerable) {
  return Array.from({ length: run.periods }, (_, t) => {
    const cell = run.rows.length * run.periods + t;
    const count = u && +run.rows.reduce((sum, _, row) => sum + u[row * run.periods + t], 0).toFixed(4);
    const fractional = count !== null && isFractional(count);
    const [was, now] = [range(before.lower[cell], before.upper[cell]), range(lower[cell], upper[cell])];
    return {
      ...{ period: t + 1, count, lower: lower[cell], upper: upper[cell], before: was, after: now },
      ...{ lowerBefore: before.lower[cell], upperBefore: before.upper[cell] },
      value: count ?? "unknown",
      branch: cell === branch,
      fill: lower[cell] > upper[cell] ? RED : BLUE,
      dot: fractional ? ORANGE : "white",
      label: `count in period ${t + 1}: ${was} before the cuts, ${now} after${fractional ? ", fractional" : ""}`,
      ...choice(steerable && fractional, null, t + 1),
    };
  });
}

const choice = (allowed, unit, period) =>
  allowed ? { cursor: "pointer", choice: [unit, period] } : { cursor: "default" };

function story(app, early) {
  const { run, sheet, selected, step } = app;
  const node = sheet.nodes[selected];
  const outcome = early ? "open" : node.outcome;
  const when = early || node.order === null ? "" : `, step ${WHOLE.format(node.order)}`;
  const title = make("b", {}, key(SPECS.looks[outcome], `Node ${selected}: ${outcome}`));
  const heading = make("div.heading", {}, title, make("span.quiet", {}, `depth ${node.depth}${when}`));
  if (sheet.depth.places.some((place) => place.node === selected && place.folded) && !early) {
    heading.append(link("Open its fold", () => app.open(selected)));
  }
  const chips = pathTo(run, selected).map((id) => button(run.decision[id], () => app.select(id), `Node ${id}`));
  const bound = run.waiting[selected] === null ? "no bound yet" : `the bound ${money(run.waiting[selected])}`;
  const verdict = early ? `After step ${WHOLE.format(step)} it is still open, with ${bound}.` : node.verdict;
  return [
    heading,
    make("p.verdict", {}, verdict),
    make("div.path", { ariaLabel: "Decisions from the root" }, ...chips),
    make("ul", {}, ...(early ? [] : node.work).map((line) => make("li", {}, line))),
  ];
}

const RING = "M-.7 0A.7.7 0 1 1 .7 0A.7.7 0 1 1-.7 0M-.45 0A.45.45 0 1 0 .45 0A.45.45 0 1 0-.45 0";
const FRAME = ["M-1.2-1.2H1.2V1.2H-1.2ZM-.8-.8V.8H.8V-.8Z"];
const ROW_PIXELS = 13; // at least
const DOT = SPECS.looks.branched[0];

async function detailsPanel(app) {
  const branch = ({ choice }) => choice && app.move("step", app.selected, choice);
  const grid = await chart("grid", { left: 66, bottom: 32 }, branch);
  const band = await chart("band", { left: 44, bottom: 32 }, branch);
  const [words, title] = [make("div.story"), make("b")];
  const scroller = make("div.scroller", {}, grid.element);
  let scrolledFor;
  const gridKeys = make(
    "div.keys",
    {},
    ...[key(square(BLUE), "on"), key(square(ORANGE), "fractional"), key(FRAME, "branched on")],
    ...[key([DOT], "fixed by a branch"), key([RING], "fixed by a cut or a rule")],
  );
  const bandKeys = make("div.keys");
  const right = make("div.figure.counts", {}, make("b", {}, "Bounds on the count"), band.element, bandKeys);
  return {
    element: make("div.details", {}, words, make("div.figure", {}, title, scroller, gridKeys), right),
    charts: [grid, band],
    draw() {
      const { run, step, selected } = app;
      const now = step === lastStep(run);
      const early = !now && isOpen(run, selected, step);
      const steerable = now && run.live?.inspected[selected] === "open";
      const state = nodeState(app, early);
      words.replaceChildren(...story(app, early));
      title.textContent = state.u ? "Relaxed commitment" : "Fixed cells (no relaxed solution)";
      const counts = bandRows(run, state, steerable);
      bandKeys.replaceChildren(
        ...[key(square("#8a8f9860"), "before its cuts"), key(square(BLUE), "after")],
        ...(state.u ? [key([DOT, ORANGE], "relaxed, if fractional")] : []),
        ...(counts.some((row) => row.fill === RED) ? [key(square(RED), "bounds cross")] : []),
      );
      const { periods, rows: names } = run;
      const height = 36 + names.length * clamp(130 / names.length, ROW_PIXELS, 36);
      const width = scroller.clientWidth;
      const cells = gridRows(run, state, (width - 70) / periods, steerable);
      const chosen = cells.find((cell) => cell.branch) ?? (steerable && cells.find((cell) => cell.choice));
      const units = run.sizes.reduce((sum, size) => sum + size);
      return Promise.all([
        grid.draw(width, height, { periods, names }, { rows: cells }).then(() => {
          // In a tall grid, bring the cell that matters into view, once for each node.
          if (chosen && scrolledFor !== selected) scroller.scrollTop = ROW_PIXELS * (chosen.row - 8);
          scrolledFor = selected;
        }),
        band.draw(right.clientWidth, clamp(height, 144, 200), { periods, units }, { rows: counts }),
      ]);
    },
  };
}
