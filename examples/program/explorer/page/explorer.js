// Ties the controls and the charts to the server. Text from a file is only ever set as text.
import { Charts, METHODS, position } from "./charts.js";
import { ModelControls, create, element, rounded } from "./model.js";

/** @type {{data: any, file: {name: string, bytes: Blob | null} | null, results: Record<string, any>, joint: any[], row: number | null, warnings: string[]}} */
const state = { data: null, file: null, results: {}, joint: [], row: null, warnings: [] };
const chosen = new Set(["mmse", "tv"]);
const controls = new ModelControls(
  await post("catalogue", "{}"),
  () => run(refresh),
  (kind) => run(state.file ? () => fit(false, kind) : refresh),
);
const charts = new Charts((row) => {
  state.row = row;
  showDensity().catch(showError);
});

/** @param {string} action @param {Blob | string} body @returns {Promise<any>} */
async function post(action, body) {
  const headers = { "Content-Type": "application/octet-stream" };
  const response = await fetch(`api/${action}`, { method: "POST", headers, body }).catch(() => {
    throw new Error("The explorer has stopped; start it again with `saltus explore`.");
  });
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

/** @param {string} action @param {object} more @returns {Promise<any>} */
const ask = (action, more = {}) => post(action, JSON.stringify({ id: state.data?.id, model: controls.model, ...more }));

/** @param {Error} error */
function showError(error) {
  element("error").textContent = error.message;
}

/** @type {(() => Promise<void>) | null} */
let waiting = null;
let busy = false;

/** Runs one job at a time. Of those that arrive meanwhile, only the latest is kept. @param {() => Promise<void>} job */
async function run(job) {
  waiting = job;
  if (busy) return;
  busy = true;
  while (waiting) {
    const next = waiting;
    waiting = null;
    element("status").textContent = "working…";
    element("error").textContent = "";
    await next().catch(showError);
  }
  busy = false;
  element("status").textContent = "ready";
}

async function refresh() {
  if (!state.file) {
    state.warnings = [];
    state.joint = [];
    state.data = await ask("draw", { samples: element("samples").valueAsNumber, seed: element("seed").valueAsNumber });
  }
  if (!state.data) return;
  state.results = { mmse: await ask("estimate", { method: "mmse" }) };
  show();
  for (const method of chosen) {
    if (waiting) return;
    state.results[method] ??= await ask("estimate", { method }).catch((error) => ({ error: error.message }));
    show();
  }
  await showDensity();
}

/** @param {boolean} automatic Whether to choose the parts, the law and the noise law too. @param {string} fresh A part that has no period yet. */
async function fit(automatic, fresh = "") {
  const { format, law, noise, poles } = controls.model;
  element("status").textContent = "fitting…";
  const parts = controls.model.parts.map((/** @type {any} */ { kind, period }) => (kind === fresh ? { kind } : { kind, period }));
  const model = automatic ? { format } : { format, poles, parts, law: { name: law.name }, noise: { name: noise.name } };
  const answer = await ask("fit", { model, choose_parts: automatic });
  controls.set(answer.model);
  // From here on the controls change the model, not the data.
  state.file ??= { name: "A drawn path", bytes: null };
  state.warnings = answer.warnings;
  await refresh();
}

/** @param {{name: string, bytes: Blob | null}} file With no bytes, the one named on the command line. */
async function open(file) {
  const query = new URLSearchParams([...element("reading").querySelectorAll("[name]")].map((input) => [input.name, input.value]));
  if (file.bytes) query.set("name", file.name);
  if (file.bytes && file.bytes.size > 32 * 2 ** 20) throw new Error("That file is larger than the limit of 32 MiB; use the command line.");
  element("reading").onchange = () => run(() => open(file));
  const data = await post(`open?${query}`, file.bytes ?? "{}").catch((error) => {
    element("reading").open = true;
    throw new Error(`${file.name}: ${error.message}`);
  });
  Object.assign(state, { file, data, results: {}, joint: [], row: null, warnings: [] });
  element("prominence").value = 0;
  charts.range = null;
  show();
  if (data.columns > 1) await showJoint();
  await fit(true);
}

async function showJoint() {
  const { svg, events, notes } = await ask("joint");
  state.joint = events;
  showEvents();
  const src = `data:image/svg+xml,${encodeURIComponent(svg)}`;
  element("joint-plot").replaceChildren(create("img", { src, alt: "The columns, with the events that they share" }));
  element("joint-notes").replaceChildren(...notes.map((/** @type {string} */ text) => create("li", {}, text)));
  element("joint").hidden = false;
}

async function showDensity() {
  const { row, data } = state;
  const known = row !== null && row < data.time.length;
  const time = known && (data.unit ? new Date(position(data, data.time[row])).toISOString() : data.time[row]);
  element("density-title").textContent = known ? `Posterior density at ${time}` : "Posterior density";
  charts.showDensity(known ? await ask("density", { row }) : null);
}

/** @param {(Node | string)[]} cells @param {object} properties @returns {HTMLElement} */
const tableRow = (cells, properties = {}) => create("tr", properties, ...cells.map((cell) => create("td", {}, cell)));

function showMethods() {
  const rows = Object.entries(METHODS).map(([method, { label, colour }]) => {
    const box = create("input", { type: "checkbox", checked: chosen.has(method), value: method });
    box.onchange = () => {
      if (!chosen.delete(method)) chosen.add(method);
      run(refresh);
    };
    const name = create("label", { style: `color: ${colour}` }, box, ` ${label}`);
    const { gain, seconds, error, description = "" } = state.results[method] ?? {};
    const cells = [name, error ?? (gain == null ? "" : `${gain.toFixed(2)} dB`), seconds ? `${rounded(1000 * seconds, 2)}\u00a0ms` : ""];
    return tableRow(cells, { title: description });
  });
  element("methods").tBodies[0].replaceChildren(...rows);
}

/** The slider runs evenly in the logarithm, from 1 to the most prominent event. @param {any[]} events @returns {number} */
function leastProminence(events) {
  const share = element("prominence").valueAsNumber / 100;
  const most = events.reduce((most, event) => Math.max(most, event.prominence), 1);
  // Cut to three figures, so that the command lists the same events.
  const unit = 10 ** (Math.floor(share * Math.log10(most)) - 2);
  return share && Number((Math.floor(most ** share / unit) * unit).toPrecision(3));
}

/** @param {any[]} events */
function showJointEvents(events) {
  const told = (/** @type {any} */ move) => `${move.column} ${rounded(move.size)}\u00a0±\u00a0${rounded(move.size_sd, 2)}`;
  const rows = events.slice(0, 500).map(({ text, interval, probability, moves, prominence }) =>
    tableRow([text, interval, probability.toFixed(3), moves.slice(0, 8).map(told).join(", ") + (moves.length > 8 ? ` and ${moves.length - 8} more` : ""), `${rounded(prominence)}`]),
  );
  element("joint-events").tBodies[0].replaceChildren(...rows);
}

function showEvents() {
  const { data, results, joint } = state;
  const { events: all, command = "" } = results.mmse ?? {};
  const least = leastProminence([...(all ?? []), ...joint]);
  const isShown = (/** @type {any} */ event) => event.prominence >= least;
  const events = (all ?? []).filter(isShown);
  const reach = (position(data, data.time[charts.order.at(-1) ?? 0]) - position(data, data.time[charts.order[0]])) / 30;
  element("prominence-control").hidden = !all?.length && !joint.length;
  element("least-prominence").textContent = `${least}`;
  element("command").textContent = command + (command && least ? ` --least-prominence ${least}` : "");
  element("events-title").textContent = all ? `Events (${events.length}${events.length < all.length ? ` of ${all.length}` : ""})` : "Events";
  const rows = events.slice(0, 500).map((/** @type {any} */ event) =>
    tableRow([event.text, event.interval, event.end ? `${event.kind} until ${event.end}` : event.kind, `${rounded(event.size)}\u00a0±\u00a0${rounded(event.size_sd, 2)}`, event.probability.toFixed(3), `${rounded(event.prominence)}`], {
      onclick: () => charts.zoom([position(data, event.time) - reach, position(data, event.time) + reach]),
    }),
  );
  element("events").tBodies[0].replaceChildren(...rows);
  showJointEvents(joint.filter(isShown));
  charts.mark(events.map((/** @type {any} */ event) => position(data, event.time)));
}

function show() {
  const { data, file, results } = state;
  const { description = "", code = "", notes = [], warnings = [] } = results.mmse ?? {};
  element("title").textContent = data.truth.length ? "A drawn path, with the true signal in black" : `${file?.name}: ${data.value_name} by ${data.time_name}`;
  element("description").textContent = description + (data.unit ? `; time in ${data.unit}` : "");
  if (data.columns < 2) element("joint").hidden = true;
  element("code").textContent = code;
  element("remarks").replaceChildren(...[...data.notes, ...state.warnings, ...warnings, ...notes].map((text) => create("li", {}, text)));
  charts.show(data, Object.fromEntries(Object.entries(results).filter(([method]) => chosen.has(method))));
  showMethods();
  showEvents();
}

function drawAgain() {
  state.file = state.row = charts.range = null;
  run(refresh);
}

/** @param {File | undefined} file */
const openDropped = (file) => file && run(() => open({ name: file.name, bytes: file }));

element("samples").onchange = element("seed").onchange = drawAgain;
element("prominence").oninput = showEvents;
element("draw").onclick = () => {
  element("seed").stepUp();
  drawAgain();
};
element("fit").onclick = () => run(() => fit(false));
element("fit-all").onclick = () => run(() => fit(true));
element("file").onchange = () => openDropped(element("file").files[0]);
document.ondragover = (event) => event.preventDefault();
document.ondrop = (event) => {
  event.preventDefault();
  openDropped(event.dataTransfer?.files[0]);
};
element("download").onclick = () =>
  run(async () => {
    const href = URL.createObjectURL(new Blob([(await ask("csv", { method: "mmse" })).csv], { type: "text/csv" }));
    create("a", { href, download: "saltus.csv" }).click();
    URL.revokeObjectURL(href);
  });
for (const button of document.querySelectorAll("button")) {
  const source = button.dataset.copy;
  if (!source) continue;
  button.onclick = () =>
    navigator.clipboard.writeText(element(source).textContent).then(() => (element("status").textContent = "copied"), showError);
}

run(async () => {
  const { file } = await ask("hello");
  await (file ? open({ name: file, bytes: null }) : refresh());
});
