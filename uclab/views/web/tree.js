// The tree at the current step, with zoom and pan, and a note on what is folded.

const ZOOM = 1.5; // for a click on + or −
const [MOST_WHEEL, WHEEL_SCALE] = [30, 150]; // so that a mouse's notch and a touchpad zoom alike
const SHAKE = 4; // pixels that a click may move before it is a drag
const [LEAST_WIDTH, LEAST_HEIGHT] = [3, 4]; // so that a small tree is not stretched

// The ranges that fit a lane's tree. All lanes get the same width and the same heights.
function extent(app, lane) {
  const ends = (values) => [Math.min(...values), Math.max(...values)];
  const across = ({ sheet }) => ends(sheet[app.height].map(({ x }) => x));
  const wide = Math.max(LEAST_WIDTH, ...app.lanes.map(across).map(([left, right]) => right - left));
  const [left, right] = across(lane);
  const [top, bottom] = ends(app.lanes.flatMap(({ sheet }) => sheet[app.height].map(({ y }) => y)));
  return { x: [(left + right - wide) / 2, (left + right + wide) / 2], y: [top, Math.max(bottom, top + LEAST_HEIGHT)] };
}

// `app.window` is the part of the extent that is in view, in shares of it; null is the whole.
function moveWindow(app, move) {
  const { x, y } = app.window ?? { x: [0, 1], y: [0, 1] };
  app.update({ window: { x: x.map((end) => move(end, "x", x)), y: y.map((end) => move(end, "y", y)) } });
}

function zoom(app, factor, centre) {
  moveWindow(app, (end, k, [low, high]) => {
    const at = centre?.[k] ?? (low + high) / 2;
    return at + (end - at) * factor;
  });
}

function treeTools(app) {
  const heights = ["depth", "bound"].map((height) =>
    button(height, () => app.update({ height, window: null }), `Place each node by its ${height}`),
  );
  const zooms = [
    button("−", () => zoom(app, ZOOM), "Zoom out"),
    button("+", () => zoom(app, 1 / ZOOM), "Zoom in, as does Ctrl with the wheel. Drag to pan"),
    button("Fit", () => app.update({ window: null }), "Show the whole tree"),
  ];
  return {
    element: make("span.bar", {}, "Height", make("span.group", {}, ...heights), make("span.group", {}, ...zooms)),
    draw: () => heights.forEach((control) => (control.ariaPressed = control.textContent === app.height)),
  };
}

// The node to which an arrow key leads: the parent, a child, or a neighbour at the same depth.
function neighbour({ run, selected }, rows, arrow) {
  const depth = (node) => pathTo(run, node).length;
  const level = rows.filter(({ node }) => depth(node) === depth(selected)).sort((a, b) => a.x - b.x);
  const at = level.findIndex(({ node }) => node === selected);
  const child = rows.find(({ node }) => run.parent[node] === selected);
  return (
    { Up: run.parent[selected], Down: child?.node, Left: level[at - 1]?.node, Right: level[at + 1]?.node }[arrow] ??
    selected
  );
}

async function treePanel(app, lane) {
  let [rows, dragged] = [[], false];
  const pick = ({ node }) => node !== undefined && !dragged && lane.select(node);
  const charts = {
    depth: await chart("depth", { left: 38 }, pick),
    bound: await chart("bound", { left: 74 }, pick),
  };
  const label = "Search tree. The arrows move between nodes, and Enter opens a fold";
  const [canvas, folds] = [make("div.canvas", { tabIndex: 0, role: "group", ariaLabel: label }), make("div.folds")];

  function share(event) {
    const [at, whole] = [charts[app.height].at(event), extent(app, lane)];
    return Object.fromEntries([..."xy"].map((k) => [k, (at[k] - whole[k][0]) / (whole[k][1] - whole[k][0])]));
  }

  canvas.onwheel = (event) => {
    if (!event.ctrlKey && !event.metaKey) return; // the plain wheel scrolls the notebook
    event.preventDefault();
    zoom(app, Math.exp(clamp(event.deltaY, -MOST_WHEEL, MOST_WHEEL) / WHEEL_SCALE), share(event));
  };
  canvas.onpointerdown = (start) => {
    let last = start;
    dragged = false;
    canvas.onpointermove = (event) => {
      if (!event.buttons) return (canvas.onpointermove = null);
      dragged ||= Math.hypot(event.clientX - start.clientX, event.clientY - start.clientY) > SHAKE;
      if (!dragged) return;
      const [from, to] = [last, event].map(share);
      moveWindow(app, (end, k) => end + from[k] - to[k]);
      last = event;
    };
  };
  canvas.onkeydown = (event) => {
    if (event.key.startsWith("Arrow")) lane.select(neighbour(lane, rows, event.key.slice(5)));
    else if (event.key === "Enter" && rows.some((row) => row.selected && row.folded)) lane.open(lane.selected);
    else return;
    event.preventDefault();
  };
  for (const { view } of Object.values(charts)) {
    view.addEventListener("dblclick", (_, item) => item?.datum?.folded && lane.open(item.datum.node));
  }

  return {
    element: make("div.tree", {}, folds, canvas),
    charts: Object.values(charts),
    draw() {
      const { height } = app;
      if (canvas.firstChild !== charts[height].element) canvas.replaceChildren(charts[height].element);
      rows = treeRows(lane, lane.sheet[height]);
      fill(folds, ...foldNote(lane, rows, height));
      const cost = lane.run.incumbent[lane.step];
      const level = height === "bound" && { incumbent: cost === null ? [] : [{ y: cost }] };
      const whole = extent(app, lane);
      const span = (k) => (app.window?.[k] ?? [0, 1]).map((end) => whole[k][0] + end * (whole[k][1] - whole[k][0]));
      const spans = { xSpan: span("x"), ySpan: span("y") };
      return charts[height].draw(canvas.clientWidth, canvas.clientHeight, spans, { rows, ...level });
    },
  };
}

function treeRows({ run, sheet, step, selected, standIn }, places) {
  const best = new Set(pathTo(run, run.finder[step]));
  const lineage = new Set(pathTo(run, selected));
  const hidden = {};
  standIn.forEach((fold, node) => {
    if (fold !== node && exists(run, node, step)) hidden[fold] = (hidden[fold] ?? 0) + 1;
  });
  const row = (place) => {
    const { node } = place;
    const [open, folded] = [isOpen(run, node, step), hidden[node] ?? 0];
    const outcome = open ? "open" : sheet.nodes[node].outcome;
    const state = folded ? `branched, with ${some(folded, "node")} folded` : outcome;
    return {
      ...place,
      folded,
      state,
      outcome: folded ? "folded" : outcome,
      label: `node ${node}: ${state}`,
      decision: run.decision[node],
      meaning: sheet.nodes[node].meaning,
      bound: money(open ? run.waiting[node] : sheet.nodes[node].bound),
      best: best.has(node),
      found: node === run.finder[step],
      lineage: lineage.has(node) && !best.has(node),
      selected: node === selected,
    };
  };
  return places.filter(({ node }) => exists(run, node, step)).map(row);
}

function foldNote(lane, rows, height) {
  const { run, sheet } = lane;
  if (sheet.depth.length === run.parent.length) {
    return height === "bound" ? ["Each node sits at the last finite bound that it will have."] : [];
  }
  const folds = rows.filter((row) => row.folded);
  const hidden = folds.reduce((sum, row) => sum + row.folded, 0);
  let note = `${some(rows.length, "node")} drawn`;
  if (hidden) note += `, ${WHOLE.format(hidden)} more in ${some(folds.length, "fold")}`;
  if (sheet.top === 0) return [note, hidden ? ". Double-click a fold to open it." : "."];
  return [
    `From node ${sheet.top} down: ${note}. `,
    link("Up", () => lane.open(run.home[sheet.top], sheet.top)),
    " · ",
    link("Root", () => lane.open(0)),
  ];
}

// The marks that the sheets hold, and how to read a label on a group of units.
function treeLegend(app) {
  const element = make("div.keys");
  const best = ["M-1.4-.3H0V.3H-1.4ZM-.4 0A.9.9 0 1 1 1.4 0A.9.9 0 1 1-.4 0", ORANGE];
  return {
    element,
    draw() {
      const marks = ({ sheet }) =>
        sheet.depth.map(({ node, folded }) => (folded ? "folded" : sheet.nodes[node].outcome));
      const seen = new Set(["open", ...app.lanes.flatMap(marks)]);
      const keys = Object.entries(SPECS.looks).flatMap(([outcome, look]) =>
        seen.has(outcome) ? key(look, outcome) : [],
      );
      const { rows, sizes } = app.lane.run;
      const group = sizes.findIndex((size) => size > 1);
      const note =
        group < 0
          ? "“at 3” means in period 3"
          : `“${rows[group]} ≤ 1 at 3”: at most 1 of these ${sizes[group]} identical units is on in period 3`;
      element.replaceChildren(...keys, key(best, "best schedule and its path"), make("span.quiet", {}, note));
    },
  };
}
