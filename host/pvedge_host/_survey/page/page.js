// Draws the server's state, and sends it what the user does. Names and notes are only ever text.

const STATES = {
  pass: "✓ Pass",
  fail: "✗ Fail",
  inconclusive: "? Inconclusive",
  again: "! Not trusted",
  skipped: "– Skipped",
  to_do: "○ To do",
};
const DOUBLE_TAP_MS = 600;
const RETRY_MS = 1000;
const OLD_S = 600; // a typed condition is then marked

const $ = (id) => document.getElementById(id);
let state = null;
let receivedAt = 0;
let picked = ""; // the device that is shown, if that is not the newest
let error = "";
let offline = false;
let pressed = false;
let poll = new AbortController();

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

// Redraws a part only when its data change, so that focus and scrolling stay.
const drawn = new Map();
function whenChanged(id, data, draw) {
  const text = JSON.stringify(data);
  if (drawn.get(id) !== text) draw($(id));
  drawn.set(id, text);
}

function receive(next) {
  if (state && next.revision < state.revision) return;
  [state, receivedAt, offline] = [next, Date.now(), false];
  draw();
}

// Gives the server's refusal, or nothing.
async function send(verb, body) {
  try {
    const response = await fetch(`do/${verb}?device=${encodeURIComponent(picked)}`, {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify(body),
    });
    if (response.status === 409) return (await response.json()).error;
    if (!response.ok) return `the survey answered ${response.status} ${response.statusText}`;
    receive(await response.json());
    return "";
  } catch {
    return "the survey does not answer";
  }
}

async function act(verb, body) {
  error = await send(verb, body);
  draw();
}

async function follow() {
  let after = "";
  for (;;) {
    poll = new AbortController();
    try {
      const query = new URLSearchParams({ after, device: picked });
      const response = await fetch(`state?${query}`, { signal: poll.signal });
      receive(await response.json());
      after = state.revision;
    } catch (reason) {
      after = "";
      if (reason.name === "AbortError") continue;
      offline = true;
      draw();
      await new Promise((wake) => setTimeout(wake, RETRY_MS));
    }
  }
}

function show(name) {
  if (name !== picked) poll.abort();
  picked = name;
}

const canMeasure = () =>
  !(offline || pressed || state.watching || state.sweeping || state.trouble || state.unsaved.length);

async function measure(name) {
  if (!state || !canMeasure()) return;
  [pressed, error] = [true, ""];
  const held = new Promise((wake) => setTimeout(wake, DOUBLE_TAP_MS));
  show("");
  draw();
  scrollTo(0, 0);
  await act("measure", { name, seen: String(state.seen) });
  await held;
  pressed = false;
  draw();
}

function again(name) {
  if (!state.watching) return measure(name);
  scrollTo(0, 0);
  return act("choose", { name });
}

function ask(question, value, answered, mode = "text") {
  $("question").textContent = question;
  $("refusal").textContent = "";
  Object.assign($("answer"), { value, inputMode: mode });
  $("form").onsubmit = async (event) => {
    event.preventDefault();
    const refusal = await answered($("answer").value);
    $("refusal").textContent = refusal && `Not saved: ${refusal}.`;
    if (!refusal) $("dialog").close();
  };
  $("dialog").showModal();
  $("answer").select();
}

function alerts() {
  if (offline) {
    return [["The survey does not answer", "Every sweep that was shown is saved. If it has " +
      "stopped, run the same command again, and open the new address."]];
  }
  const found = state.complaints.slice(-2).map((text) => ["A file cannot be read", text]);
  if (state.trouble && !state.looking) {
    const title = state.watching ? "The folder cannot be read" : "The tracer is not connected";
    found.push([title, `${state.trouble} It will be found again by itself.`]);
  }
  if (state.unsaved.length) {
    found.push([`${state.unsaved.slice(0, 5).join(", ")} is not saved yet`,
      `${state.refusal}. Free some space, and it will be saved by itself.`]);
  }
  return error && !state.trouble ? [...found, ["That did not work", error]] : found;
}

function drawWork() {
  const name = state.sweeping || state.next;
  $("title").textContent = state.title;
  $("source").textContent = state.looking ? state.trouble : state.simulated ? "Simulated tracer" : "";
  $("next-label").textContent = state.sweeping ? "Sweeping…" : state.plan_done ? "✓ Plan done" : "Next";
  $("next").textContent = name || "As its file is named";
  $("next").className = !name || name.length > 5 ? "long" : "";
  $("skip-next").hidden = !state.next;
  $("measure").hidden = Boolean(state.watching);
  $("measure").disabled = !canMeasure();
  $("waiting").hidden = !state.watching;
  $("waiting").textContent = `Sweep with the tracer's own program, and save it in ${state.watching}.`;
}

function age(seconds) {
  if (seconds < 60) return "just now";
  return seconds < 7200 ? `${Math.floor(seconds / 60)} min ago` : `${Math.floor(seconds / 3600)} h ago`;
}

function drawCondition(name) {
  const { title, unit } = $(name).dataset;
  const known = state.conditions[name];
  const seconds = known?.age + (Date.now() - receivedAt) / 1000;
  const old = Boolean(known?.typed && seconds > OLD_S);
  let origin = known ? (known.typed ? "typed" : "read") : "tap to type it";
  if (known && known.age !== null) origin += ` ${age(seconds)}`;
  whenChanged(name, [known?.value, origin], (button) => {
    button.className = old ? "old" : "";
    button.replaceChildren(
      known ? `${known.value} ${unit}` : title,
      element("small", "", old ? `! ${origin}: still true?` : origin),
    );
    button.ariaLabel = known ? `${title}: ${known.value} ${unit}, ${origin}` : null;
  });
}

function drawShown(shown) {
  $("shown").hidden = !shown;
  if (!shown) return;
  const swept = !["to_do", "skipped"].includes(shown.state);
  whenChanged("shown", shown, (section) => {
    section.className = shown.state;
    $("verdict").textContent = `${STATES[shown.state]}: ${shown.name}`;
    $("to-do").textContent = shown.to_do;
    $("paragraphs").replaceChildren(...shown.paragraphs.map(([style, text]) => element("p", style, text)));
    $("charts").innerHTML = shown.charts.join(""); // drawn by pvedge, from numbers alone
    $("legend").hidden = !shown.charts.length;
    $("note-text").textContent = shown.note;
    const kept = shown.sweeps - swept;
    $("facts").textContent = [shown.facts, kept && `earlier sweeps kept: ${kept}`].filter(Boolean).join(" · ");
  });
  $("retake").hidden = shown.state !== "again";
  $("again").hidden = !swept || shown.state === "again";
  $("retake").disabled = $("again").disabled = !state.watching && !canMeasure();
  $("choose").hidden = swept;
  $("skip").hidden = shown.state === "skipped";
  $("unskip").hidden = shown.state !== "skipped";
}

function row(device, current) {
  const button = element("button", device.state, element("span", "", device.name),
    element("b", "", STATES[device.state]));
  const remark = [device.brief, device.note].filter(Boolean).join(" · ");
  if (remark) button.append(element("small", "", remark));
  if (current) button.ariaCurrent = "true";
  button.onclick = () => {
    show(device.name);
    scrollTo(0, 0);
  };
  return element("li", "", button);
}

function drawList() {
  const count = (name) => state.counts[name] ?? 0;
  const done = count("pass") + count("fail") + count("inconclusive");
  const parts = [[count("fail"), "failed"], [count("again"), "to take again"],
    [count("skipped"), "skipped"], [count("to_do"), "to do"]];
  $("counts").textContent = [`${done} done`, ...parts.filter(([n]) => n).map((x) => x.join(" ").replaceAll(" ", "\u00a0"))].join(", ");
  $("downloads").hidden = !done && !count("again");
  const list = $("devices");
  state.devices.forEach((device, place) => {
    const current = device.name === state.shown?.name;
    const data = JSON.stringify([device, current]);
    const old = list.children[place];
    if (old?.data === data) return;
    const made = Object.assign(row(device, current), { data });
    if (old) old.replaceWith(made);
    else list.append(made);
  });
  while (list.children.length > state.devices.length) list.lastChild.remove();
}

function draw() {
  if (!state && !offline) return;
  const found = alerts();
  whenChanged("alerts", found, (box) =>
    box.replaceChildren(...found.map(([title, text]) => element("p", "", element("b", "", `! ${title}`), text))));
  if (!state) return;
  drawWork();
  drawShown(state.shown);
  Object.keys(state.conditions).forEach(drawCondition);
  drawList();
}

const onShown = (handle) => () => handle(state.shown.name, state.shown);
const clicks = {
  measure: () => measure(state.next),
  change: () => ask("The next device's name", state.next, (name) => send("choose", { name })),
  "skip-next": () => act("skip", { name: state.next }),
  retake: onShown(again),
  again: onShown(again),
  choose: onShown((name) => act("choose", { name })),
  skip: onShown((name) => act("skip", { name })),
  unskip: onShown((name) => act("unskip", { name })),
  rename: onShown((name) => ask(`A new name for ${name}`, name, async (text) => {
    const refusal = await send("rename", { name, text });
    if (!refusal && picked) show(text);
    return refusal;
  })),
  note: onShown((name, { note }) => ask(`A note on ${name}`, note, (text) => send("note", { name, text }))),
  cancel: () => $("dialog").close(),
};
for (const name of ["irradiance", "temperature"]) {
  const { title, unit } = $(name).dataset;
  clicks[name] = () => {
    const known = state.conditions[name];
    ask(`${title} in ${unit}, for the sweeps to come. Leave it empty to use a sensor.`,
      known?.typed ? known.value : "", (text) => send(name, { text }), name === "irradiance" ? "decimal" : "text");
  };
}
for (const [id, handle] of Object.entries(clicks)) $(id).onclick = handle;

// The space bar measures, whichever button was touched last. Enter presses the one in focus.
for (const type of ["keydown", "keyup"]) {
  addEventListener(type, (event) => {
    if (event.key !== " " || $("dialog").open) return;
    event.preventDefault();
    if (type === "keydown" && !event.repeat) measure(state?.next);
  });
}

setInterval(draw, 5000); // the ages
follow();
