"use strict";
const $ = (selector, within = document) => within.querySelector(selector);
const page = JSON.parse($("#page").textContent);
const TYPES = { int8: Int8Array, int16: Int16Array, float32: Float32Array, float64: Float64Array };
const { sliders, process, figures } = JSON.parse($("#emulator").textContent, (_, own) => {
  if (!own || !own.dtype || !own.shape) return own;
  const bytes = Uint8Array.from(atob(own.data), (letter) => letter.charCodeAt(0));
  return Object.assign(new TYPES[own.dtype](bytes.buffer), { shape: own.shape });
});
const range = (count) => Array.from({ length: count }, (_, n) => n);
const total = (values) => values.reduce((sum, x) => sum + x, 0);
const rest = sliders.map((slider) => slider.rest);
const isRest = (setting) => setting.every((position, n) => position === rest[n]);

// The emulator. comfert/explorer/emulator.py describes its arrays.

const row = (array, n) => array.subarray(n * array.shape[1], (n + 1) * array.shape[1]);

// The sum of a flat array's equal blocks, each times its weight.
function weighted(array, weights) {
  const sums = new Float64Array(array.length / weights.length), size = sums.length;
  weights.forEach((weight, block) => {
    if (weight) for (let n = 0; n < size; n++) sums[n] += weight * array[block * size + n];
  });
  return sums;
}

// A kept setting, or one whose year is moved, is not worked out again.
const known = new Map();
function emulate(...question) {
  const key = JSON.stringify(question);
  if (known.size > 500) known.clear();
  if (!known.has(key)) known.set(key, emulateAfresh(...question));
  return known.get(key);
}

// A figure at a setting: for each year, a cell for each of its parts.
function emulateAfresh(name, setting, years) {
  const figure = figures[name], [blends, , length, parts] = figure.rows.shape;
  const near = range(process.gain.shape[0]).map(
    (seen) => process.factors.reduce((x, own, n) => x * row(own, setting[n])[seen], 1) - 1);
  const own = near.length ? [...weighted(process.gain, near)] : [];
  const blend = blends > 1 ? [...row(process.blend, setting[process.blended])] : [1];
  const weights = blend.flatMap((share) => [1 - total(own), ...own].map((x) => share * x));
  const means = weighted(figure.rows, weights), scores = weighted(figure.scores, weights);
  const [, , count, rank] = figure.scores.shape, cells = length * parts;
  const draws = new Float64Array(count), first = page.until - length + 1;
  const quantile = (share) => {
    const place = Math.min(Math.max(share * (count + 1) - 1, 0), count - 1), n = Math.floor(place);
    return draws[n] + (place - n) * (draws[Math.min(n + 1, count - 1)] - draws[n]);
  };
  const cell = (year, part) => {
    const at = (year - first) * parts + part, base = figure.base[at];
    draws.fill(0);
    for (let k = 0; k < rank; k++) {
      const pattern = figure.patterns[k * cells + at];
      for (let n = 0; n < count; n++) draws[n] += scores[n * rank + k] * pattern;
    }
    draws.sort();
    const difference = means[at] * figure.scale[at], noise = figure.noise[at] * Math.hypot(...own);
    return {
      year, part: figure.parts[part], base, value: base + difference, difference,
      base_low: figure.base[cells + at], base_high: figure.base[2 * cells + at],
      difference_low: difference - Math.hypot(Math.min(quantile(0.025), 0), noise),
      difference_high: difference + Math.hypot(Math.max(quantile(0.975), 0), noise),
    };
  };
  return (years ?? range(length).map((n) => first + n)).flatMap(
    (year) => range(parts).map((part) => cell(year, part)));
}

// Numbers in words.

const form = (options) => new Intl.NumberFormat("en", options).format;
const [rate, fine] = [2, 3].map((n) => form({ minimumFractionDigits: n, maximumFractionDigits: n }));
const short = form({ maximumSignificantDigits: 4, notation: "compact" });

// Counts that stand together: all to three digits of the largest, and with their word apart.
function counts(numbers) {
  const most = +Math.max(...numbers.map(Math.abs), 100).toPrecision(3), step = 10 ** (Math.floor(Math.log10(most)) - 2);
  const [size, word] = most >= 1e9 ? [1e9, " billion"] : most >= 1e6 ? [1e6, " million"] : [1, ""];
  const digits = form({ minimumFractionDigits: Math.max(Math.round(Math.log10(size / step)), 0) });
  return [numbers.map((x) => digits((Math.round(Math.abs(x) / step) * step) / size)), word];
}

const persons = (x) => counts([x]).join("");
const UNITS = {
  rate: { level: rate, tick: short, sizes: (own) => [own.map(Math.abs).map(own.every((x) => Math.abs(x) < 0.05) ? fine : rate), ""] },
  persons: { level: persons, tick: short, sizes: counts },
  share: { level: (x) => `${Math.round(100 * x)}%`, tick: (x) => `${short(100 * x)}%`, sizes: (own) => [own.map((x) => Math.abs(100 * x).toFixed(1)), " points"] },
};
const endsOf = (cell) => [cell.difference, cell.difference_low, cell.difference_high];

function changeWords(unit, cell) {
  const ends = endsOf(cell), [sizes, word] = unit.sizes(ends);
  const [value, low, high] = sizes.map((size, n) => (/[1-9]/.test(size) ? (ends[n] < 0 ? "−" : "+") + size : size));
  return ends.some(Boolean) ? value + word + (low === high ? "" : ` (${low} to ${high})`) : "none";
}

function sentence(setting, year) {
  const [tfr, people] = ["tfr", "population"].map((name) => figures[name] && emulate(name, setting, [year])[0]);
  const opening = `${page.country} has ${rate(tfr.value)} births per woman in ${year}`;
  if (isRest(setting)) {
    const count = people ? `, and ${persons(people.value)} people` : "";
    return `With no change, ${opening}${count}. Move a lever to see what it would do.`;
  }
  const instead = rate(tfr.value) === rate(tfr.base) ? ", as with no change" : ` instead of ${rate(tfr.base)}`;
  if (!people || !people.difference) return `With this setting, ${opening}${instead}.`;
  const ends = endsOf(people), [[value, low, high], word] = counts(ends);
  const way = (x) => (x < 0 ? "fewer" : "more");
  let span = ends[0] > 0 ? `${low} to ${high}${word}` : `${high} to ${low}${word}`;
  if (ends[1] * ends[2] < 0) span = `from ${low}${word} fewer to ${high}${word} more`;
  const doubt = low === high ? "" : ` (${span})`;
  return `With this setting, ${opening}${instead}, and ${value}${word} ${way(ends[0])} people${doubt}.`;
}

// Charts. They hold numbers and our own words alone, never a user's text.

const WIDTH = 300;
const scale = (low, high, from, to) => (x) => +(from + ((x - low) / (high - low)) * (to - from)).toFixed(1);
const text = (x, y, words, anchor = "middle") => `<text x="${x}" y="${y}" text-anchor="${anchor}">${words}</text>`;
const stroke = (kind, x1, y1, x2, y2) => `<path class="${kind}" d="M${x1} ${y1}L${x2} ${y2}"/>`;
const box = (kind, x1, y1, x2, y2) => `<path class="${kind}" d="M${x1} ${y1}H${x2}V${y2}H${x1}Z"/>`;
const svg = (height, label, parts) => `<svg viewBox="0 0 ${WIDTH} ${height}" role="img" aria-label="${label}">${parts.join("")}</svg>`;

// The ends of an axis that holds the values, and round numbers between them.
function axis(values, most = 5) {
  let low = Math.min(...values), high = Math.max(...values);
  if (low === high) [low, high] = [low - 1, high + 1];
  const power = 10 ** Math.floor(Math.log10((high - low) / most));
  const step = power * [1, 2, 5, 10].find((n) => n * power * most >= high - low), first = Math.ceil(low / step);
  return { low, high, ticks: range(Math.floor(high / step) - first + 1).map((n) => (first + n) * step + 0) };
}

// What is drawn of each variant's cells: its value and the ends of its band.
function marks(chosen, kept, asDifferences) {
  const effect = (cell) => endsOf(cell).map((x) => x + (asDifferences ? 0 : cell.base));
  return {
    base: chosen.map((cell) => (asDifferences ? [0, 0, 0] : [cell.base, cell.base_low, cell.base_high])),
    chosen: chosen.map(effect),
    ...(kept && { kept: kept.map((cell) => Array(3).fill(effect(cell)[0])) }),
  };
}

function lines(name, cells, drawn, unit, state) {
  const seen = name === "tfr" && !state.differences ? page.observed.filter(([year]) => year >= cells[0].year) : [];
  const levels = axis([...Object.values(drawn).flat(2), ...seen.map(([, value]) => value)]);
  const [left, right, top, bottom] = [42, WIDTH - 14, 8, 140], first = cells[0].year;
  const x = scale(first, Math.max(page.until, first + 1), left, right), y = scale(levels.low, levels.high, bottom, top);
  const points = (own, end) => own.map((mark, n) => `${x(first + n)} ${y(mark[end])}`);
  const years = axis([first, page.until], 6).ticks.filter(Number.isInteger);
  return svg(160, `${page.titles[name]}, ${first} to ${page.until}`, [
    box("future", x(Math.min(Math.max(page.known, first), page.until)), top, right, bottom),
    ...levels.ticks.map((level) => stroke("grid", left, y(level), right, y(level)) + text(left - 4, y(level) + 4, unit.tick(level), "end")),
    ...years.map((year) => text(x(year), bottom + 15, year)),
    ...Object.entries(drawn).map(([kind, own]) => `<path class="band ${kind}" d="M${[...points(own, 1), ...points(own, 2).reverse()].join("L")}Z"/>`),
    stroke("axis", x(state.year), top, x(state.year), bottom),
    ...Object.entries(drawn).reverse().map(([kind, own]) => `<path class="line ${kind}" d="M${points(own, 0).join("L")}"/>`),
    ...seen.map(([year, value]) => `<circle class="base" cx="${x(year)}" cy="${y(value)}" r="2"/>`),
    `<circle class="chosen" cx="${x(state.year)}" cy="${y(drawn.chosen[state.year - first][0])}" r="4"/>`,
  ]);
}

// A row of bars for each label, with a panel for each side: the base's is behind the setting's.
function bars(name, labels, sides, drawn, unit, state) {
  const levels = axis([0, ...Object.values(drawn).flat(2)], sides.length > 1 ? 3 : 5);
  const step = Math.min(30, 190 / labels.length), top = sides.length > 1 ? 14 : 2, bottom = top + step * labels.length;
  const y = (n, share) => +(top + step * ((sides.length > 1 ? labels.length - 1 - n : n) + share)).toFixed(1);
  const parts = sides.flatMap(([title, from, to], side) => {
    const x = scale(levels.low, levels.high, from, to), own = (kind, n) => drawn[kind][side * labels.length + n];
    const whisker = (kind, n, share) => stroke("whisker", x(own(kind, n)[1]), y(n, share), x(own(kind, n)[2]), y(n, share));
    return [
      text((from + to) / 2, 10, title),
      ...levels.ticks.map((level) => stroke(level ? "grid" : "axis", x(level), top, x(level), bottom) + text(x(level), bottom + 13, unit.tick(level))),
      ...labels.flatMap((_, n) => [
        box("bar base", x(0), y(n, 0.05), x(own("base", n)[0]), y(n, 0.95)),
        box("bar chosen", x(0), y(n, 0.42), x(own("chosen", n)[0]), y(n, 0.88)),
        drawn.kept ? box("bar kept", x(0), y(n, 0.1), x(own("kept", n)[0]), y(n, 0.9)) : "",
        whisker("base", n, 0.22), whisker("chosen", n, 0.65),
      ]),
    ];
  });
  const middle = sides.length > 1 ? WIDTH / 2 : 12;
  const names = labels.map((label, n) => (step > 14 || n % 2 === 0 ? text(middle, y(n, 0.5) + 4, label) : ""));
  return svg(bottom + 18, `${page.titles[name]} in ${state.year}`, [...parts, ...names]);
}

// The page.

function element(tag, words, kind = "") {
  return Object.assign(document.createElement(tag), { textContent: words, className: kind });
}

function showPanel(name, state) {
  const { parts } = figures[name], unit = UNITS[page.units[name]], panel = $(`#${name}`);
  const years = parts.length > 1 ? [state.year] : undefined;
  const [cells, kept] = [state.setting, state.kept].map((setting) => setting && emulate(name, setting, years));
  const drawn = marks(cells, kept, state.differences), now = (own) => own.find((cell) => cell.year === state.year);
  const words = [];
  if (name === "pyramid") {
    const ages = parts.slice(0, parts.length / 2).map((part) => part.split(" ")[1]);
    const men = state.differences ? [14, 126] : [126, 14];
    $(".chart", panel).innerHTML = bars(name, ages, [["Women", 174, 286], ["Men", ...men]], drawn, unit, state);
  } else if (parts.length > 1) {
    $(".chart", panel).innerHTML = bars(name, parts, [["", 36, 284]], drawn, unit, state);
    const cell = cells.reduce((a, b) => (Math.abs(b.difference) > Math.abs(a.difference) ? b : a));
    words.push(element("b", unit.level(cell.value)), `have ${cell.part}, against ${unit.level(cell.base)}`,
      element("div", `Effect: ${changeWords(unit, cell)}`));
    if (kept) words.push(element("div", `Kept: ${changeWords(unit, kept[cells.indexOf(cell)])}`, "kept"));
  } else {
    $(".chart", panel).innerHTML = lines(name, cells, drawn, unit, state);
    const cell = now(cells);
    words.push(element("b", unit.level(cell.value)), `against ${unit.level(cell.base)}`,
      element("div", `Effect: ${changeWords(unit, cell)}`));
    if (kept) words.push(element("div", `Kept: ${changeWords(unit, now(kept))}`, "kept"));
  }
  $(".figures-of", panel).replaceChildren(...words);
}

const chosenOf = (setting) => sliders.map((slider, n) => ({ ...slider, ...slider.positions[setting[n]] })).filter((own) => own.key);
const described = (setting) => chosenOf(setting).map((own) => `${own.title}: ${own.label}`).join("; ") || "no change";
const inputs = sliders.map((_, n) => $(`#lever-${n}`));
const state = {};

function show() {
  inputs.forEach((input, n) => {
    const { label, warning } = sliders[n].positions[state.setting[n]];
    input.value = state.setting[n];
    input.setAttribute("aria-valuetext", label);
    $("output", input.parentNode).textContent = label;
    $(".beyond", input.parentNode).textContent = warning;
  });
  $("#year").value = $("#view output").textContent = state.year;
  $("#differences").checked = state.differences;
  $("#sentence").textContent = sentence(state.setting, state.year);
  $("#kept").textContent = state.kept ? `Kept: ${described(state.kept)}` : "";
  $("#forget").hidden = $("#key .kept").parentNode.hidden = !state.kept;
  for (const name in page.titles) showPanel(name, state);
  $("#address").textContent = address();
}

function address() {
  const pairs = [["year", state.year], ...(state.differences ? [["chart", "differences"]] : [])];
  for (const kind of ["setting", "kept"]) {
    for (const own of chosenOf(state[kind] ?? rest)) pairs.push([`${kind}.${own.name}`, own.key]);
  }
  return `#${new URLSearchParams(pairs)}`;
}

function readAddress() {
  const given = new URLSearchParams(location.hash.slice(1));
  const [setting, kept] = ["setting", "kept"].map((kind) => sliders.map((slider) => {
    const position = slider.positions.findIndex((own) => own.key === given.get(`${kind}.${slider.name}`));
    return position < 0 ? slider.rest : position;
  }));
  const year = Math.min(Math.max(parseInt(given.get("year")) || page.years[1], page.years[0]), page.until);
  Object.assign(state, { setting, kept: isRest(kept) ? null : kept, year, differences: given.has("chart") });
  show();
}

function change(news) {
  Object.assign(state, news);
  show();
  // Browsers ration changes of the address, and a notebook's frame allows none.
  clearTimeout(change.timer);
  change.timer = setTimeout(() => { try { history.replaceState(null, "", address()); } catch {} }, 150);
}

function download(name, type, content) {
  const href = URL.createObjectURL(new Blob([content], { type }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
}

function figuresFile() {
  const numbers = ["base", "base_low", "base_high", "value", "difference", "difference_low", "difference_high"];
  const rows = [["setting", "indicator", "year", "part", ...numbers]];
  for (const setting of [state.setting, state.kept].filter(Boolean)) {
    // A spreadsheet must take no user's words for a formula.
    const name = `"${described(setting).replace(/^(?=[=+\-@'])/, "'").replaceAll('"', '""')}"`;
    for (const indicator in page.titles) {
      for (const cell of emulate(indicator, setting)) {
        rows.push([name, indicator, cell.year, cell.part, ...numbers.map((key) => +cell[key].toPrecision(7))]);
      }
    }
  }
  return `\ufeff${rows.join("\n")}\n`;
}

function scenarioFile() {
  const changes = new Map();
  for (const [key, value] of chosenOf(state.setting).flatMap((own) => own.changes)) {
    changes.set(key, [...(changes.get(key) ?? []), value]);
  }
  const lines = [...changes].map(([key, own]) => `${key} = ${own.length > 1 ? `[${own.join(", ")}]` : own[0]}`);
  const command = $("#command").textContent.replace(/\s+/g, " ");
  const description = `description = ${JSON.stringify(described(state.setting))}`;
  return [`# ${command}`, `until = ${page.until}`, "", "[setting]", description, ...lines, ""].join("\n");
}

for (const input of inputs) input.oninput = () => change({ setting: inputs.map((own) => +own.value) });
$("#year").oninput = () => change({ year: +$("#year").value });
$("#differences").onchange = () => change({ differences: $("#differences").checked });
$("#reset").onclick = () => change({ setting: rest });
$("#keep").onclick = () => change({ kept: isRest(state.setting) ? null : state.setting });
$("#forget").onclick = () => { change({ kept: null }); $("#keep").focus(); };
$("#csv").onclick = () => download("figures.csv", "text/csv", figuresFile());
$("#toml").onclick = () => download(page.file, "application/toml", scenarioFile());
addEventListener("hashchange", readAddress);
let folded = [];
addEventListener("beforeprint", () => (folded = [...document.querySelectorAll("details:not([open])")]).forEach((own) => (own.open = true)));
addEventListener("afterprint", () => folded.forEach((own) => (own.open = false)));
readAddress();
