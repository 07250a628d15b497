// On a saved page, this stands in for the kernel: it holds every sheet and hands out one.

const packed = Uint8Array.from(atob(document.getElementById("run").textContent), (c) => c.charCodeAt(0));
const saved = await new Response(
  new Blob([packed]).stream().pipeThrough(new DecompressionStream("gzip")),
).json();

const traits = { _run: saved.run, _height: "depth" };
let listener = () => {};
const standIn = {
  get: (name) => traits[name],
  on: (_, callback) => (listener = callback),
  send({ open }) {
    traits._sheet = { ...saved.sheets[open], nodes: saved.nodes };
    listener();
  },
};
standIn.send({ open: 0 });
await render({ model: standIn, el: document.querySelector("main") });
