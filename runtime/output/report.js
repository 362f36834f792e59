// Draws the report from the JSON in the page. Names enter the document only as text nodes.
"use strict";
const data = JSON.parse(document.getElementById("data").textContent);
const main = document.querySelector("main");
const CATEGORY_COLOURS = ["#1f5fa8", "#d9650b", "#1b8a5a", "#b5338a", "#7a5cc6", "#8c6d1f", "#118a9e", "#666"];

function fill(node, attributes, children) {
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
    node.append(...children.flat(Infinity).filter((child) => child !== null));
    return node;
}
const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);
// Parsed, so that the page need not spell out the namespace's address.
const SVG = new DOMParser().parseFromString("<svg>", "text/html").querySelector("svg").namespaceURI;
const svg = (tag, attributes, ...children) => fill(document.createElementNS(SVG, tag), attributes, children);

const note = (text) => html("p", { class: "note" }, text);
const distinct = (values) => [...new Set(values)];
const short = (x, digits = 4) => (typeof x === "number" ? String(Number(x.toPrecision(digits))) : (x ?? ""));
const shown = (variable, x) => (variable.labelled ? data.labels[x] : short(x));
const pairs = (flat) => Array.from({ length: flat.length / 2 }, (_, i) => [flat[2 * i], flat[2 * i + 1]]);
const extent = (values) => values.reduce(([lo, hi], x) => [Math.min(lo, x), Math.max(hi, x)], [Infinity, -Infinity]);
const categoryColour = (i) => CATEGORY_COLOURS[i % CATEGORY_COLOURS.length];
const orderedColour = (i, n) => (n < 2 ? categoryColour(0) : `hsl(${190 + (210 * i) / (n - 1)} 70% 44%)`);

function table(header, rows) {
    const row = (tag, cells) => html("tr", {}, cells.map((cell) => html(tag, {}, cell)));
    return html("table", {}, row("th", header), rows.map((cells) => row("td", cells)));
}

// Plots

function roundTicks(lo, hi, whole) {
    const rough = (hi - lo) / 5, unit = 10 ** Math.floor(Math.log10(rough));
    const step = Math.max(unit * [1, 2, 5, 10].find((m) => m * unit >= rough * 0.9), whole ? 1 : 0);
    const first = Math.ceil(lo / step - 1e-9), count = Math.floor(hi / step + 1e-9) - first + 1;
    return Array.from({ length: count }, (_, i) => [(first + i) * step, short((first + i) * step, 9)]);
}

function widened([lo, hi], margin) {
    if (!(lo <= hi)) return [0, 1];
    const flat = hi - lo <= 1e-6 * Math.max(Math.abs(lo), Math.abs(hi));
    const pad = flat ? Math.abs(lo) * 0.1 || 0.5 : (hi - lo) * margin;
    return [lo - pad, hi + pad];
}

// The part of a piece from x = lo to x = hi.
function within(piece, lo, hi) {
    const inside = [];
    piece.forEach(([x, y], i) => {
        const [x0, y0] = piece[i - 1] ?? [x, y];
        for (const edge of [lo, hi])
            if (x0 < edge && edge < x) inside.push([edge, y0 + ((y - y0) * (edge - x0)) / (x - x0)]);
        if (x >= lo && x <= hi) inside.push([x, y]);
    });
    return inside;
}

// With `steepStart` the first few percent do not set the scale.
function drawing(series, { title, xName, xMax = Infinity, yRange, xLabels, yLabels, dots, wholeX, steepStart }) {
    const width = 360, height = 240, top = 8, bottom = height - 36, right = width - 12;
    const visible = (from) => series.flatMap(({ pieces, bands = [] }) => [...pieces, ...bands])
        .flatMap((piece) => within(piece, from, xMax));
    const xs = visible(-Infinity).map(([x]) => x), [x0, x1] = widened(extent(xs), dots ? 0.04 : 0);
    const ys = visible(steepStart ? x0 + 0.03 * (x1 - x0) : -Infinity).map(([, y]) => y);
    const [y0, y1] = widened(yRange ?? extent(ys), yLabels ? 0.3 : 0.04);
    const named = (values, labels) => distinct(values).map((v) => [v, labels[v]]);
    const xTicks = xLabels ? named(xs, xLabels) : roundTicks(x0, x1, wholeX);
    const yTicks = yLabels ? named(ys, yLabels) : roundTicks(y0, y1);
    const left = Math.min(120, 12 + 6.5 * Math.max(4, ...yTicks.map(([, text]) => text.length)));
    const px = (x) => left + ((x - x0) / (x1 - x0)) * (right - left);
    const py = (y) => Math.min(1e5, bottom - ((y - y0) / (y1 - y0)) * (bottom - top));
    const path = (piece) => "M" + piece.map(([x, y]) => `${px(x).toFixed(1)},${py(y).toFixed(1)}`).join("L");
    const mark = (piece, colour) => (dots || piece.length === 1
        ? piece.map(([x, y]) => svg("circle", { cx: px(x), cy: py(y), r: 2, fill: colour }))
        : svg("path", { class: "curve", d: path(piece), fill: "none", stroke: colour, "stroke-width": 1.5 }));
    // Lines at the same label lie side by side, so that none hides another.
    const dodge = (i) => (yLabels ? 4 * (i - (series.length - 1) / 2) : 0);
    const marks = series.map(({ colour, pieces, bands = [] }, i) => svg("g", { transform: `translate(0 ${dodge(i)})` },
        bands.map((band) => svg("path", { d: path(band), fill: colour, opacity: 0.15 })),
        pieces.map((piece) => within(piece, x0, x1)).filter((piece) => piece.length)
            .map((piece) => mark(piece, colour))));
    const area = { x: left, y: top, width: right - left, height: bottom - top };
    return svg("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": `${title} against ${xName}` },
        yTicks.map(([y, text]) => [
            svg("path", { d: `M${left},${py(y)}H${right}`, stroke: "#e8ebee" }),
            svg("text", { x: left - 6, y: py(y) + 4, "text-anchor": "end" }, text)]),
        xTicks.map(([x, text]) => [
            svg("path", { d: `M${px(x)},${bottom}v4`, stroke: "#8a949e" }),
            svg("text", { x: px(x), y: bottom + 16, "text-anchor": "middle" }, text)]),
        svg("path", { d: `M${left},${bottom}H${right}`, stroke: "#8a949e" }),
        svg("text", { x: (left + right) / 2, y: height - 4, "text-anchor": "middle" }, xName),
        svg("svg", { ...area, viewBox: Object.values(area).join(" ") }, marks));
}

// Each series is {name, colour, pieces, bands, hidden}. A click on its name hides or shows it.
function plot({ series, ...layout }) {
    const draw = () => drawing(series.filter(({ hidden }) => !hidden), layout);
    const figure = html("figure", {}, html("figcaption", {}, layout.title), draw());
    const key = (one) => {
        const button = html("button", { "aria-pressed": !one.hidden },
            html("i", { style: `background:${one.colour}` }), one.name);
        button.addEventListener("click", () => {
            one.hidden = !one.hidden;
            button.setAttribute("aria-pressed", !one.hidden);
            figure.querySelector("svg").replaceWith(draw());
        });
        return button;
    };
    return fill(figure, {}, series.length > 1 ? [html("div", { class: "legend" }, series.map(key))] : []);
}

const plots = (figures) => html("div", { class: "plots" }, figures);

function menu(label, texts, selected, choose) {
    if (texts.length < 2) return null;
    const select = html("select", {}, texts.map((text) => html("option", {}, text)));
    select.selectedIndex = selected;
    select.addEventListener("change", () => choose(select.selectedIndex));
    return html("label", {}, label, select);
}

// The stage graph

function periodsOf(era) {
    if (data.stationary && era.last === data.periods - 1) return era.first ? `from period ${era.first} on` : "for ever";
    return era.first === era.last ? `period ${era.first}` : `periods ${era.first} to ${era.last}`;
}

function graphOf(era, index) {
    const names = (stage, state) => stage.variables.filter((v) => v.state === state).map((v) => v.name);
    const nodes = era.stages.map((stage) => {
        const chosen = distinct([...names(stage, 0), ...(stage.selector ? [stage.selector] : [])]);
        const lines = [stage.name, names(stage, 1).join(", "), chosen.length ? `chooses ${chosen.join(", ")}` : ""];
        return { lines: lines.filter((line) => line), column: 0 };
    });
    const repeats = era.last > era.first || (data.stationary && era.last === data.periods - 1);
    const ends = new Map(), edges = new Map();
    era.stages.forEach((stage, s) => stage.exits.forEach(({ branch, leaves, targets }) => {
        const target = targets[repeats ? 0 : 1], later = repeats ? era : data.eras[index + 1];
        let to = nodes[target];
        if (leaves || !to) {
            const name = later?.stages[target]?.name, lines = name ? [name, "next period"] : ["end"];
            to = ends.get(name) ?? ends.set(name, { lines, outside: true }).get(name);
        } else to.column = Math.max(to.column, nodes[s].column + 1);
        edges.set(`${s} ${branch}`, { from: nodes[s], to, label: stage.branches[branch] ?? "" });
    }));
    const columns = Math.max(...nodes.map((node) => node.column)) + 2;
    for (const end of ends.values()) nodes.push(Object.assign(end, { column: columns - 1 }));
    // An edge that skips a column takes a row in it, and so passes between the boxes.
    for (const edge of edges.values()) {
        edge.via = [];
        for (let column = edge.from.column + 1; column < edge.to.column; column++) edge.via.push({ column, lines: [] });
        nodes.splice(nodes.indexOf(edge.to), 0, ...edge.via);
    }
    return { nodes, edges: [...edges.values()], columns };
}

function stageGraph(era, index) {
    const { nodes, edges, columns } = graphOf(era, index);
    const inColumn = (column) => nodes.filter((node) => node.column === column);
    const height = 76 * Math.max(...nodes.map((node) => inColumn(node.column).length));
    const gap = 50 + 6 * Math.max(...edges.map((edge) => edge.label.length));
    const meanY = (node) => {
        const routes = edges.map((edge) => [edge.from, ...edge.via, edge.to]);
        const before = routes.map((route) => route[route.indexOf(node) - 1]).filter((other) => other);
        return before.reduce((sum, other) => sum + other.y, 0) / (before.length || 1);
    };
    let x = 2;
    for (let column = 0; column < columns; column++) {
        const members = inColumn(column).sort((a, b) => meanY(a) - meanY(b));
        const width = 28 + 7.5 * Math.max(6, ...members.flatMap((node) => node.lines.map((line) => line.length)));
        members.forEach((node, row) => Object.assign(node, { x, width, y: (height * (row + 0.5)) / members.length }));
        x += width + gap;
    }
    const arrows = edges.map(({ from, via, to, label }) => {
        let d = `M${from.x + from.width},${from.y}`, last = from;
        for (const node of [...via, to]) {
            const middle = node.x - gap / 2;
            d += `C${middle},${last.y} ${middle},${node.y} ${node.x},${node.y}h${node === to ? 0 : node.width}`;
            last = node;
        }
        const first = via[0] ?? to;
        const twins = edges.filter((edge) => edge.from === from && (edge.via[0] ?? edge.to) === first);
        return [svg("path", { d, fill: "none", stroke: "#8a949e", "stroke-width": 1.4 }),
            svg("path", { d: `M${to.x},${to.y}l-8,-4v8z`, fill: "#8a949e" }),
            svg("text", { class: "label", x: first.x - gap / 2, "text-anchor": "middle",
                y: (from.y + first.y) / 2 + 4 + 13 * twins.findIndex((edge) => edge.label === label) }, label)];
    });
    const boxes = nodes.filter((node) => node.lines.length).map(({ x, y, width, lines, outside }) => [
        svg("rect", { x, y: y - 29, width, height: 58, rx: 7, fill: outside ? "#fff" : "#eef4fb",
            stroke: outside ? "#8a949e" : "#1f5fa8", "stroke-dasharray": outside ? "4 3" : "none" }),
        lines.map((line, i) => svg("text", { class: i ? "" : "name", x: x + width / 2, "text-anchor": "middle",
            y: y + 4 + 15 * (i - (lines.length - 1) / 2) }, line))]);
    return [html("h3", {}, `${era.name}, ${periodsOf(era)}`),
        html("div", { class: "graph" }, svg("svg", { width: x - gap + 2, height }, arrows, boxes))];
}

// Policies and values

// The ways in which a stage's lines differ: the period, and each state that is held.
function dimensionsOf(stage, lines) {
    const states = stage.variables.filter((variable) => variable.state);
    return [{ name: "period", of: (line) => line.period, show: String },
        ...states.map((state, s) => ({ name: state.name, of: (line) => line.at[s], show: (x) => shown(state, x) }))]
        .map((dimension) => ({ ...dimension, values: distinct(lines.map(dimension.of)).sort((a, b) => a - b) }))
        .filter(({ values }) => values[0] !== null);
}

function policyPlots(stage, lines, coloured, whole) {
    const axis = stage.variables[lines[0].along];
    const label = (line) => `${coloured.name} = ${coloured.show(coloured.of(line))}`;
    // At the end of life all is spent, which would dwarf the other periods' controls.
    const dwarfs = (line, curve) => curve.kind === "control" && !curve.labelled && !data.stationary &&
        line.period === data.periods - 1 && lines.length > 2 && lines[0].period < line.period;
    const labelsOf = (curve) => (curve.kind === "selector" ? stage.branches : curve.labelled ? data.labels : null);
    const isProbability = (curve) => curve.kind === "branch" || curve.kind === "option";
    const named = (line, name) => line.curves.find((curve) => curve.name === name);
    if (!axis) {
        const cell = (curve, y = curve?.pieces[0]?.[1]) => (y === undefined ? "" : (labelsOf(curve)?.[y] ?? short(y, 7)));
        const names = lines[0].curves.map((curve) => curve.name);
        return table(["", ...names], lines.map((line) => [label(line), ...names.map((name) => cell(named(line, name)))]));
    }
    // Probabilities that are only ever 0 or 1 say no more than the choice does.
    const certain = (kind) => lines.every((line) => line.curves.every((curve) =>
        curve.kind !== kind || curve.pieces.every((piece) => pairs(piece).every(([, y]) => y === 0 || y === 1))));
    const repeats = (curve) => isProbability(curve) && certain(curve.kind) && (curve.kind === "option" || stage.selector);
    const [value, ...others] = lines[0].curves;
    return plots([...others.filter((curve) => !repeats(curve)), value].map((curve) => plot({
        title: curve.name,
        xName: axis.name,
        xMax: (whole ? null : lines[0].focus) ?? Infinity,
        yRange: isProbability(curve) ? [0, 1] : undefined,
        xLabels: axis.labelled ? data.labels : null,
        yLabels: labelsOf(curve),
        dots: axis.finite,
        steepStart: curve.kind === "value" && !axis.finite,
        series: lines.map((line, i) => ({ name: label(line), colour: orderedColour(i, lines.length),
            pieces: (named(line, curve.name)?.pieces ?? []).map(pairs), hidden: dwarfs(line, curve) })),
    })));
}

function policyPanel(stage, title) {
    const all = stage.lines.flat(), axes = distinct(all.map((line) => line.along));
    const panel = html("div", { class: "policy" }), held = new Map();
    let along = axes[0], colourBy = null, whole = false;
    const redraw = (change) => (choice) => {
        change(choice);
        draw();
    };
    function draw() {
        let lines = all.filter((line) => line.along === along);
        const [period, ...states] = dimensionsOf(stage, lines);
        const varied = [period, ...states].filter(({ values }) => values.length > 1);
        const coloured = varied.find(({ name }) => name === colourBy) ?? varied[0] ?? period;
        const menus = [period, ...states].filter((dimension) => dimension !== coloured).map((dimension) => {
            const values = dimension.values.filter((x) => lines.some((line) => dimension.of(line) === x));
            const usual = dimension === period ? 0 : (values.length - 1) >> 1;
            const value = values.includes(held.get(dimension.name)) ? held.get(dimension.name) : values[usual];
            lines = lines.filter((line) => dimension.of(line) === value);
            if (values.length === 1 && dimension !== period) return html("span", {}, `${dimension.name} = ${dimension.show(value)}`);
            return menu(`${dimension.name} =`, values.map(dimension.show), values.indexOf(value),
                redraw((i) => held.set(dimension.name, values[i])));
        });
        const zooms = data.start !== "grids" && lines[0].focus !== null;
        panel.replaceChildren(html("h3", {}, title), html("div", { class: "controls" },
            menu("along", axes.map((a) => stage.variables[a]?.name), axes.indexOf(along), redraw((i) => (along = axes[i]))),
            menu("a line for each", varied.map(({ name }) => name), varied.indexOf(coloured), redraw((i) => (colourBy = varied[i].name))),
            menus,
            zooms ? menu("range", ["where agents are", "the whole grid"], Number(whole), redraw((i) => (whole = i > 0))) : null),
        policyPlots(stage, lines, coloured, whole));
    }
    draw();
    return panel;
}

// The population

const stages = data.eras.flatMap((era) => era.stages.map((stage) =>
    ({ ...stage, title: data.eras.length > 1 ? `${stage.name} (${periodsOf(era)})` : stage.name })));
const reached = (age) => age.mass > 1e-9;
const hasAges = stages.some((stage) => stage.ages.some((age) => age.period > 0));

// Runs of consecutive ages at which `y` gives a number.
function runs(ages, y) {
    const pieces = [[]];
    for (const age of ages) {
        if (Number.isFinite(y(age))) pieces.at(-1).push([age.period, y(age)]);
        else pieces.push([]);
    }
    return pieces.filter((piece) => piece.length);
}

const agePlot = (title, series, yRange) => plot({ title, series, yRange, xName: "period", wholeX: true });

// Each is {title, ages, names, share(age, k)}.
function choicesOf(stage) {
    const choice = (title, labels, masses) => {
        const total = (age) => masses(age).reduce((sum, mass) => sum + mass, 0);
        const share = (age, k) => (reached(age) ? masses(age)[k] / total(age) : NaN);
        const used = labels.map((name, k) => ({ name, k })).filter(({ k }) => stage.ages.some((age) => share(age, k) > 0));
        return { title: `${stage.title}: ${title}`, ages: stage.ages, used, share };
    };
    return [stage.branches.length ? choice("branches", stage.branches, (age) => age.shares) : null,
        ...stage.variables.map((variable, v) => (variable.labelled && variable.name !== stage.selector
            ? choice(variable.name, data.labels, (age) => age.variables[v].shares) : null))]
        .filter((found) => found?.used.length);
}

function shareSection() {
    const choices = stages.flatMap(choicesOf);
    if (!hasAges) {
        const rows = choices.flatMap(({ title, ages, used, share }) => used.map(({ name, k }) => [title, name, short(share(ages[0], k))]));
        return rows.length ? [table(["Among", "", "Share"], rows)] : [];
    }
    const figures = choices.map(({ title, ages, used, share }) => agePlot(
        used.length > 1 ? title : `${title} (${used[0].name})`,
        used.map(({ name, k }, i) => ({ name, colour: categoryColour(i), pieces: runs(ages, (age) => share(age, k)) })), [0, 1]));
    if (data.start !== "grids" && stages.some((stage) => stage.ages.some((age) => Math.abs(age.mass - 1) > 1e-6)))
        figures.unshift(agePlot("Mass that reaches each stage", stages.map((stage, i) =>
            ({ name: stage.title, colour: categoryColour(i), pieces: runs(stage.ages, (age) => age.mass) })), [0, 1]));
    const caution = data.start === "grids" ? note("These are shares of grid points, not of agents.") : null;
    return figures.length ? [caution, plots(figures)] : [];
}

function profileSection() {
    const numeric = stages.flatMap((stage) => stage.variables.map((variable, v) => ({ stage, variable, v })))
        .filter(({ stage, v }) => stage.ages.some((age) => reached(age) && age.variables[v].mean !== null));
    if (!hasAges)
        return [table(["Stage", "Variable", "Mass", "Mean", "S.d."], numeric.map(({ stage: { title, ages: [age] }, variable, v }) =>
            [title, variable.name, ...[age.mass, age.variables[v].mean, age.variables[v].sd].map((x) => short(x, 6))]))];
    return [note("The mean among those who reach the stage, and one standard deviation on each side."),
        plots(numeric.map(({ stage, variable, v }) => {
            const edge = (side) => runs(stage.ages, (age, { mean, sd } = age.variables[v]) =>
                (reached(age) && mean !== null ? mean + side * sd : NaN));
            const lower = edge(-1), bands = edge(1).map((piece, i) => [...piece, ...lower[i].reverse()]);
            return agePlot(`${stage.title}: ${variable.name}`, [{ colour: categoryColour(0), pieces: edge(0), bands }]);
        }))];
}

// Cumulative shares need no bins, and show a point mass as what it is.
function cumulative({ nodes, masses }, finite) {
    const total = masses.reduce((sum, mass) => sum + mass, 0);
    let sum = 0;
    return nodes.flatMap((x, i) => {
        const before = sum;
        sum += masses[i] / total;
        if (finite || i === 0) return [[x, before], [x, sum]];
        return [[(x + (nodes[i + 1] ?? x)) / 2, sum]];
    });
}

function distributionSection() {
    const figures = stages.flatMap((stage) => stage.variables.map((variable, v) => {
        const ages = stage.ages.filter((age) => reached(age) && age.variables[v].masses?.some((mass) => mass > 0));
        const series = ages.map((age, i) => ({ name: `period ${age.period}`, colour: orderedColour(i, ages.length),
            pieces: [cumulative(age.variables[v], variable.finite)] }));
        const start = series[0]?.pieces[0][0][0];
        const end = Math.max(...series.map(({ pieces: [piece] }) => piece.find(([, y]) => y > 0.998)[0]));
        return ages.length ? plot({ title: `${stage.title}: ${variable.name}`, xName: variable.name, series, yRange: [0, 1],
            xMax: variable.finite || end <= start ? Infinity : end + 0.08 * (end - start) }) : null;
    })).filter((figure) => figure);
    return figures.length ? [note("The share at or below each value, among those who reach the stage."), plots(figures)] : [];
}

// Accuracy and calibration

function accuracySection() {
    const names = { euler_error: "Euler error", bellman_residual: "Bellman residual", mass_below_grid: "below", mass_above_grid: "above" };
    const errors = data.findings.filter((finding) => finding.variable === null);
    const offGrid = data.findings.filter((finding) => finding.variable !== null && finding.share > 0);
    const fixed = (x) => (typeof x === "number" ? x.toFixed(1) : (x ?? ""));
    const weights = data.start === "grids" ? "spread evenly over the grids' cells" : "weighted by where agents are";
    return [
        errors.length ? [
            note(`Relative errors between the nodes, in log10, ${weights}. Points where a constraint binds are left out.`),
            table(["Stage", "Measure", "Mean", "Worst", "Points counted"], errors.map(({ stage, measure, mean, worst, share }) =>
                [stage, names[measure], fixed(mean), fixed(worst), `${short(100 * share, 3)}%`]))]
            : note("The model has no first-order condition and no table of values, so there is no error to measure."),
        offGrid.length ? table(["Stage", "Leaves its grid", "Greatest mass in a period"], offGrid.map(({ stage, variable, measure, share }) =>
            [stage, `${variable}, ${names[measure]}`, short(share, 3)])) : note("None of the sampled agents leaves a grid.")];
}

function calibrationSection() {
    const text = (value) => (Array.isArray(value)
        ? value.slice(0, 50).map(text).join(Array.isArray(value[0]) ? "\n" : ",  ") + (value.length > 50 ? " ..." : "")
        : short(value, 6));
    return [table(["Name", "Value"], Object.entries(data.calibration).map(([name, value]) =>
        [name, text(value) + (data.varies_by_period.includes(name) ? "  at first, and it varies by period" : "")]))];
}

const sections = [
    ["Stages", data.eras.map(stageGraph)],
    ["Policies and values", [note("A gap in a line is a jump. A click in a legend hides or shows a line."),
        stages.map((stage) => policyPanel(stage, stage.title))]],
    ["Shares", shareSection()],
    [hasAges ? "Profiles by age" : "Moments", data.start === "grids" ? [] : profileSection()],
    [data.start === "stationary" ? "Stationary distribution" : "Distributions", distributionSection()],
    ["Accuracy", accuracySection()],
    ["Calibration", calibrationSection()],
].filter(([, content]) => content.length);

document.title = data.model;
fill(main, {}, [
    html("h1", {}, data.model),
    html("p", {}, data.description ?? ""),
    html("nav", {}, sections.map(([title], i) => html("a", { href: `#section-${i}` }, title))),
    data.warnings.map((warning) => html("p", { class: "warning" }, warning)),
    sections.map(([title, content], i) => html("section", { id: `section-${i}` }, html("h2", {}, title), content)),
    note(`Model hash ${data.model_hash}`),
]);
