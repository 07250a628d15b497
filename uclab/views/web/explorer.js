// The explorer: one state, `app`, and panels that draw it. `model` is the widget's, or a page's.

async function render({ model, el }) {
  const root = make("div.uclab-explorer.mathjax_ignore", { ariaBusy: true });
  root.dataset.lmSuppressShortcuts = true; // keep the arrow keys from JupyterLab
  const app = {
    height: model.get("_height"),
    selected: 0,
    update(changes) {
      Object.assign(app, changes);
      app.redraw();
    },
    redraw() {
      // Requests that come faster than frames are drawn once.
      root.ariaBusy = true;
      if (!queued) drawing = drawing.then(nextFrame).then(draw).catch(fail);
      queued = true;
    },
    // Go to a step, and select the node that it visited, or the fold that holds that node.
    seek(target) {
      const step = clamp(target, 0, lastStep(app.run));
      const shown = app.standIn[app.run.visited[step]] ?? app.selected;
      app.update({ step, selected: exists(app.run, shown, step) ? shown : app.sheet.top });
    },
    select(node) {
      const { run, step } = app;
      const fresh = run.live && step === lastStep(run) && !run.live.inspected[node];
      if (fresh && isOpen(run, node, step)) app.move("inspect", node);
      else if (app.standIn[node] === node) app.update({ selected: node });
      else app.open(run.home[node], node);
    },
    open(top, selected = top) {
      if (top === app.sheet.top) return app.update({ selected });
      wanted = selected;
      ask({ open: top });
    },
    move(move, node = null, branch = null) {
      replay.pause();
      ask({ move, node, branch });
    },
  };
  let [queued, drawing, asking, wanted] = [false, Promise.resolve(), false, null];
  const nextFrame = () => new Promise(requestAnimationFrame);
  const fail = (error) => caption.replaceChildren(`JavaScript Error: ${error.message}`);

  function ask(request) {
    if (asking && request.move) return; // a second click was aimed at a tree that is now stale
    asking = root.ariaBusy = true;
    model.send(request);
  }

  const received = {};
  function receive() {
    const [run, sheet] = ["_run", "_sheet"].map((name) => {
      const data = model.get(name);
      if (data === received[name]) return null;
      received[name] = data;
      return typeof data === "string" ? JSON.parse(data) : data;
    });
    if (run) Object.assign(app, { run, step: lastStep(run), selected: run.live?.focus ?? 0 });
    if (sheet) app.sheet = sheet;
    app.standIn = standIns(app.run, app.sheet);
    const selected = [wanted, app.selected].find((node) => node !== null && app.standIn[node] === node);
    [asking, wanted] = [false, null];
    app.update({ selected: selected ?? app.sheet.top });
  }

  async function draw() {
    queued = false;
    caption.replaceChildren(...captionOf(app));
    await Promise.all(panels.map((panel) => panel.draw()));
    root.ariaBusy = queued || asking;
  }

  const [caption, replay] = [make("div.caption"), replayControls(app)];
  const [tree, progress, details] = await Promise.all(
    [treePanel, progressPanel, detailsPanel].map((panel) => panel(app)),
  );
  receive();
  const steering = app.run.live ? [steeringControls(app)] : [];
  const panels = [replay, tree, progress, details, ...steering];
  replay.element.append(...tree.tools);
  root.classList.toggle("deep", app.run.parent.length > 60);
  root.append(
    caption,
    replay.element,
    make("div.stage", {}, tree.element, progress.element),
    treeLegend(),
    ...steering.map((panel) => panel.element),
    details.element,
  );
  el.append(root);
  model.on("change:_run change:_sheet", receive);
  const resizes = new ResizeObserver(app.redraw);
  resizes.observe(root);
  return () => {
    replay.pause();
    resizes.disconnect();
    for (const { view } of panels.flatMap((panel) => panel.charts ?? [])) view.finalize();
  };
}

function captionOf(app) {
  const { run, step } = app;
  const node = run.visited[step];
  const visit = node === null ? [] : ["This step visited ", link(`node ${node}`, () => app.select(node)), ". "];
  const ended = step === lastStep(run) && (!run.live || run.live.done);
  const name = make("span", {}, make("b", {}, run.title), ` · ${run.method}`);
  return [name, make("span", {}, ...visit, ended ? `Status: ${run.status}. ${run.message}` : "")];
}
