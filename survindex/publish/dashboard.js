"use strict";
const data = JSON.parse(document.getElementById("data").textContent);
const keys = Object.keys(data.levels);
const colour = getComputedStyle(document.documentElement).getPropertyValue("--own").trim();
const positions = new Map();
data.steps.reduce((key, step, position) => (positions.set(key + step, position), key + step), 0);

const make = (tag, text) => Object.assign(document.createElement(tag), { textContent: text });
const named = (value) => (value === "all" ? "All" : String(value));
// Plotly reads tags in its labels, so users' text is escaped for it.
const plain = (text) => String(text).replace(/[&<>]/g, (sign) => `&#${sign.charCodeAt(0)};`);
const short = (text) => (text.length > 24 ? `${text.slice(0, 23)}…` : text);
const fixed = (value) => (value === null ? "" : value.toFixed(1));
const years = (time) => `${time} year${time === 1 ? "" : "s"}`;

function figure(choice) {
  const at = positions.get(keys.reduce((key, name) => key * data.levels[name].length + data.levels[name].indexOf(choice[name]), 0));
  const value = (name) => (at === undefined || data[name][at] < 0 ? null : data[name][at] / 10);
  const status = at === undefined ? "suppressed or no patients" : data.statuses[data.status[at]];
  const patients = at === undefined || data.patients[at] < 0 ? "" : data.patients[at];
  return { estimate: value("estimate"), lower: value("lower"), upper: value("upper"), patients, status };
}

function panel(id) {
  const section = document.getElementById("panel").content.firstElementChild.cloneNode(true);
  section.id = id;
  document.getElementById("panels").append(section);
  let shown = [];
  section.querySelector("button").addEventListener("click", () => {
    const quoted = (cell) => `"${String(cell).replace(/^[=+\-@\t\r]/, "'$&").replaceAll('"', '""')}"`;
    const text = `\ufeff${shown.map((row) => row.map(quoted).join(",")).join("\r\n")}\r\n`;
    Object.assign(make("a", ""), { href: URL.createObjectURL(new Blob([text], { type: "text/csv" })), download: `${id}.csv` }).click();
  });
  return (title, table, traces, layout) => {
    shown = table;
    section.querySelector("h2").textContent = title;
    section.querySelector(".scroll").setAttribute("aria-label", `Table: ${title}`);
    const [head, body] = [make("thead", ""), make("tbody", "")];
    table.forEach((cells, row) => (row ? body : head).insertRow().append(...cells.map((cell, column) => make(row && column ? "td" : "th", cell))));
    section.querySelector("table").replaceChildren(head, body);
    const chart = section.querySelector(".chart");
    chart.setAttribute("aria-label", `${title}. The table below has the figures.`);
    for (const axis of ["xaxis", "yaxis"]) layout[axis] = { fixedrange: true, automargin: true, zeroline: false, ...layout[axis] };
    const look = { height: 320, margin: { t: 10, r: 10, b: 40, l: 40 }, showlegend: false, hovermode: "closest", ...layout };
    chart.style.height = `${look.height}px`;
    Plotly.react(chart, traces, look, { displayModeBar: false, responsive: true });
  };
}

function points(rows, along) {
  const [place, value] = along === "x" ? ["x", "y"] : ["y", "x"];
  return {
    [place]: rows.map((_, position) => position),
    [value]: rows.map((row) => row.estimate),
    [`error_${value}`]: { array: rows.map((r) => r.upper - r.estimate), arrayminus: rows.map((r) => r.estimate - r.lower), thickness: 1, width: 3, color: colour },
    text: rows.map((r) => `${plain(r.label)}: ${fixed(r.estimate)}% (${fixed(r.lower)}-${fixed(r.upper)})${r.status === "ok" ? "" : `, ${r.status}`}`),
    hoverinfo: "text",
    mode: along === "x" ? "lines+markers" : "markers",
    line: { color: colour },
    marker: { color: colour, size: 8, symbol: rows.map((row) => (row.status === "ok" ? "circle" : "circle-open")) },
  };
}

function show(draw, title, heading, rows, along) {
  const table = [[heading, "Patients", "Survival, %", `Lower ${data.level}`, `Upper ${data.level}`, "Status"]];
  table.push(...rows.map((r) => [r.label, r.patients, fixed(r.estimate), fixed(r.lower), fixed(r.upper), r.status]));
  const drawn = along === "x" ? rows : rows.filter((row) => row.estimate !== null);
  const labels = { tickvals: drawn.map((_, position) => position), ticktext: drawn.map((row) => plain(short(row.label))), showgrid: false };
  const survival = { title: { text: "Net survival (%)" }, range: [0, 102] };
  const layout = along === "x"
    ? { xaxis: { ...labels, autotickangles: [0, -45, -90], range: [-0.5, drawn.length - 0.5] }, yaxis: survival }
    : { xaxis: survival, yaxis: { ...labels, range: [drawn.length - 0.5, -0.5] }, height: Math.max(320, 60 + 18 * drawn.length) };
  draw(title, table, [points(drawn, along)], layout);
}

function showFunnel(draw, choice) {
  const rows = data.funnel.filter((row) => row[1] === choice.period && row[2] === choice.time)
    .map(([area, , , estimate, se, target, spread, outlier, status]) => ({ area, estimate, precision: se ** -2, target, spread, outlier, status }));
  const traces = [];
  if (rows.length) {
    const { target, spread } = rows[0];
    const [low, high] = [0.8 * Math.min(...rows.map((r) => r.precision)), 1.1 * Math.max(...rows.map((r) => r.precision))];
    const x = Array.from({ length: 60 }, (_, step) => low * (high / low) ** (step / 59));
    for (const [z, dash] of [[0, "solid"], [1.96, "dash"], [-1.96, "dash"], [3.09, "dot"], [-3.09, "dot"]]) {
      const y = x.map((precision) => 100 * target ** Math.exp((z * Math.sqrt(spread / precision)) / (target * Math.log(target))));
      traces.push({ x, y, mode: "lines", hoverinfo: "skip", line: { color: "#666", width: 1, dash } });
    }
  }
  const verdicts = { low: "below", high: "above", no: "within chance" };
  const verdict = (r) => (data.missing_deaths.includes(r.area) ? "not compared: deaths missed" : verdicts[r.outlier]);
  const symbols = { low: "triangle-down", high: "triangle-up", no: "circle" };
  traces.push({
    x: rows.map((r) => r.precision), y: rows.map((r) => 100 * r.estimate), mode: "markers", hoverinfo: "text",
    text: rows.map((r) => `${plain(r.area)}: ${fixed(100 * r.estimate)}%, ${verdict(r)}${r.status === "ok" ? "" : `, ${r.status}`}`),
    marker: {
      color: rows.map((r) => (r.area === choice.area ? "#d55e00" : colour)), size: rows.map((r) => (r.area === choice.area ? 16 : r.outlier === "no" ? 8 : 13)), opacity: 1,
      symbol: rows.map((r) => symbols[r.outlier] + (r.status === "ok" ? "" : "-open")),
    },
  });
  const table = [["Area", "Index, %", "Against the whole", "Status"], ...rows.map((r) => [r.area, fixed(100 * r.estimate), verdict(r), r.status])];
  const axes = { xaxis: { title: { text: "Precision; limits at 95% and 99.8%" } }, yaxis: { title: { text: "Index (%)" } } };
  draw(`Areas at ${years(choice.time)}, ${choice.period}, all patients`, table, traces, axes);
}

const panels = { trend: panel("trend"), ranking: panel("ranking"), funnel: data.funnel.length ? panel("funnel") : null };

function update() {
  const choice = Object.fromEntries(keys.map((key) => [key, data.levels[key][document.getElementById(key).selectedIndex]]));
  const now = figure(choice);
  const range = now.estimate === null ? "" : ` (${fixed(now.lower)} to ${fixed(now.upper)})${now.status === "ok" ? "" : `, ${now.status}`}`;
  document.getElementById("headline").replaceChildren(
    `Net survival at ${years(choice.time)}, ${choice.period}: `, make("strong", now.estimate === null ? now.status : `${fixed(now.estimate)}%`), range);
  const across = (key, values) => values.map((value) => ({ label: named(value), ...figure({ ...choice, [key]: value }) }));
  show(panels.trend, `The trend at ${years(choice.time)}`, "Period", across("period", data.levels.period), "x");
  const ranked = across("cancer", data.levels.cancer.slice(1)).sort((a, b) => (b.estimate ?? -1) - (a.estimate ?? -1));
  show(panels.ranking, `Cancers at ${years(choice.time)}, ${choice.period}`, "Cancer", ranked, "y");
  if (panels.funnel) showFunnel(panels.funnel, choice);
}

for (const key of keys) {
  const select = document.getElementById(key);
  select.append(...data.levels[key].map((value) => new Option(named(value), value, false, value === data.start[key])));
  select.addEventListener("change", update);
}
document.getElementById("marks").textContent = `Open points are ${Object.values(data.meanings).join("; or ")}.`;
update();
