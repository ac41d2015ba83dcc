// Sends what the user does to the program, and shows what comes back.

/**
 * @typedef {{key: string, now: string, all: string[]}} Choice
 * @typedef {object} State
 * @property {string} figure SVG. It, the story and the table are markup that the program has escaped.
 * @property {string} story
 * @property {string} table
 * @property {string} headline
 * @property {boolean} isOver
 * @property {string} formula
 * @property {string} constraints
 * @property {string} start
 * @property {?string} radius
 * @property {?number} slider
 * @property {Choice[]} choices
 * @property {[string, boolean][]} layers
 * @typedef {{name: string, values: (string | number)[]}} Command
 */

const TRIAL_MS = 600;
const NUDGE = 0.02;
/** Of several of these in a row, only the last matters. */
const CONTINUOUS = ["drag", "slide"];
const narrow = matchMedia("(max-width: 700px)");

/** @param {string} id */
const element = (id) => /** @type {HTMLElement} */ (document.getElementById(id));
/** @param {string} id */
const field = (id) => /** @type {HTMLInputElement} */ (element(id));

/** @type {Command[]} */
const waiting = [];
let isBusy = false;
let player = 0;
/** @type {?State} */
let shown = null;

/**
 * @param {string} name
 * @param {...(string | number)} values
 */
async function send(name, ...values) {
  if (CONTINUOUS.includes(name) && waiting.at(-1)?.name === name) waiting.pop();
  waiting.push({ name, values });
  if (isBusy) return;
  isBusy = true;
  for (let command; (command = waiting.shift()); ) await perform(command);
  isBusy = false;
}

/** @param {Command} command */
async function perform(command) {
  const began = performance.now();
  let complaint = "";
  try {
    const body = JSON.stringify({ ...command, narrow: narrow.matches });
    const answer = await fetch("command", { method: "POST", body });
    if (answer.ok) show(await answer.json(), command.name);
    else complaint = await answer.text();
  } catch {
    complaint = "The program has ended.";
  }
  if (command.name === "leave") complaint = "The explorer has ended. This page can be closed.";
  element("complaint").textContent = complaint;
  if (complaint || shown?.isOver) play(false);
  if (complaint) shown?.choices.forEach(showChoice);
  performance.measure(command.name, { start: began });
}

/**
 * @param {State} state
 * @param {string} cause
 */
function show(state, cause) {
  for (const id of /** @type {const} */ (["figure", "story", "table"])) element(id).innerHTML = state[id];
  element("table").firstElementChild?.scrollTo(0, Number.MAX_SAFE_INTEGER);
  element("headline").textContent = state.headline;
  // What is being typed stays until it is drawn.
  if (!shown) for (const id of /** @type {const} */ (["formula", "constraints"])) field(id).value = state[id];
  for (const id of /** @type {const} */ (["start", "radius"])) {
    if (cause === id || state[id] !== shown?.[id]) field(id).value = state[id] ?? "";
  }
  field("radius").disabled = field("slider").disabled = state.radius === null;
  if (cause !== "slide") field("slider").value = String(state.slider ?? 0);
  state.choices.forEach(showChoice);
  if (String(state.layers.map(([name]) => name)) !== String(shown?.layers.map(([name]) => name))) {
    element("layers").replaceChildren(...state.layers.map(layerSwitch));
  }
  element("script").textContent = "";
  shown = state;
}

/** @param {Choice} choice */
function showChoice({ key, now, all }) {
  const list = /** @type {HTMLSelectElement} */ (element(key));
  const names = all.includes(now) && key !== "rival" ? all : [key === "rival" ? "" : now, ...all];
  const blank = key === "rival" ? "nothing" : "the usual";
  if (list.length !== names.length) list.replaceChildren(...names.map((name) => new Option(name || blank, name)));
  list.value = now;
}

/** @param {[string, boolean]} layer */
function layerSwitch([name, isShown]) {
  const box = Object.assign(document.createElement("input"), { type: "checkbox", checked: isShown });
  box.addEventListener("change", () => send("toggle", name));
  const label = document.createElement("label");
  label.append(box, name);
  return label;
}

/** @param {boolean} isOn */
function play(isOn) {
  clearInterval(player);
  if (isOn && shown?.isOver) send("first");
  player = isOn ? setInterval(() => isBusy || send("forward"), TRIAL_MS) : 0;
  element("play").ariaPressed = String(isOn);
}

/** @param {PointerEvent} event */
function drag(event) {
  const figure = element("figure");
  if (event.type === "pointerdown") figure.setPointerCapture(event.pointerId);
  if (!figure.hasPointerCapture(event.pointerId)) return;
  const { left, top, width, height } = figure.getBoundingClientRect();
  send("drag", (event.clientX - left) / width, (event.clientY - top) / height);
}

/** @param {number} steps */
function notch(steps) {
  field("slider").stepUp(steps);
  send("slide", field("slider").valueAsNumber);
}

/** @type {Record<string, () => void>} */
const KEYS = {
  ArrowRight: () => send("forward"),
  ArrowLeft: () => send("back"),
  " ": () => play(!player),
  "+": () => notch(6),
  "-": () => notch(-6),
  i: () => send("nudge", 0, NUDGE),
  j: () => send("nudge", -NUDGE, 0),
  k: () => send("nudge", 0, -NUDGE),
  l: () => send("nudge", NUDGE, 0),
};

document.addEventListener("keydown", (event) => {
  const owners = event.key === " " ? "input, select, button" : "input:not([type=checkbox]), select";
  const isTaken = event.target instanceof Element && event.target.matches(owners);
  if (isTaken || event.ctrlKey || event.metaKey || event.altKey || !(event.key in KEYS)) return;
  event.preventDefault();
  KEYS[event.key]();
});
element("problem").addEventListener("submit", (event) => {
  event.preventDefault();
  send("pose", field("formula").value, field("constraints").value);
});
for (const id of ["strategy", "rule", "hessian", "rival", "radius", "start"]) {
  element(id).addEventListener("change", () => send(id, field(id).value));
}
for (const button of document.querySelectorAll("button")) {
  const name = button.dataset.command;
  if (name) button.addEventListener("click", () => send(name));
}
element("slider").addEventListener("input", () => notch(0));
element("play").addEventListener("click", () => play(!player));
element("figure").addEventListener("pointerdown", drag);
element("figure").addEventListener("pointermove", drag);
element("copy").addEventListener("click", async () => {
  const script = await (await fetch("run.rhai")).text();
  element("script").textContent = script;
  await navigator.clipboard.writeText(script);
});
narrow.addEventListener("change", () => send("look"));
send("look");
