// The model's controls. They hold it in the form of a model file.

/** @type {Record<string, Record<string, number>>} Each law's parameters, with first values. */
const LAWS = {
  poisson: { rate: 0.02, sigma: 3 },
  gaussian: { sigma: 0.3 },
  stable: { alpha: 1.2, scale: 0.1 },
  cauchy: { scale: 0.1 },
  vg: { shape: 0.05, scale: 2 },
  laplace: { scale: 0.3 },
};
/** @type {Record<string, Record<string, number>>} */
const NOISES = {
  gaussian: { sd: 1 },
  contaminated: { sd: 1, outlier_rate: 0.02, outlier_scale: 10 },
  student: { sd: 1, dof: 3 },
  counts: { sd: 0 },
  rounded: { sd: 0.3, grid: 1 },
};
/** @type {Record<string, object>} The parts that can be switched on, with values for drawing a path. */
const PARTS = {
  drift: { slope: 0.02 },
  wander: { sigma: 0.1 },
  curve: { sigma: 0.001 },
  cycle: { period: 50, sigma: 0, harmonics: [{ multiple: 1, cosine: 0, sine: 2 }] },
  decay: { rate: 0.01, sigma: 5, poles: ["-0.1"] },
  fluctuation: { sigma: 2, poles: ["-0.02"] },
  red: { sigma: 1, poles: ["-0.3"] },
};
/** @type {Record<string, [number, number]>} Other sliders span a factor of 30 about their value. */
const RANGES = { alpha: [0.3, 2], outlier_rate: [1e-4, 0.4], outlier_scale: [1, 300], dof: [1.4, 100] };

/** @param {string} id @returns {any} */
export const element = (id) => document.getElementById(id);

/** @param {string} tag @param {object} properties @param {...(Node | string)} children @returns {any} */
export function create(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

/** @param {number} value @param {number} digits @returns {number} */
export const rounded = (value, digits = 3) => Number(value.toPrecision(digits));

export class ModelControls {
  /** @param {() => void} changed @param {(kind: string) => void} switched */
  constructor(changed, switched) {
    this.changed = changed;
    this.switched = switched;
    /** @type {any} */
    this.model = { format: 1, law: {}, noise: {}, poles: ["0"], level: 0 };
    /** @param {string} part @param {string} id @param {Record<string, object>} table */
    const bind = (part, id, table) => {
      const choose = () => (this.model[part] = { name: element(id).value, ...table[element(id).value] });
      choose();
      element(id).onchange = () => {
        choose();
        this.set(this.model);
        changed();
      };
    };
    bind("law", "law", LAWS);
    bind("noise", "noise-law", NOISES);
    element("poles").onchange = () => {
      this.model.poles = element("poles").value.split(",");
      delete this.model.start;
      changed();
    };
    this.set(this.model);
  }

  /** @param {any} model */
  set({ law, noise, poles, level, start, parts = [] }) {
    this.model = { format: 2, law, noise, poles, level, start, parts };
    element("parts").replaceChildren(...Object.keys(PARTS).map((kind) => this.partSwitch(kind)));
    element("law").value = law.name;
    element("noise-law").value = noise.name;
    element("poles").value = poles.join(",");
    for (const part of ["law", "noise"]) {
      const names = Object.keys(this.model[part]).filter((name) => typeof this.model[part][name] === "number" && this.model[part][name] > 0);
      element(`${part}-parameters`).replaceChildren(...names.map((name) => this.slider(this.model[part], name)));
    }
  }

  /** @param {string} kind @returns {HTMLElement} */
  partSwitch(kind) {
    const others = () => this.model.parts.filter((/** @type {any} */ part) => part.kind !== kind);
    const box = create("input", { type: "checkbox", name: `part-${kind}`, checked: others().length < this.model.parts.length });
    box.onchange = () => {
      this.model.parts = box.checked ? [...others(), { kind, ...PARTS[kind] }] : others();
      this.switched(kind);
    };
    return create("label", { className: "switch" }, box, kind === "red" ? " correlated noise" : ` ${kind}`);
  }

  /** @param {Record<string, number>} values @param {string} name @returns {HTMLElement} */
  slider(values, name) {
    const [min, max] = (RANGES[name] ?? [values[name] / 30, values[name] * 30]).map(Math.log);
    const range = create("input", { type: "range", min, max, step: "any", name, ariaLabel: name });
    const number = create("input", { type: "number", step: "any", value: rounded(values[name], 4) });
    range.value = Math.log(values[name]);
    range.oninput = () => {
      number.value = values[name] = rounded(Math.exp(range.valueAsNumber));
      this.changed();
    };
    number.onchange = () => {
      range.value = Math.log((values[name] = number.valueAsNumber));
      this.changed();
    };
    return create("label", { className: "parameter" }, create("span", {}, name.replace("_", " ")), range, number);
  }
}
