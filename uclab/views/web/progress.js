// The incumbent, the bound and the open list at the current step.

const MOST_LISTED = 50; // open nodes; thousands of buttons would slow every step
const MOST_POINTS = 200; // of a curve: about one for each pixel of the chart

async function progressPanel(app, lane) {
  const seek = (_, event) => app.seek(Math.round(curves.at(event).x));
  const curves = await chart("curves", { top: 7, left: 76, bottom: 34, right: 12 }, seek);
  const [figures, heading, list] = [make("div.figures"), make("b"), make("div.open")];
  const element = make("div.side", {}, figures, curves.element, heading, list);
  return {
    element,
    charts: [curves],
    draw() {
      const { run, step } = lane;
      const [cost, bound] = [run.incumbent[step], run.bound[step]];
      const gap = Math.max(cost - bound, 0) / (Math.abs(cost) || 1);
      const percent = cost === null || bound === null ? "none" : `${(100 * gap).toFixed(4)}%`;
      const finder = run.finder[step];
      const found = finder === null ? money(cost) : link(money(cost), () => lane.select(finder));
      fill(
        figures,
        ...[key(stripe(ORANGE), "Incumbent"), make("span.incumbent", { title: "Go to its node" }, found)],
        ...[key(stripe(BLUE), "Bound"), make("span.least", {}, money(bound))],
        ...[key(stripe("none"), "Gap"), make("span", {}, percent)],
      );
      const open = openNodes(run, step);
      heading.textContent = some(open.length, "open node") + (open.length > 1 ? ", by bound" : "");
      fill(list, ...open.slice(0, MOST_LISTED).map((node) => openRow(lane, node)));
      if (open.length > MOST_LISTED) list.append(`and ${WHOLE.format(open.length - MOST_LISTED)} more`);
      const signals = { xSpan: [0, Math.max(app.last(), 4)], ySpan: costRange(app.lanes) };
      const rows = ["incumbent", "bound"].flatMap((curve) => curveRows(run, curve, step));
      return curves.draw(curves.element.clientWidth, curves.element.clientHeight, signals, {
        rows,
        cursor: [{ step }],
      });
    },
  };
}

function openRow(lane, node) {
  const texts = [node, lane.run.decision[node], money(lane.run.waiting[node])];
  const properties = { onclick: () => lane.select(node), ariaPressed: node === lane.selected };
  return make("button", properties, ...texts.map((text) => make("span", {}, text)));
}

// The range of the whole of every run, so that the axis holds still.
function costRange(lanes) {
  const costs = lanes.flatMap(({ run }) => run.bound.concat(run.incumbent)).filter((cost) => cost !== null);
  if (!costs.length) return [0, 1];
  const [least, most] = [Math.min, Math.max].map((pick) => costs.reduce((a, b) => pick(a, b)));
  const margin = Math.max(4 - (most - least), 0) / 2; // so that the labels need no cents
  return [least - margin, most + margin];
}

function curveRows(run, curve, now) {
  const stride = Math.ceil(run.visited.length / MOST_POINTS);
  const rows = [];
  run[curve].slice(0, now + 1).forEach((cost, step) => {
    const wanted = step % stride === 0 || step === now || !rows.length;
    if (cost !== null && wanted) rows.push({ curve, step, cost, now: step === now });
  });
  return rows;
}
