
// The view is a measure, a kind of values, a window and some contacts. The address holds it, and all else follows.
const NAN = -32768, LISTED = 8;
let view = null;
let shown = null; // the frame on the page, and the box that its matrix fills
let pointer = null;
let latest = 0;
let timer = null;
let isSliding = false;

async function inflated(text) {
  const packed = Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Response(stream).arrayBuffer();
}

// The bytes are four planes: the low and high bytes of the mantissas, then those of the exponents.
async function unpack(text) {
  if (!text) return null;
  const bytes = new Uint8Array(await inflated(text)), size = bytes.length / 4;
  const word = (at) => ((bytes[at] | (bytes[at + size] << 8)) << 16) >> 16;
  return Float64Array.from({ length: size }, (_, i) => (word(i) === NAN ? NaN : word(i) * 10 ** word(i + 2 * size)));
}

function written(value, digits = data.digits) {
  if (Number.isNaN(value)) return "no value";
  if (value === 0) return "0";
  const text = Math.abs(value) < 1e-4 ? value.toExponential(digits - 1) : value.toPrecision(digits);
  return text.replaceAll("-", "−");
}

function cellName(measure, index) {
  if (!measure.pair) return data.channels[index];
  const names = endsOf(index).map((end) => data.channels[end]);
  // An arrow reads as "drives", so other directed measures name the matrix cell.
  if (measure.directed && !measure.arrows) return `[${names.join(", ")}]`;
  return names.join(measure.arrows ? " → " : " ↔ ");
}

function nearest(items, distance) {
  return items.reduce((best, item) => (distance(item) < distance(best) ? item : best));
}

function viewIn(address) {
  const asked = new URLSearchParams(address.slice(1));
  const ofSeizure = data.moments.filter((each) => asked.get("seizure") === String(each.seizure));
  const moment = ofSeizure.length ? nearest(ofSeizure, (each) => Math.abs(each.since)) : data.moments.find((each) => each.key === asked.get("window"));
  const named = (key) => data.measures.find((each) => each.key === key);
  return {
    measure: named(asked.get("measure")) ?? named(data.lead),
    layer: asked.get("values") === "raw" ? "raw" : "excess",
    moment: moment ? data.moments.indexOf(moment) : data.start,
    chosen: asked.getAll("contact").map((name) => data.channels.indexOf(name)).filter((index) => index >= 0),
  };
}

function go(changes, isNewStep = true) {
  view = { ...view, ...changes };
  const asked = new URLSearchParams({ measure: view.measure.key, window: data.moments[view.moment].key });
  if (view.layer === "raw") asked.set("values", "raw");
  for (const index of view.chosen) asked.append("contact", data.channels[index]);
  try {
    history[isNewStep ? "pushState" : "replaceState"](null, "", `#explore&${asked}`);
  } catch {
    // Safari limits how often the address may change. The next step writes it.
  }
  show();
}

// A link to another part of the page leaves the view as it is.
function followAddress() {
  if (!view || !location.hash || location.hash.startsWith("#explore")) view = viewIn(location.hash);
  show();
}

// Return [flat index, value] of the chosen contacts' links, the strongest first. A symmetric pair counts once.
async function linksOf({ measure, layer, chosen, values }, packed) {
  if (!chosen.length) return packed.strongest;
  if (!measure.pair) return chosen.map((index) => [index, values[index]]);
  const [ends, some] = await Promise.all([packed.ends, packed.some].map(unpack));
  const known = values ? [...values.entries()] : [...some].map((value, i) => [Math.round(ends[i]) * count + Math.round(ends[i + some.length]), value]);
  const strength = (value) => (measure.inverse ? -value : measure.magnitude && layer === measure.layers.raw ? Math.abs(value) : value);
  const links = new Map();
  for (const [at, value] of known) {
    const [source, target] = endsOf(at), isTurned = !measure.directed && (!chosen.includes(source) || (chosen.includes(target) && target < source));
    const isLink = measure.inverse ? !Number.isNaN(value) : strength(value) > 0;
    if (isLink && (chosen.includes(source) || chosen.includes(target))) links.set(isTurned ? target * count + source : at, value);
  }
  return [...links].sort((a, b) => strength(b[1]) - strength(a[1])).slice(0, LISTED);
}

// Each measure has its own frames, of which the one nearest to the view's window is shown.
function setControls() {
  const { measure, chosen } = view, { moments } = measure, last = Math.max(1, moments.length - 1);
  const index = moments.indexOf(nearest(moments, (each) => Math.abs(each - view.moment)));
  $("measure").value = measure.key;
  Object.assign($("layer"), { value: view.layer, hidden: !measure.layers.excess });
  $("contact").value = data.channels[chosen[0]] ?? "";
  Object.assign($("time"), { max: moments.length - 1, value: index });
  const stops = moments.map((at, i) => `${data.moments[at].color} ${(100 * (i - 0.5)) / last}% ${(100 * (i + 0.5)) / last}%`);
  $("phases").style.background = `linear-gradient(to right, ${stops})`;
  $("held").textContent = moments.length < data.windows ? `The slider holds ${moments.length} of the ${data.windows.toLocaleString("en")} windows.` : "";
  return index;
}

async function show() {
  const ticket = ++latest, index = setControls(), { measure, chosen } = view;
  const layer = measure.layers[view.layer] ?? measure.layers.raw, packed = layer.frames[index];
  const moment = data.moments[measure.moments[index]];
  const frame = { measure, layer, moment, chosen, groups: measure.groups[moment.phase], ramp: layer.colors.match(/.{6}/g).map(bytesOf) };
  [frame.values, frame.p] = await Promise.all([packed.values, measure.layers.p?.frames[index].values].map(unpack));
  frame.traces = moment.traces && new Int8Array(await inflated(moment.traces));
  frame.listed = await linksOf(frame, packed);
  if (ticket !== latest) return; // the view has moved on
  const isNewChoice = String(shown?.chosen) !== String(chosen);
  shown = frame;
  canvas.hidden = !(measure.pair && frame.values);
  $("signals").hidden = $("traced").hidden = !frame.traces;
  if (!canvas.hidden) drawMatrix(frame);
  if (frame.traces) drawTraces(frame);
  if (chosen.length && isNewChoice) $("signals").scrollTop = chosen[0] * ROW - $("signals").clientHeight / 2;
  drawMap(frame);
  describe(frame);
  showTip();
}

function describe({ measure, layer, ramp, moment, listed, values, chosen, groups }) {
  $("moment").textContent = moment.label;
  $("place").textContent = [moment.remark, moment.place].filter(Boolean).join(" · ");
  $("time").setAttribute("aria-valuetext", moment.label);
  $("about").textContent = measure.about;
  $("grouped").textContent = groups?.about ?? "";
  $("linked").hidden = !measure.pair;
  $("legend").hidden = !values;
  $("scale").style.background = `linear-gradient(to right, ${ramp.map((color) => `rgb(${color})`)})`;
  $("low").textContent = written(layer.low, 2);
  $("high").textContent = written(layer.high, 2);
  const names = chosen.map((index) => data.channels[index]).join(", "), word = measure.inverse ? "Lowest" : "Strongest";
  $("listed").textContent = !names ? word : measure.pair ? `${word} links of ${names}` : "Chosen";
  const rows = listed.slice(0, LISTED).map(([at, value]) => [cellName(measure, at), written(value)]);
  $("strongest").replaceChildren();
  for (const texts of rows.length ? rows : [["None", ""]]) {
    const row = $("strongest").insertRow();
    for (const text of texts) row.insertCell().textContent = text;
  }
}

function cellUnderPointer() {
  const bounds = canvas.getBoundingClientRect(), { left, side } = shown.box;
  const column = Math.floor((((pointer.x - bounds.left) * SIZE) / bounds.width - left) * (count / side));
  const row = Math.floor((((pointer.y - bounds.top) * SIZE) / bounds.height - TOP) * (count / side));
  return Math.min(row, column) < 0 || Math.max(row, column) >= count || row === column ? -1 : row * count + column;
}

function tipLines() {
  if (!pointer || !shown) return [];
  const { measure, values, p } = shown, onMatrix = pointer.target === canvas && shown.box;
  const at = onMatrix ? cellUnderPointer() : contacts.indexOf(pointer.target.parentNode);
  if (at < 0) return [];
  if (measure.pair && !onMatrix) {
    const group = shown.groups?.numbers[at];
    return [data.channels[at], ...(group >= 0 ? [`Group ${group + 1}`] : [])];
  }
  const test = p && !Number.isNaN(p[at]) ? [`p = ${written(p[at])}, uncorrected`] : [];
  return [cellName(measure, at), `${measure.name}: ${written(values[at])}`, ...test];
}

function showTip() {
  const tip = $("tip"), lines = tipLines();
  tip.hidden = !lines.length;
  if (tip.hidden) return;
  tip.textContent = lines.join("\n");
  tip.style.left = `${Math.max(0, Math.min(pointer.x + 14, window.innerWidth - tip.offsetWidth - 20))}px`;
  tip.style.top = `${Math.max(0, pointer.y - tip.offsetHeight - 10)}px`;
}

function choose(index) {
  go({ chosen: index < 0 || index >= count || String(view.chosen) === String(index) ? [] : [index] });
}

// The contacts lie too close for a finger, so a tap anywhere on the map takes the nearest.
function chooseOnMap(event) {
  const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform($("map").getScreenCTM().inverse());
  const apart = (spot) => Math.hypot(spot[0] - x, spot[1] - y), spot = nearest(spots, apart);
  const hit = contacts.indexOf(event.target.closest(".contact"));
  choose(hit >= 0 ? hit : apart(spot) < pitch ? spots.indexOf(spot) : -1);
}

function pressOnMap(event) {
  const index = contacts.indexOf(event.target), step = { ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1 }[event.key];
  if (step) contacts[(index + step + count) % count].focus();
  else if (["Enter", " ", "Escape"].includes(event.key)) choose(event.key === "Escape" ? -1 : index);
  else return;
  event.preventDefault();
}

function togglePlay() {
  timer = timer ? clearInterval(timer) : setInterval(() => {
    const { moments } = view.measure;
    go({ moment: moments[(Number($("time").value) + 1) % moments.length] }, false);
  }, 350);
  $("play").textContent = timer ? "Pause" : "Play";
}

function point(event) {
  const isGone = event.type === "pointerleave" || (event.pointerType === "touch" && event.target !== canvas);
  pointer = isGone ? null : { x: event.clientX, y: event.clientY, target: event.target };
  showTip();
}

// One drag of the slider is one step of the history.
$("time").addEventListener("input", () => {
  go({ moment: view.measure.moments[$("time").value] }, !isSliding);
  isSliding = true;
});
$("time").addEventListener("change", () => (isSliding = false));
$("measure").addEventListener("change", () => go({ measure: data.measures[$("measure").selectedIndex] }));
$("layer").addEventListener("change", () => go({ layer: $("layer").value }));
$("contact").addEventListener("change", () => go({ chosen: $("contact").selectedIndex ? [$("contact").selectedIndex - 1] : [] }));
$("play").addEventListener("click", togglePlay);
$("map").addEventListener("click", chooseOnMap);
$("map").addEventListener("keydown", pressOnMap);
$("traces").addEventListener("click", (event) => choose(Math.round(event.offsetY / ROW) - 1));
canvas.addEventListener("click", (event) => {
  point(event);
  if (cellUnderPointer() >= 0) choose(endsOf(cellUnderPointer())[0]);
});
for (const type of ["pointermove", "pointerdown", "pointerleave"]) {
  for (const part of [canvas, $("map")]) part.addEventListener(type, point);
}
for (const type of ["popstate", "hashchange", "pageshow"]) window.addEventListener(type, followAddress);
window.addEventListener("resize", () => shown?.traces && drawTraces(shown));
followAddress();
