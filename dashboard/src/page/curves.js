
// The choice of sweep, result, axis and algorithms, and keeping the curves current.

const view = {
  /** @type {Record<string, string>} */
  choices: {},
  /** @type {Set<string>} */
  hidden: new Set(),
  /** @type {Sweep[]} */
  sweeps: [],
  /** @type {Curves | null} */
  curves: null,
  /** How far the sweep was when the curves were asked for. Until that changes, they are not asked for again. */
  drawnAt: "",
  notBefore: 0,
  /** @type {AbortController | null} */
  request: null,
};

/** @type {(key: string, value: string) => void} */
function choose(key, value) {
  const { sweep, result = "" } = view.choices;
  const kept = key === "sweep" || key === "x" ? { sweep, result } : view.choices;
  view.choices = { ...kept, [key]: value };
  askAnew();
}

/** @type {() => void} */
function askAnew() {
  view.request?.abort();
  Object.assign(view, { drawnAt: "", notBefore: 0, request: null });
  byId("chart-note").textContent = "Reading…";
  refreshCurves();
}

/** @type {(key: string, title: string, value: string, offered: Titled[]) => HTMLElement} */
function menu(key, title, value, offered) {
  const select = html("select", { name: key }, ...offered.map((entry) => html("option", { value: entry.name }, entry.title)));
  select.value = value;
  select.onchange = () => choose(key, select.value);
  return html("label", {}, title, select);
}

/** @type {() => void} */
function showCurves() {
  const { curves, hidden } = view;
  const plain = (/** @type {string} */ name) => ({ name, title: name });
  const menus = [["sweep", "Sweep", view.choices.sweep, view.sweeps.map((sweep) => plain(sweep.name))]];
  if (curves) {
    menus.push(["result", "Result", curves.result, curves.results], ["x", "Axis", curves.x, curves.axes]);
    menus.push(...curves.held.map((held) => [held.name, held.title, held.value, held.values.map(plain)]));
  }
  show("controls", menus, () => menus.filter((entry) => entry[3].length > 0).map((entry) => menu(...entry)));
  const keys = curves?.series.map(({ name, style }) => ({ name, style })) ?? [];
  show("legend", keys, () =>
    keys.map(({ name, style }) => {
      const box = html("input", { type: "checkbox" });
      box.checked = !hidden.has(name);
      box.onchange = () => {
        hidden[box.checked ? "delete" : "add"](name);
        showCurves();
        // The scale follows the curves that are left.
        askAnew();
      };
      return html("label", {}, box, swatch(style), name);
    }),
  );
  byId("figure").hidden = !curves;
  if (curves) drawChart(curves, hidden);
}

/** @type {() => Promise<void>} */
async function refreshCurves() {
  const sweep = view.sweeps.find(({ name }) => name === view.choices.sweep);
  const progress = JSON.stringify([sweep?.state, sweep?.done, sweep?.total]);
  if (!sweep || view.request || progress === view.drawnAt || performance.now() < view.notBefore) return;
  const request = (view.request = new AbortController());
  const started = performance.now();
  try {
    const choices = { ...view.choices, hidden: JSON.stringify([...view.hidden]) };
    const answer = await (await ask("curves", choices, { signal: request.signal })).json();
    Object.assign(view, { curves: answer.data, drawnAt: answer.is_fresh ? progress : "" });
    view.notBefore = performance.now() + answer.wait_ms;
    const pace = answer.wait_ms > 5000 && sweep.state === "running" ? ` Redrawn every ${duration(answer.wait_ms / 1000)}.` : "";
    byId("chart-note").textContent = answer.data.note ?? `Means over seeds, with 95% intervals.${pace}`;
  } catch (error) {
    if (request.signal.aborted) return;
    // A query that ran into its limit must not run again at once.
    view.notBefore = performance.now() + RETRY_MS + 50 * (performance.now() - started);
    view.curves = null;
    byId("chart-note").textContent = `No curves: ${error.message}`;
  }
  view.request = null;
  showCurves();
}

/** @type {(sweeps: Sweep[]) => void} */
function followSweeps(sweeps) {
  const names = (/** @type {Sweep[]} */ list) => list.map((sweep) => sweep.name).join();
  const haveChanged = names(sweeps) !== names(view.sweeps);
  view.sweeps = sweeps;
  if (sweeps.some(({ name }) => name === view.choices.sweep)) {
    if (haveChanged) view.drawnAt = "";
    refreshCurves();
  } else {
    view.curves = null;
    byId("chart-note").textContent = "";
    if (sweeps.length > 0) choose("sweep", (sweeps.find(({ state }) => state === "running") ?? sweeps.at(-1)).name);
  }
  if (haveChanged || sweeps.length === 0) showCurves();
}

addEventListener("resize", showCurves);
