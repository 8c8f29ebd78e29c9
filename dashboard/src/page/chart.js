
// Draws curves with their intervals, and the values under the pointer. Scales and styles are those of `plot`.

/** @typedef {{x: string | null, along: string, n: number, mean: number, ci95: number | null}} Dot */
/** @typedef {{colour: string, weight: number, dashes: number[], outline: [number, number][], is_filled: boolean}} Style */
/** @typedef {{ends: [number, number], warp: string, ticks: [number, string][]}} Axis */
/** @typedef {{name: string, style: Style, is_joined: boolean, dots: Dot[]}} Series */
/** @typedef {{name: string, title: string}} Titled */
/** @typedef {Titled & {value: string, values: string[]}} Held */
/**
 * @typedef {{sweep: string, result: string, results: Titled[], x: string | null, axes: Titled[], held: Held[],
 *   levels: string[], is_numeric: boolean, x_scale: Axis | null, y_scale: Axis, series: Series[], note: string | null}} Curves
 */
/** @typedef {{place: (level: string | null) => number, ticks: [number, string][]}} Scale */

const LINE_PX = 1.6;
const MARKER_PX = 3.8;
/** With more values along x, a curve has only small dots. */
const MOST_MARKERS = 60;
const CHARACTER_PX = 7.5;
const MOST_HOVER_LINES = 12;

/** @type {(style: Style) => Attributes} */
const stroke = ({ colour, weight, dashes }) => ({
  stroke: colour,
  "stroke-dasharray": dashes.map((length) => length * weight * LINE_PX).join(" ") || "none",
  "stroke-width": weight * LINE_PX,
  fill: "none",
});

/** @type {(style: Style, x: number, y: number) => SVGElement} */
const marker = ({ colour, outline, is_filled }, x, y) =>
  svg("polygon", {
    points: outline.map(([right, down]) => `${x + right * MARKER_PX},${y + down * MARKER_PX}`).join(" "),
    stroke: colour,
    "stroke-linejoin": "round",
    fill: is_filled ? colour : "none",
  });

/** @type {(style: Style) => SVGElement} */
const swatch = (style) => svg("svg", { class: "swatch" }, svg("path", { d: "M0 6H34", ...stroke(style) }), marker(style, 17, 6));

/**
 * Where a value falls between two places. A value far off the axis stays near it, where it is cut off.
 * @type {(axis: Axis, from: number, to: number) => (value: number) => number}
 */
function placing({ ends, warp }, from, to) {
  const warped = (/** @type {number} */ value) => (warp === "log" ? Math.log(Math.max(value, 0)) : value);
  const [low, high] = ends.map(warped);
  return (value) => from + Math.max(-100, Math.min((warped(value) - low) / (high - low), 100)) * (to - from);
}

/** @type {(curves: Curves, left: number, right: number) => Scale} */
function horizontalScale({ levels, x_scale }, left, right) {
  if (!x_scale) {
    const width = (right - left) / Math.max(levels.length, 1);
    const places = new Map(levels.map((level, at) => [level, left + (at + 0.5) * width]));
    const every = Math.ceil(50 / width);
    const room = Math.floor((width * every) / CHARACTER_PX);
    const short = (/** @type {string} */ level) => (level.length > room ? `…${level.slice(1 - room)}` : level);
    const ticks = [...places].filter((_, at) => at % every === 0).map(([level, x]) => [x, short(level)]);
    return { place: (level) => places.get(level) ?? (left + right) / 2, ticks };
  }
  const place = placing(x_scale, left, right);
  const widest = CHARACTER_PX * Math.max(...x_scale.ticks.map(([, label]) => label.length + 1));
  const every = Math.ceil((widest * x_scale.ticks.length) / (right - left));
  const ticks = x_scale.ticks.filter((_, at) => at % every === 0).map(([value, label]) => [place(value), label]);
  return { place: (level) => place(Number(level)), ticks };
}

/**
 * The mean gets as many decimals as two digits of its interval have.
 * @type {(dot: Dot) => string}
 */
function estimateText({ mean, ci95, n }) {
  const digits = ci95 && mean ? 2 + Math.floor(Math.log10(Math.abs(mean))) - Math.floor(Math.log10(ci95)) : 8;
  const interval = ci95 === null ? "" : ` ± ${rounded(ci95, 2)}`;
  return `${rounded(mean, Math.max(3, Math.min(digits, 10)))}${interval} (n = ${grouped(n)})`;
}

/** @type {(series: Series, index: number, curves: Curves, x: Scale, y: (value: number) => number) => SVGElement} */
function drawSeries(series, index, curves, x, y) {
  const group = svg("g", { class: "series" });
  const { style } = series;
  const { colour } = style;
  if (series.dots[0]?.x === null && curves.levels.length > 0) {
    // It does not depend on the axis: a level line, with its interval as a band.
    const [{ mean, ci95 }] = series.dots;
    const [from, to] = [x.place(curves.levels[0]) - 10, x.place(curves.levels.at(-1)) + 10];
    group.append(svg("path", { d: `M${from} ${y(mean - ci95)}H${to}V${y(mean + ci95)}H${from}`, fill: colour, opacity: 0.15 }));
    group.append(svg("path", { d: `M${from} ${y(mean)}H${to}`, ...stroke(style) }));
    return group;
  }
  if (series.is_joined && curves.is_numeric) {
    // A value without a result yet leaves a gap.
    const means = new Map(series.dots.map((dot) => [dot.x, dot.mean]));
    const step = (/** @type {string} */ level, /** @type {number} */ at) =>
      means.has(level) ? `${means.has(curves.levels[at - 1]) ? "L" : "M"}${x.place(level)} ${y(means.get(level))}` : "";
    group.append(svg("path", { d: curves.levels.map(step).join(""), ...stroke(style) }));
  }
  const aside = curves.is_numeric ? 0 : (index - (curves.series.length - 1) / 2) * Math.min(10, 40 / curves.series.length);
  for (const { x: level, mean, ci95 } of series.dots) {
    const cx = x.place(level) + aside;
    if (ci95) group.append(svg("path", { d: `M${cx} ${y(mean - ci95)}V${y(mean + ci95)}`, stroke: colour, opacity: 0.6 }));
    group.append(svg("circle", { cx, cy: y(mean), r: 1.2, fill: colour }));
    if (curves.levels.length <= MOST_MARKERS) group.append(marker(style, cx, y(mean)));
  }
  return group;
}

/** @type {number | null} */
let pointerX = null;

/** @type {(curves: Curves, hidden: Set<string>) => void} */
function drawChart(curves, hidden) {
  const [chart, hover] = [byId("chart"), byId("hover")];
  const { width, height } = chart.getBoundingClientRect();
  const shown = [...curves.series.entries()].filter(([, series]) => !hidden.has(series.name));
  const dots = shown.flatMap(([, series]) => series.dots);
  chart.replaceChildren();
  chart.onpointermove = chart.onpointerdown = null;
  hover.hidden = true;
  if (dots.length === 0) {
    const hasResults = curves.series.some((series) => series.dots.length > 0);
    const words = hasResults ? "Choose an algorithm" : "No values to draw";
    chart.append(svg("text", { x: width / 2, y: height / 2, "text-anchor": "middle", fill: "#5c6670" }, words));
    return;
  }
  const yTicks = curves.y_scale.ticks;
  const left = 30 + CHARACTER_PX * Math.max(...yTicks.map(([, label]) => label.length));
  const [right, top, bottom] = [width - 8, 10, height - 44];
  const y = placing(curves.y_scale, bottom, top);
  const x = horizontalScale(curves, left, right);
  for (const [tick, label] of yTicks) {
    chart.append(svg("path", { d: `M${left} ${y(tick)}H${right}`, stroke: "#e4e8ec" }));
    chart.append(svg("text", { x: left - 6, y: y(tick) + 4, "text-anchor": "end" }, label));
  }
  for (const [place, label] of x.ticks) {
    chart.append(svg("path", { d: `M${place} ${bottom}v5`, stroke: "#5c6670" }));
    chart.append(svg("text", { x: place, y: bottom + 18, "text-anchor": "middle" }, label));
  }
  const xTitle = curves.axes.find((axis) => axis.name === curves.x)?.title ?? "";
  const yTitle = curves.results.find((result) => result.name === curves.result).title;
  const broadestLast = [...shown].sort(([, one], [, other]) => one.style.weight - other.style.weight);
  const drawn = broadestLast.map(([index, series]) => drawSeries(series, index, curves, x, y));
  const guide = svg("path", { stroke: "#aab2ba" });
  chart.setAttribute("aria-label", xTitle ? `${yTitle} over ${xTitle}` : yTitle);
  chart.append(
    svg("path", { d: `M${left} ${top}V${bottom}H${right}`, stroke: "#5c6670", fill: "none" }),
    svg("text", { x: (left + right) / 2, y: height - 6, "text-anchor": "middle" }, xTitle),
    svg("text", { transform: `translate(12 ${(top + bottom) / 2}) rotate(-90)`, "text-anchor": "middle" }, yTitle),
    guide,
    // An inner picture cuts off the intervals that reach past the scale.
    svg("svg", { y: top, width, height: bottom - top, viewBox: `0 ${top} ${width} ${bottom - top}` }, ...drawn),
  );
  const point = (/** @type {number | null} */ at) => {
    pointerX = at;
    hover.hidden = at === null;
    guide.setAttribute("d", "");
    if (at === null) return;
    const distance = (/** @type {string} */ level) => Math.abs(x.place(level) - at);
    const level = curves.levels.reduce((best, next) => (distance(next) < distance(best) ? next : best), curves.levels[0]);
    hover.replaceChildren(html("b", {}, xTitle && `${xTitle}: ${level}`), ...valuesAt(level, shown));
    guide.setAttribute("d", `M${x.place(level)} ${top}V${bottom}`);
    const isHigh = dots.some((dot) => (dot.x === null || dot.x === level) && y(dot.mean) < (top + bottom) / 2);
    hover.style.left = "0";
    hover.style.top = `${isHigh ? Math.max(top, bottom - hover.offsetHeight - 8) : top}px`;
    const beside = x.place(level) > width / 2 ? x.place(level) - hover.offsetWidth - 12 : x.place(level) + 12;
    hover.style.left = `${Math.max(0, Math.min(beside, width - hover.offsetWidth))}px`;
  };
  chart.onpointermove = chart.onpointerdown = (event) => point(event.clientX - chart.getBoundingClientRect().left);
  chart.onpointerleave = (event) => point(event.pointerType === "touch" ? pointerX : null);
  point(pointerX);
}

/** @type {(level: string, shown: [number, Series][]) => HTMLElement[]} */
function valuesAt(level, shown) {
  const lines = shown.flatMap(([, { name, style, dots }]) =>
    dots
      .filter((dot) => dot.x === null || dot.x === level)
      .map((dot) => html("div", {}, swatch(style), `${name}: ${estimateText(dot)}${dot.along && ` at ${dot.along}`}`)),
  );
  const more = lines.splice(MOST_HOVER_LINES).length;
  return more ? [...lines, html("div", {}, `and ${more} more`)] : lines;
}
