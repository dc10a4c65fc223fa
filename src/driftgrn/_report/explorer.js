// Search, sort and plot the edges. Names only ever enter the page as text nodes.
//
// Each explorer section holds these data as JSON, which _explorer.py writes. A gene is an index into `genes`.
//
//   genes          The modelled genes' symbols.
//   tables         For "drift" and any "perturbation", its `columns` as pairs of a name and a list of values.
//   plots          The samples behind the strongest edges, or null if the page holds none. Its variables are some
//                  genes' expression, followed by any activities.
//     genes        The gene of each of the first variables.
//     asRegulator  For each of those genes, the variable that stands for it as a regulator.
//     ranges       Each variable's lowest and highest value.
//     groups       Each group's label and number of samples.
//     levels       In base64, one byte for each variable and sample, from 0 at the lowest value to 255 at the highest.
//                  The bytes run variable by variable, and within a variable group by group.
//     thinned      Whether a large group is shown by a random part of its samples.

const FIRST_ROWS = 15; // A table shows this many rows at first.
const GROWTH = 3; // Each click on "Show more" shows this many times as many rows.
const MOST_SUGGESTIONS = 12;
const LONGEST_UNBROKEN = 12; // A longer name may be broken, so that the last columns stay in view.
const GROUP_COLOURS = ["#2166ac", "#b2182b", "#1b7837", "#b35806", "#762a83", "#56606a"];
const HEADINGS = {
  qvalue: "q-value",
  target_qvalue: "target's q",
  reference_weight: "before",
  in_prior: "in prior",
  same_locus: "same locus",
};
const LIMIT_LABELS = { score: "Score at least", stability: "Stability at least", qvalue: "q-value at most" };

// A plot is 320 by 310 units, with y running downwards. A level is one unit, and level 0 lies here.
const ORIGIN = { x: 52, y: 263 };

function htmlElement(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function svgElement(tag, attributes, ...children) {
  const namespace = document.querySelector("svg").namespaceURI;
  const node = document.createElementNS(namespace, tag);
  for (const [name, value] of Object.entries(attributes)) {
    node.setAttribute(name, value);
  }
  node.append(...children);
  return node;
}

// The plots of one edge.

function mean(values) {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}

function covariance(xs, ys) {
  const meanX = mean(xs);
  const meanY = mean(ys);
  return mean(xs.map((x, sample) => (x - meanX) * (ys[sample] - meanY)));
}

function correlation(xs, ys) {
  return covariance(xs, ys) / Math.sqrt(covariance(xs, xs) * covariance(ys, ys));
}

function svgText(x, y, anchor, words, attributes = {}) {
  return svgElement("text", { x, y, "text-anchor": anchor, ...attributes }, words);
}

function threeDigits(value) {
  return String(Number(value.toPrecision(3)));
}

// One group's samples. Each axis has a name, the range of its values, and a level for each sample.
function scatterPlot(groupLabel, colour, xAxis, yAxis) {
  const points = xAxis.levels.map((level, sample) =>
    svgElement("circle", { cx: ORIGIN.x + level, cy: ORIGIN.y - yAxis.levels[sample], r: 2.6 }),
  );
  const [lowestX, highestX] = xAxis.range;
  const [lowestY, highestY] = yAxis.range;
  const plot = svgElement(
    "svg",
    { viewBox: "0 0 320 310", role: "img", "aria-label": `${yAxis.name} against ${xAxis.name}` },
    svgElement("path", { d: "M46 2V269H315", fill: "none", stroke: "#56606a" }), // These are the two axes.
    svgElement("g", { fill: colour, "fill-opacity": 0.45 }, ...points),
    svgText(52, 284, "start", threeDigits(lowestX)),
    svgText(310, 284, "end", threeDigits(highestX)),
    svgText(42, 266, "end", threeDigits(lowestY)),
    svgText(42, 14, "end", threeDigits(highestY)),
    svgText(180, 302, "middle", xAxis.name),
    svgText(-135, 24, "middle", yAxis.name, { transform: "rotate(-90)" }),
  );
  let caption = `${groupLabel}: n = ${points.length}`;
  const r = correlation(xAxis.levels, yAxis.levels);
  if (Number.isFinite(r)) {
    caption += `, r = ${r.toFixed(2)}`;
  }
  return htmlElement("figure", {}, htmlElement("figcaption", {}, caption), plot);
}

// The panel beside the tables, which plots the edge that was clicked.
class PlotPanel {
  constructor(genes, plots) {
    this.genes = genes;
    this.plots = plots;
    this.bytes = plots ? atob(plots.levels) : "";
    const hint = plots ? "Click an edge to see its samples." : "This page holds no sample's values.";
    const paragraph = htmlElement("p", { className: "quiet" }, hint);
    this.node = htmlElement("div", { className: "panel", ariaLive: "polite" }, paragraph);
  }

  show(regulator, target) {
    if (!this.plots) return;
    this.node.replaceChildren(htmlElement("h4", {}, `${this.genes[regulator]} → ${this.genes[target]}`));
    if (!this.plots.genes.includes(regulator) || !this.plots.genes.includes(target)) {
      const apology =
        "To stay small, this page holds the samples of its strongest edges only. Draw this one with dg.pl.edge.";
      this.node.append(htmlElement("p", {}, apology));
      return;
    }
    this.node.append(htmlElement("div", { className: "plots" }, ...this.plotsByGroup(regulator, target)));
    if (this.plots.thinned) {
      const note = "Large groups are shown by a random part of their samples.";
      this.node.append(htmlElement("p", { className: "quiet" }, note));
    }
    this.node.scrollIntoView({ block: "nearest" });
  }

  plotsByGroup(regulator, target) {
    const regulatorExpression = this.plots.genes.indexOf(regulator);
    const xVariable = this.plots.asRegulator[regulatorExpression];
    const yVariable = this.plots.genes.indexOf(target);
    const isActivity = xVariable !== regulatorExpression;
    const xName = isActivity ? `${this.genes[regulator]} activity` : this.genes[regulator];
    const figures = [];
    let firstSample = 0;
    for (const [group, [label, nSamples]] of this.plots.groups.entries()) {
      const xAxis = this.axis(xName, xVariable, firstSample, nSamples);
      const yAxis = this.axis(this.genes[target], yVariable, firstSample, nSamples);
      figures.push(scatterPlot(label, GROUP_COLOURS[group % GROUP_COLOURS.length], xAxis, yAxis));
      firstSample += nSamples;
    }
    return figures;
  }

  axis(name, variable, firstSample, nSamples) {
    const samplesPerVariable = this.bytes.length / this.plots.ranges.length;
    const firstByte = variable * samplesPerVariable + firstSample;
    const levels = Array.from({ length: nSamples }, (_, sample) => this.bytes.charCodeAt(firstByte + sample));
    return { name, range: this.plots.ranges[variable], levels };
  }
}

// The tables of edges.

function holdsGenes(columnName) {
  return columnName === "regulator" || columnName === "target";
}

function compare(first, second) {
  if (first > second) return 1;
  if (first < second) return -1;
  return 0;
}

function tableCell(value) {
  if (typeof value === "boolean") {
    return htmlElement("td", {}, value ? "yes" : "no");
  }
  if (typeof value === "string" && value.length > LONGEST_UNBROKEN) {
    return htmlElement("td", {}, htmlElement("span", { className: "name" }, value));
  }
  return htmlElement("td", {}, String(value));
}

// A limit does not apply to a table that lacks its column.
function meetsLimit(columns, row, limit) {
  if (!(limit.name in columns)) return true;
  const value = columns[limit.name][row];
  return limit.name === "qvalue" ? value <= limit.value : value >= limit.value;
}

// The numbers of the rows that a view includes and that meet every limit.
function matchingRows(columns, view, limits) {
  return [...columns.score.keys()]
    .filter((row) => view.includes(columns.regulator[row], columns.target[row]))
    .filter((row) => limits.every((limit) => meetsLimit(columns, row, limit)));
}

// Some rows of a table, which come with the highest score first and can be sorted by any column.
class EdgeTable {
  constructor(title, columns, rows, genes, panel) {
    this.title = title;
    this.columns = columns;
    this.rows = rows;
    this.genes = genes;
    this.panel = panel;
    this.sortedBy = "score";
    this.ascending = false;
    this.nShown = FIRST_ROWS;
    this.node = htmlElement("div", { className: "edges" });
    this.draw();
  }

  value(name, row) {
    const stored = this.columns[name][row];
    return holdsGenes(name) ? this.genes[stored] : stored;
  }

  // A first click puts the best rows first, and a second one reverses them.
  sortBy(name) {
    const smallestFirst = holdsGenes(name) || name.endsWith("qvalue");
    this.ascending = name === this.sortedBy ? !this.ascending : smallestFirst;
    this.sortedBy = name;
    const direction = this.ascending ? 1 : -1;
    this.rows.sort((first, second) => direction * compare(this.value(name, first), this.value(name, second)));
    this.draw();
  }

  showMore() {
    this.nShown *= GROWTH;
    this.draw();
  }

  heading(name) {
    let ariaSort = "none";
    if (name === this.sortedBy) {
      ariaSort = this.ascending ? "ascending" : "descending";
    }
    const button = htmlElement("button", { onclick: () => this.sortBy(name) }, HEADINGS[name] ?? name);
    return htmlElement("th", { ariaSort }, button);
  }

  tableRow(row) {
    const cells = Object.keys(this.columns).map((name) => tableCell(this.value(name, row)));
    const plot = () => this.panel.show(this.columns.regulator[row], this.columns.target[row]);
    // A handler that returns false cancels the key's usual action.
    const plotOnEnter = (event) => event.key === "Enter" && plot();
    return htmlElement("tr", { tabIndex: 0, onclick: plot, onkeydown: plotOnEnter }, ...cells);
  }

  draw() {
    this.node.replaceChildren(htmlElement("h4", {}, `${this.title} (${this.rows.length.toLocaleString("en")})`));
    if (this.rows.length === 0) return;
    const headings = Object.keys(this.columns).map((name) => this.heading(name));
    const shownRows = this.rows.slice(0, this.nShown).map((row) => this.tableRow(row));
    const head = htmlElement("thead", {}, htmlElement("tr", {}, ...headings));
    const body = htmlElement("tbody", {}, ...shownRows);
    this.node.append(htmlElement("div", { className: "scroll" }, htmlElement("table", {}, head, body)));
    if (this.rows.length > this.nShown) {
      this.node.append(htmlElement("button", { className: "more", onclick: () => this.showMore() }, "Show more"));
    }
  }
}

// The controls. A view is a table's title, the tool whose edges it lists, and which of those it includes.

const VIEWS_OF_ALL_GENES = [
  { title: "Changes", tool: "perturbation", includes: () => true },
  { title: "Edges of the network", tool: "drift", includes: () => true },
];

function viewsOfGene(gene, symbol) {
  return [
    { title: `Regulators of ${symbol}`, tool: "drift", includes: (regulator, target) => target === gene },
    { title: `Targets of ${symbol}`, tool: "drift", includes: (regulator, target) => regulator === gene },
    {
      title: `Changes at ${symbol}`,
      tool: "perturbation",
      includes: (regulator, target) => regulator === gene || target === gene,
    },
  ];
}

// One cohort's search box and limits, and the tables that they choose.
class Explorer {
  constructor(section) {
    const data = JSON.parse(section.querySelector("script").textContent);
    this.genes = data.genes;
    this.lowerCaseGenes = data.genes.map((symbol) => symbol.toLowerCase());
    this.columnsByTool = {};
    for (const [tool, table] of Object.entries(data.tables)) {
      this.columnsByTool[tool] = Object.fromEntries(table.columns);
    }

    this.suggestions = htmlElement("datalist", { id: `${section.id}-genes` });
    this.searchBox = htmlElement("input", { type: "search", placeholder: "all genes", autocomplete: "off" });
    this.searchBox.setAttribute("list", this.suggestions.id);
    this.limitBoxes = Object.keys(LIMIT_LABELS)
      .filter((name) => Object.values(this.columnsByTool).some((columns) => name in columns))
      .map((name) => htmlElement("input", { type: "number", name, min: 0, step: "any" }));
    this.results = htmlElement("div");
    this.panel = new PlotPanel(data.genes, data.plots);
  }

  // Take the place of the tables that the page has for a browser without scripts.
  replace(fixedTables) {
    const controls = htmlElement(
      "div",
      { className: "controls", oninput: () => this.update() },
      htmlElement("label", {}, "Gene", this.searchBox),
      ...this.limitBoxes.map((box) => htmlElement("label", {}, LIMIT_LABELS[box.name], box)),
      this.suggestions,
    );
    fixedTables.replaceWith(controls, htmlElement("div", { className: "pair wide" }, this.results, this.panel.node));
    this.update();
  }

  // The gene that is spelt so or, failing that, in another case. It is -1 if there is none.
  findGene(typed) {
    const gene = this.genes.indexOf(typed);
    return gene >= 0 ? gene : this.lowerCaseGenes.indexOf(typed.toLowerCase());
  }

  completions(typed) {
    if (!typed) return [];
    const prefix = typed.toLowerCase();
    return this.genes.filter((_, gene) => this.lowerCaseGenes[gene].startsWith(prefix)).slice(0, MOST_SUGGESTIONS);
  }

  update() {
    const typed = this.searchBox.value.trim();
    const completions = this.completions(typed);
    this.suggestions.replaceChildren(...completions.map((value) => htmlElement("option", { value })));
    if (!typed) {
      this.showViews(VIEWS_OF_ALL_GENES);
      return;
    }
    const gene = this.findGene(typed);
    if (gene >= 0) {
      this.showViews(viewsOfGene(gene, this.genes[gene]));
      return;
    }
    let message = `No modelled gene is called ${typed}.`;
    if (completions.length > 0) {
      message += ` Genes that begin so: ${completions.join(", ")}.`;
    }
    this.results.replaceChildren(htmlElement("p", {}, message));
  }

  showViews(views) {
    const filledBoxes = this.limitBoxes.filter((box) => box.value !== "");
    const limits = filledBoxes.map((box) => ({ name: box.name, value: box.valueAsNumber }));
    const tables = [];
    for (const view of views) {
      const columns = this.columnsByTool[view.tool];
      if (columns) {
        const rows = matchingRows(columns, view, limits);
        tables.push(new EdgeTable(view.title, columns, rows, this.genes, this.panel).node);
      }
    }
    this.results.replaceChildren(...tables);
  }
}

for (const section of document.querySelectorAll(".explorer")) {
  new Explorer(section).replace(section.querySelector(".fixed"));
}
