// The tree at the current step, with zoom and pan, and a note on what is folded.

async function treePanel(app) {
  let spans, layout; // what is in view, and the layout that it belongs to
  let dragged = false;
  const pick = ({ node }) => node !== undefined && !dragged && app.select(node);
  const charts = {
    depth: await chart("depth", { left: 38 }, pick),
    bound: await chart("bound", { left: 74 }, pick),
  };
  const canvas = make("div.canvas");
  const folds = make("div.folds");

  function zoom(factor, centre) {
    for (const k of "xy") {
      const at = centre?.[k] ?? (spans[k][0] + spans[k][1]) / 2;
      spans[k] = spans[k].map((end) => at + (end - at) * factor);
    }
    app.redraw();
  }

  function fit() {
    layout = null;
    app.redraw();
  }

  canvas.onwheel = (event) => {
    if (!event.ctrlKey && !event.metaKey) return; // the plain wheel scrolls the notebook
    event.preventDefault();
    zoom(Math.exp(clamp(event.deltaY, -30, 30) / 150), charts[app.height].at(event));
  };
  canvas.onpointerdown = (start) => {
    let last = start;
    dragged = false;
    canvas.onpointermove = (event) => {
      if (!event.buttons) return (canvas.onpointermove = null);
      dragged ||= Math.hypot(event.clientX - start.clientX, event.clientY - start.clientY) > 4;
      if (!dragged) return;
      const [from, to] = [last, event].map(charts[app.height].at);
      for (const k of "xy") spans[k] = spans[k].map((end) => end + from[k] - to[k]);
      last = event;
      app.redraw();
    };
  };
  for (const { view } of Object.values(charts)) {
    view.addEventListener("dblclick", (_, item) => item?.datum?.folded && app.open(item.datum.node));
  }

  const heights = Object.keys(charts).map((height) =>
    button(height, () => app.update({ height }), `Place each node by its ${height}`),
  );
  const zooms = [
    button("−", () => zoom(1.5), "Zoom out"),
    button("+", () => zoom(1 / 1.5), "Zoom in, as does Ctrl with the wheel. Drag to pan"),
    button("Fit", fit, "Show the whole tree"),
  ];
  return {
    element: make("div.tree", {}, folds, canvas),
    tools: ["Height", make("span.group", {}, ...heights), make("span.group", {}, ...zooms)],
    charts: Object.values(charts),
    draw() {
      const { run, step, height } = app;
      if (layout !== app.sheet[height]) {
        layout = app.sheet[height];
        spans = { ...layout.extent };
        canvas.replaceChildren(charts[height].element);
      }
      for (const control of heights) control.ariaPressed = control.textContent === height;
      const rows = treeRows(app, layout.places);
      folds.replaceChildren(...foldNote(app, rows));
      const cost = run.incumbent[step];
      const level = height === "bound" && { incumbent: cost === null ? [] : [{ y: cost }] };
      const signals = { xSpan: spans.x, ySpan: spans.y };
      return charts[height].draw(canvas.clientWidth, canvas.clientHeight, signals, { rows, ...level });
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
      bound: money(open ? run.waiting[node] : sheet.nodes[node].bound),
      best: best.has(node),
      found: node === run.finder[step],
      lineage: lineage.has(node) && !best.has(node),
      selected: node === selected,
    };
  };
  return places.filter(({ node }) => exists(run, node, step)).map(row);
}

function foldNote(app, rows) {
  const { run, sheet } = app;
  if (sheet.depth.places.length === run.parent.length) {
    return app.height === "bound" ? ["Each node sits at the last finite bound that it will have."] : [];
  }
  const folds = rows.filter((row) => row.folded);
  const hidden = folds.reduce((sum, row) => sum + row.folded, 0);
  let note = `${some(rows.length, "node")} drawn`;
  if (hidden) note += `, ${WHOLE.format(hidden)} more in ${some(folds.length, "fold")}`;
  if (sheet.top === 0) return [note, hidden ? ". Double-click a fold to open it." : "."];
  return [
    `From node ${sheet.top} down: ${note}. `,
    link("Up", () => app.open(run.home[sheet.top], sheet.top)),
    " · ",
    link("Root", () => app.open(0)),
  ];
}

function treeLegend() {
  const best = ["M-1.4-.3H0V.3H-1.4ZM-.4 0A.9.9 0 1 1 1.4 0A.9.9 0 1 1-.4 0", ORANGE];
  const keys = Object.entries(SPECS.looks).map(([outcome, look]) => key(look, outcome));
  return make("div.keys", {}, ...keys, key(best, "best schedule and its path"));
}
