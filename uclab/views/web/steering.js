// The controls of a live search, and a line on what to do next.

function steeringControls(app) {
  const chosen = () => (isOpen(app.run, app.selected, lastStep(app.run)) ? app.selected : null);
  const step = make("button.main", { onclick: () => app.move("step", chosen()) });
  const finish = button("Let the rule finish", () => app.move("finish"));
  const undo = button("Undo", () => app.move("undo"), "Take back the last step");
  const restart = button("Restart", () => app.move("restart"));
  const [guide, score] = [make("div.guide", { role: "status" }), make("span.score")];
  return {
    element: make("div.steering", {}, guide, make("div.bar", {}, step, finish, undo, restart, score)),
    draw() {
      const { done, rule, inspected, trouble } = app.run.live;
      const [steps, outcome] = [lastStep(app.run), inspected[app.selected]];
      const settled = outcome && outcome !== "open";
      step.textContent = settled ? `Close node ${app.selected}` : "Let the rule choose";
      step.disabled = finish.disabled = done;
      undo.disabled = restart.disabled = steps === 0;
      const rules = `${rule.done ? "" : "over "}${some(rule.nodes, "node")}`;
      const yours = some(steps, "node") + (done ? "" : " so far");
      score.replaceChildren("You: ", make("b", {}, yours), " · The rule alone: ", make("b", {}, rules));
      guide.textContent = trouble ? `That failed: ${trouble}` : advice(app, outcome);
      guide.classList.toggle("trouble", Boolean(trouble));
    },
  };
}

function advice({ run, step, selected }, outcome) {
  if (step < lastStep(run)) return "This is a replay. Go to the last step to steer.";
  if (run.live.done) return `The search has ended: ${run.status}.`;
  if (!outcome) return "Click an open node, in the tree or the list, to solve its relaxation.";
  if (outcome === "open") return `To branch at node ${selected}, click an orange cell or count below, or let the rule choose.`;
  return `Node ${selected} needs no branch (${outcome}). Close it to go on.`;
}
