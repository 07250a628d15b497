// The selected node in words: why it came next, what happened there, and why it ended as it did.

const QUESTIONS = {
  branched: "Why this branch?",
  infeasible: "Why infeasible?",
  open: "Why open?",
  unsettled: "Why unsettled?",
};

function table(kind, heads, rows) {
  const line = (tag, cells) => make("tr", {}, ...cells.map((cell) => make(tag, {}, cell)));
  return make(`table.${kind}`, {}, line("th", heads), ...rows.map((cells) => line("td", cells)));
}

// Only the columns that the rule filled.
function candidatesTable(candidates) {
  const heads = ["", "Candidate", "Value", "Score", "Rise down", "Rise up", ""];
  const rows = candidates.map(([chosen, ...cells]) => [chosen ? "✓" : "", ...cells]);
  const used = (_, column) => rows.some((row) => row[column]);
  const filled = rows.map((row) => row.filter(used));
  return rows.length ? [table("candidates", heads.filter(used), filled)] : [];
}

function eventsTable({ events, ordered }) {
  if (!events.length) return [make("p", {}, "No work was recorded at this node.")];
  const rows = events.map(([text, bound, ...cuts]) => [
    make("span", {}, text, ...cuts.map((cut) => make("div.cut", {}, cut))),
    bound,
  ]);
  const heads = ordered ? ["In order", "Bound after"] : ["By kind: this run did not record the order", ""];
  return [table("events", heads, rows)];
}

function storyPanel(app) {
  let asked = 0;
  const tabs = ["", "Why this node?", "What happened here?"].map((label, k) =>
    button(label, () => ((asked = k), app.update())),
  );
  const heading = make("div.heading");
  const answer = make("div.answer", { tabIndex: 0, role: "region", ariaLabel: "Answer" });
  return {
    element: make("div.story", {}, heading, make("span.group", {}, ...tabs), answer),
    draw() {
      const { lane } = app;
      const { run, sheet, selected, step } = lane;
      const [node, early] = [sheet.nodes[selected], isEarly(lane)];
      const outcome = early ? "open" : node.outcome;
      const when = early || node.order === null ? "" : `, step ${WHOLE.format(node.order)}`;
      const whose = app.lanes.length > 1 ? `${lane === app.lanes[0] ? "left" : "right"} tree, ` : "";
      const folded = !early && sheet.depth.some((place) => place.node === selected && place.folded);
      fill(
        heading,
        make("b", {}, key(SPECS.looks[outcome], `Node ${selected}: ${outcome}`)),
        make("span.quiet", {}, `${whose}depth ${node.depth}${when}`),
        folded ? link("Open its fold", () => lane.open(selected)) : "",
      );
      tabs[0].textContent = QUESTIONS[outcome] ?? "Why closed?";
      tabs.forEach((tab, k) => (tab.ariaPressed = k === asked));
      const bound = run.waiting[selected] === null ? "no bound yet" : `the bound ${money(run.waiting[selected])}`;
      const waits = [make("p.verdict", {}, `After step ${WHOLE.format(step)} it is still open, with ${bound}.`)];
      const chips = () =>
        pathTo(run, selected).map((id) =>
          button(run.decision[id], () => lane.select(id), `Node ${id}: ${sheet.nodes[id].meaning}`),
        );
      const answers = [
        () => (early ? waits : [make("p.verdict", {}, node.verdict), ...candidatesTable(node.candidates)]),
        () => [
          ...(early ? waits : [make("p.arrival", {}, node.arrival)]),
          make("p.meaning", {}, `“${run.decision[selected]}” means ${node.meaning}.`),
          make("div.path", { ariaLabel: "Decisions from the root" }, ...chips()),
        ],
        () => (early ? waits : eventsTable(node)),
      ];
      fill(answer, ...answers[asked]());
    },
  };
}
