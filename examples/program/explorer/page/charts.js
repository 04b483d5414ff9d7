// The charts. Only fixed labels and numbers reach the chart library, which writes them as markup.
import { create, element } from "./model.js";

/** @type {any} */
const Dygraph = /** @type {any} */ (window).Dygraph;

/** @type {Record<string, {label: string, colour: string}>} */
export const METHODS = {
  mmse: { label: "MMSE", colour: "#1259a6" },
  map: { label: "MAP", colour: "#8250df" },
  lmmse: { label: "LMMSE", colour: "#a67c00" },
  tv: { label: "TV", colour: "#cf222e" },
  log: { label: "Log", colour: "#1a8a4a" },
};
const PLAIN = { legend: "never", gridLineColor: "#e8ebef", axisLineColor: "#9aa4af", highlightCircleSize: 2 };

/** Dates are drawn from milliseconds since 1970. @param {any} data @param {number} time @returns {number} */
export function position(data, time) {
  if (data.unit === "months") return Date.UTC(1970, time);
  if (data.unit === "seconds") return (data.origin_day * 86400 + time) * 1000;
  return data.unit === "days" ? time * 864e5 : time;
}

export class Charts {
  /** @param {(row: number) => void} picked */
  constructor(picked) {
    this.picked = picked;
    /** @type {any} */ this.signal = null;
    /** @type {any} */ this.jumps = null;
    /** @type {any[]} */ this.parts = [];
    /** @type {any} */ this.density = null;
    /** @type {number[]} Rows in order of time. */ this.order = [];
    /** @type {number[] | null} */ this.range = null;
    /** @type {number[]} The events' places on the horizontal axis. */ this.marks = [];
  }

  /** Draws a line through the signal at each. @param {number[]} marks */
  mark(marks) {
    this.marks = marks;
    this.signal?.updateOptions({});
  }

  /** @param {number[] | null} range Of the horizontal axis; null for all of it. */
  zoom(range) {
    this.range = range;
    for (const chart of [this.signal, this.jumps, ...this.parts]) chart?.updateOptions({ dateWindow: range });
  }

  /** @param {any} data @param {Record<string, any>} results */
  show(data, results) {
    const rows = data.time.map((/** @type {number} */ _, /** @type {number} */ row) => row);
    this.order = rows.sort((/** @type {number} */ a, /** @type {number} */ b) => data.time[a] - data.time[b]);
    const x = (/** @type {number} */ row) => (data.unit ? new Date(position(data, data.time[row])) : data.time[row]);
    const bare = (/** @type {number | null} */ value) => (value == null ? null : [value, value, value]);
    const shown = Object.keys(METHODS).filter((method) => results[method]?.estimate).reverse();
    const cell = (/** @type {any} */ result, /** @type {number} */ row) =>
      result.lower.length ? [result.lower[row], result.estimate[row], result.upper[row]] : bare(result.estimate[row]);
    const common = {
      ...PLAIN,
      labelsUTC: true,
      dateWindow: this.range,
      zoomCallback: (/** @type {number} */ from, /** @type {number} */ to) => this.zoom([from, to]),
      clickCallback: (/** @type {Event} */ _, /** @type {number} */ __, /** @type {any[]} */ points) =>
        points.length && this.picked(this.order[points[0].idx]),
    };
    this.signal?.destroy();
    this.signal = new Dygraph(
      element("signal"),
      this.order.map((row) => [x(row), bare(data.value[row]), bare(data.truth[row]), ...shown.map((m) => cell(results[m], row))]),
      {
        ...common,
        underlayCallback: (/** @type {CanvasRenderingContext2D} */ canvas, /** @type {any} */ area, /** @type {any} */ chart) => {
          canvas.fillStyle = "#d9630a66";
          for (const mark of this.marks) canvas.fillRect(chart.toDomXCoord(mark), area.y, 1, area.h);
        },
        customBars: true,
        fillAlpha: 0.25,
        strokeWidth: 1.5,
        labels: ["time", "data", "truth", ...shown],
        colors: ["#9aa4af", "#1f2328", ...shown.map((method) => METHODS[method].colour)],
        axes: { y: { axisLabelWidth: 68, sigFigs: null, digitsAfterDecimal: 6, maxNumberWidth: 8 } },
        series: { data: { strokeWidth: 0, drawPoints: true, pointSize: 1.3 }, truth: { strokeWidth: 0.8 } },
      },
    );
    const jump = results.mmse?.jump ?? [];
    this.jumps?.destroy();
    element("jumps").hidden = !jump.length;
    this.jumps = jump.length
      ? new Dygraph(element("jumps"), this.order.map((row) => [x(row), jump[row]]), {
          ...common,
          labels: ["time", "jump"],
          colors: ["#d9630a"],
          fillGraph: true,
          valueRange: [0, 1.15],
          axes: { x: { drawAxis: false }, y: { axisLabelWidth: 68, ticker: () => [{ v: 0, label: "0" }, { v: 1, label: "P(jump) 1" }] } },
        })
      : null;
    for (const chart of this.parts) chart.destroy();
    element("part-charts").replaceChildren();
    this.parts = (results.mmse?.parts ?? []).map((/** @type {any} */ { name, mean }) => {
      const frame = create("div", { className: "part-chart" });
      element("part-charts").append(create("p", { className: "hint" }, name), frame);
      return new Dygraph(frame, this.order.map((row) => [x(row), mean[row]]), {
        ...common,
        labels: ["time", "part"],
        colors: [METHODS.mmse.colour],
        axes: { x: { drawAxis: false }, y: { axisLabelWidth: 68 } },
      });
    });
  }

  /** @param {{value: number[], density: number[]} | null} table */
  showDensity(table) {
    this.density?.destroy();
    this.density = null;
    if (!table) return;
    const peak = table.density.reduce((a, b) => Math.max(a, b), 0);
    const visible = table.density.map((height) => height > 1e-3 * peak);
    const points = table.value.map((value, k) => [value, table.density[k]]);
    this.density = new Dygraph(element("density"), points.slice(visible.indexOf(true), visible.lastIndexOf(true) + 1), {
      ...PLAIN,
      labels: ["value", "density"],
      colors: [METHODS.mmse.colour],
      fillGraph: true,
      includeZero: true,
      axes: { y: { drawAxis: false } },
    });
  }
}
