// Search, sort and plot the edges. Names only ever enter the page as text nodes.
const PAGE = 15;
const COLOURS = ["#2166ac", "#b2182b", "#1b7837", "#b35806", "#762a83", "#56606a"];
const HEADINGS = { qvalue: "q-value", target_qvalue: "target's q", in_prior: "in prior", same_locus: "same locus" };
const FILTERS = { score: "Score at least", stability: "Stability at least", qvalue: "q-value at most" };

function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function shape(tag, attributes, ...children) {
  const node = document.createElementNS(document.querySelector("svg").namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

function correlation(xs, ys) {
  const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
  const [x, y] = [xs, ys].map((values) => { const centre = mean(values); return values.map((value) => value - centre); });
  const dot = (first, second) => mean(first.map((value, at) => value * second[at]));
  return dot(x, y) / Math.sqrt(dot(x, x) * dot(y, y));
}

function scatter(label, colour, across, up) {
  const r = correlation(across.levels, up.levels);
  const text = (x, y, anchor, words, more = {}) => shape("text", { x, y, "text-anchor": anchor, ...more }, words);
  const number = (value) => String(Number(value.toPrecision(3)));
  const points = across.levels.map((x, at) => shape("circle", { cx: 52 + x, cy: 263 - up.levels[at], r: 2.6 }));
  const plot = shape("svg", { viewBox: "0 0 320 310", role: "img", "aria-label": `${up.name} against ${across.name}` },
    shape("path", { d: "M46 2V269H315", fill: "none", stroke: "#56606a" }),
    shape("g", { fill: colour, "fill-opacity": 0.45 }, ...points),
    text(52, 284, "start", number(across.range[0])), text(310, 284, "end", number(across.range[1])),
    text(42, 266, "end", number(up.range[0])), text(42, 14, "end", number(up.range[1])),
    text(180, 302, "middle", across.name), text(-135, 24, "middle", up.name, { transform: "rotate(-90)" }));
  const caption = `${label}: n = ${points.length}` + (Number.isFinite(r) ? `, r = ${r.toFixed(2)}` : "");
  return element("figure", {}, element("figcaption", {}, caption), plot);
}

function plotter(data, panel) {
  const { plots, genes } = data;
  const bytes = plots && atob(plots.levels);
  return (regulator, target) => {
    if (!plots) return;
    const [from, to] = [regulator, target].map((gene) => plots.genes.indexOf(gene));
    panel.replaceChildren(element("h4", {}, `${genes[regulator]} → ${genes[target]}`));
    if (from < 0 || to < 0) {
      panel.append(element("p", {}, "To stay small, this page holds the samples of its strongest edges only. Draw this one with dg.pl.edge."));
      return;
    }
    const total = bytes.length / plots.ranges.length;
    const column = plots.asRegulator[from];
    let start = 0;
    panel.append(element("div", { className: "plots" }, ...plots.groups.map(([label, count], group) => {
      const axis = (at, name) => ({
        name, range: plots.ranges[at], levels: Array.from({ length: count }, (_, row) => bytes.charCodeAt(at * total + start + row)),
      });
      const axes = [axis(column, genes[regulator] + (column === from ? "" : " activity")), axis(to, genes[target])];
      start += count;
      return scatter(label, COLOURS[group % COLOURS.length], ...axes);
    })));
    if (plots.thinned) panel.append(element("p", { className: "quiet" }, "Large groups are shown by a random part of their samples."));
    panel.scrollIntoView({ block: "nearest" });
  };
}

function cell(value) {
  if (typeof value === "string" && value.length > 12) return element("td", {}, element("span", { className: "name" }, value));
  return element("td", {}, typeof value === "boolean" ? (value ? "yes" : "no") : String(value));
}

function edgeTable(title, source, keep, genes, limits, plot) {
  const columns = Object.fromEntries(source.columns);
  const names = Object.keys(columns);
  const isGene = (name) => name === "regulator" || name === "target";
  const value = (name, row) => (isGene(name) ? genes[columns[name][row]] : columns[name][row]);
  const node = element("div", { className: "edges" });
  let [sortedBy, sign, shown] = ["score", -1, PAGE];

  const passes = (row) => keep(columns.regulator[row], columns.target[row]) && limits.every(([name, limit]) =>
    !(name in columns) || (name === "qvalue" ? columns[name][row] <= limit : columns[name][row] >= limit));
  const rows = columns.score.map((_, row) => row).filter(passes);

  function sortBy(name) {
    sign = name === sortedBy ? -sign : isGene(name) || name.endsWith("qvalue") ? 1 : -1;
    sortedBy = name;
    rows.sort((a, b) => sign * (value(name, a) > value(name, b) ? 1 : value(name, a) < value(name, b) ? -1 : 0));
    draw();
  }

  function line(row) {
    const cells = names.map((name) => cell(value(name, row)));
    const show = () => plot(columns.regulator[row], columns.target[row]);
    return element("tr", { tabIndex: 0, onclick: show, onkeydown: (event) => event.key === "Enter" && show() }, ...cells);
  }

  function draw() {
    const heads = names.map((name) => element("th", { ariaSort: name !== sortedBy ? "none" : sign > 0 ? "ascending" : "descending" },
      element("button", { onclick: () => sortBy(name) }, HEADINGS[name] ?? name)));
    const table = element("table", {}, element("thead", {}, element("tr", {}, ...heads)), element("tbody", {}, ...rows.slice(0, shown).map(line)));
    node.replaceChildren(element("h4", {}, `${title} (${rows.length.toLocaleString("en")})`));
    if (rows.length) node.append(element("div", { className: "scroll" }, table));
    if (rows.length > shown) node.append(element("button", { className: "more", onclick: () => { shown *= 3; draw(); } }, "Show more"));
  }

  draw();
  return node;
}

function explore(section) {
  const data = JSON.parse(section.querySelector("script").textContent);
  const { genes, tables } = data;
  const search = element("input", { type: "search", placeholder: "all genes", autocomplete: "off" });
  const suggestions = element("datalist", { id: `${section.id}-genes` });
  search.setAttribute("list", suggestions.id);
  const offered = Object.keys(FILTERS).filter((name) => Object.values(tables).some((table) => table.columns.some(([own]) => own === name)));
  const boxes = offered.map((name) => element("input", { type: "number", name, min: 0, step: "any" }));
  const results = element("div");
  const panel = element("div", { className: "panel", ariaLive: "polite" }, element("p", { className: "quiet" }, data.plots ? "Click an edge to see its samples." : "This page holds no sample's values."));
  const plot = plotter(data, panel);
  const folded = genes.map((gene) => gene.toLowerCase());

  function update() {
    const typed = search.value.trim();
    const gene = genes.includes(typed) ? genes.indexOf(typed) : folded.indexOf(typed.toLowerCase());
    const near = typed ? genes.filter((_, at) => folded[at].startsWith(typed.toLowerCase())).slice(0, 12) : [];
    suggestions.replaceChildren(...near.map((value) => element("option", { value })));
    if (typed && gene < 0) {
      const hint = near.length ? ` Genes that begin so: ${near.join(", ")}.` : "";
      results.replaceChildren(element("p", {}, `No modelled gene is called ${typed}.${hint}`));
      return;
    }
    const limits = boxes.filter((box) => box.value !== "").map((box) => [box.name, box.valueAsNumber]);
    const views = typed
      ? [[`Regulators of ${genes[gene]}`, "drift", (_, to) => to === gene], [`Targets of ${genes[gene]}`, "drift", (from) => from === gene],
        [`Changes at ${genes[gene]}`, "perturbation", (from, to) => from === gene || to === gene]]
      : [["Changes", "perturbation", () => true], ["Edges of the network", "drift", () => true]];
    results.replaceChildren(...views.filter(([, key]) => key in tables).map(([title, key, keep]) => edgeTable(title, tables[key], keep, genes, limits, plot)));
  }

  const labels = [["Gene", search], ...boxes.map((box) => [FILTERS[box.name], box])].map(([words, input]) => element("label", {}, words, input));
  section.querySelector(".fixed").replaceWith(
    element("div", { className: "controls", oninput: update }, ...labels, suggestions), element("div", { className: "pair wide" }, results, panel));
  update();
}

document.querySelectorAll(".explorer").forEach(explore);
