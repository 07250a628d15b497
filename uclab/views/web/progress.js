// The incumbent, the bound and the open list at the current step.

const MOST_LISTED = 50;

async function progressPanel(app) {
  const seek = (_, event) => app.seek(Math.round(curves.at(event).x));
  const curves = await chart("curves", { top: 7, left: 76, bottom: 34, right: 12 }, seek);
  const [figures, heading, list] = [make("div.figures"), make("b"), make("div.open")];
  const element = make("div.side", {}, figures, curves.element, heading, list);
  return {
    element,
    charts: [curves],
    draw() {
      const { run, step } = app;
      const [cost, bound] = [run.incumbent[step], run.bound[step]];
      const gap = Math.max(cost - bound, 0) / (Math.abs(cost) || 1);
      const percent = cost === null || bound === null ? "none" : `${(100 * gap).toFixed(4)}%`;
      const finder = run.finder[step];
      const found = finder === null ? money(cost) : link(money(cost), () => app.select(finder));
      figures.replaceChildren(
        ...[key(stripe(ORANGE), "Incumbent"), make("span.incumbent", { title: "Go to its node" }, found)],
        ...[key(stripe(BLUE), "Bound"), make("span.least", {}, money(bound))],
        ...[key(stripe("none"), "Gap"), make("span", {}, percent)],
      );
      const open = openNodes(run, step);
      heading.textContent = some(open.length, "open node") + (open.length > 1 ? ", by bound" : "");
      list.replaceChildren(...open.slice(0, MOST_LISTED).map((node) => openRow(app, node)));
      if (open.length > MOST_LISTED) list.append(`and ${WHOLE.format(open.length - MOST_LISTED)} more`);
      const signals = { xSpan: [0, Math.max(lastStep(run), 4)], ySpan: costRange(run) };
      const rows = ["incumbent", "bound"].flatMap((curve) => curveRows(run, curve, step));
      return curves.draw(element.clientWidth, 118, signals, { rows, cursor: [{ step }] });
    },
  };
}

function openRow(app, node) {
  const texts = [node, app.run.decision[node], money(app.run.waiting[node])];
  const properties = { onclick: () => app.select(node), ariaPressed: node === app.selected };
  return make("button", properties, ...texts.map((text) => make("span", {}, text)));
}

// The range of the whole run, so that the axis holds still.
function costRange(run) {
  const costs = [...run.bound, ...run.incumbent].filter((cost) => cost !== null);
  if (!costs.length) return [0, 1];
  const [least, most] = [Math.min, Math.max].map((pick) => costs.reduce((a, b) => pick(a, b)));
  const margin = Math.max(4 - (most - least), 0) / 2; // so that the labels need no cents
  return [least - margin, most + margin];
}

function curveRows(run, curve, now) {
  const stride = Math.ceil(run.visited.length / 200);
  const rows = [];
  run[curve].slice(0, now + 1).forEach((cost, step) => {
    const wanted = step % stride === 0 || step === now || !rows.length;
    if (cost !== null && wanted) rows.push({ curve, step, cost, now: step === now });
  });
  return rows;
}
