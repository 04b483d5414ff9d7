// The model's controls. They hold it in the form of a model file.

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
  /** @param {any} catalogue The library's table. @param {() => void} changed @param {(kind: string) => void} switched */
  constructor(catalogue, changed, switched) {
    this.catalogue = catalogue;
    this.changed = changed;
    this.switched = switched;
    /** @type {any} */
    this.model = { format: 1, law: {}, noise: {}, poles: ["0"], level: 0 };
    /** @param {string} part @param {string} id @param {any[]} entries @param {string} first */
    const bind = (part, id, entries, first) => {
      element(id).replaceChildren(...entries.map(({ title, example }) => new Option(title, example.name)));
      element(id).value = first;
      const choose = () => (this.model[part] = { ...entries[element(id).selectedIndex].example });
      choose();
      element(id).onchange = () => {
        choose();
        this.set(this.model);
        changed();
      };
    };
    bind("law", "law", catalogue.laws, "poisson");
    bind("noise", "noise-law", catalogue.noises, "gaussian");
    element("poles").onchange = () => {
      this.model.poles = element("poles").value.split(",");
      delete this.model.start;
      changed();
    };
    this.set(this.model);
  }

  /** @param {any} model */
  set({ law, noise, poles, level, start, parts = [] }) {
    this.model = { format: 3, law, noise, poles, level, start, parts };
    element("parts").replaceChildren(...this.catalogue.parts.filter((/** @type {any} */ part) => part.example).map((/** @type {any} */ part) => this.partSwitch(part)));
    element("law").value = law.name;
    element("noise-law").value = noise.name;
    element("poles").value = poles.join(",");
    for (const part of ["law", "noise"]) {
      const names = Object.keys(this.model[part]).filter((name) => typeof this.model[part][name] === "number" && this.model[part][name] > 0);
      element(`${part}-parameters`).replaceChildren(...names.map((name) => this.slider(this.model[part], name)));
    }
  }

  /** @param {any} entry @returns {HTMLElement} */
  partSwitch({ kind, example }) {
    const others = () => this.model.parts.filter((/** @type {any} */ part) => part.kind !== kind);
    const box = create("input", { type: "checkbox", name: `part-${kind}`, checked: others().length < this.model.parts.length });
    box.onchange = () => {
      this.model.parts = box.checked ? [...others(), example] : others();
      this.switched(kind);
    };
    return create("label", { className: "switch" }, box, kind === "red" ? " correlated noise" : ` ${kind}`);
  }

  /** @param {Record<string, number>} values @param {string} name @returns {HTMLElement} */
  slider(values, name) {
    // A slider spans a factor of 30 about its value, within the range of a pure number.
    const [least, most] = this.catalogue.ranges[name] ?? [0, Infinity];
    const [min, max] = [Math.max(least, values[name] / 30), Math.min(most, values[name] * 30)].map(Math.log);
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
