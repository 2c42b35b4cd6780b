"use strict";
// Whatever a caller or the service says reaches this page through textContent alone, but for the
// report, which the service has escaped and in which the page's policy lets nothing run.
const $ = (id) => document.getElementById(id);
const form = $("form");
let jobId = null;
let busy = false;

class Problem extends Error {
  constructor(detail, { errors = [], choices = [] } = {}) {
    super(detail);
    this.faults = errors.length ? errors : [{ pointer: "", detail }];
    this.choices = choices;
  }
}

async function call(path, options = {}) {
  const key = $("key")?.value.trim();
  const headers = { ...options.headers, ...(key && { Authorization: `Bearer ${key}` }) };
  const reply = await fetch(path, { ...options, headers }).catch(() => {
    throw new Problem("The service does not answer. If you changed the file, choose it again.");
  });
  if (reply.status === 401) throw new Problem("That API key is not accepted.");
  if (reply.ok) return reply;
  const problem = await reply.json().catch(() => ({}));
  throw new Problem(problem.detail ?? `The service answered ${reply.status}.`, problem);
}

const quote = (text) => `'${text.replaceAll("'", "'\\''")}'`;

function showCommand(path, file) {
  const words = ["curl", quote(new URL(path, location.href).href), "-H 'Content-Type: text/csv'"];
  if ($("key")) words.push('-H "Authorization: Bearer $INAR_KEY"');
  words.push(file ? `--data-binary ${quote(`@./${file.name}`)}` : `--data-raw ${quote($("text").value)}`);
  $("curl").textContent = words.join(" ");
  $("copy").textContent = "Copy";
  $("command").hidden = false;
}

function showProgress(words, progress) {
  $("status").textContent = words;
  if (progress?.total > 1) $("progress").value = progress.done / progress.total;
  else $("progress").removeAttribute("value");
}

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const fieldOf = (option) => form.querySelector(`[name="${CSS.escape(option)}"]`);

function titleOf(option) {
  const own = fieldOf(option)?.labels[0].firstChild.textContent.trim();
  return own ?? option[0].toUpperCase() + option.slice(1).replaceAll("_", " ");
}

// An option that the form lacks gets a field, so that it can be seen and taken back.
function setOption(option, value) {
  if (!fieldOf(option)) {
    $("every").parentElement.before(element("label", {}, titleOf(option), element("input", { name: option })));
  }
  const field = fieldOf(option);
  if (field.options && ![...field.options].some((each) => each.value === value)) field.add(new Option(value, value));
  field.value = value;
}

// The reader's question: a list for each option that would settle it, the likeliest value first.
function ask(question, choices, action) {
  const fields = choices.map(({ option, values }) => {
    const known = [...(fieldOf(option)?.options ?? [])];
    const words = (value) => known.find((each) => each.value === value)?.text ?? (value || "none");
    const options = values.map((value) => new Option(words(value), value));
    const field = values.length ? element("select", {}, ...options) : element("input", { required: true });
    field.dataset.option = option;
    return element("label", {}, titleOf(option), field);
  });
  question.replaceChildren(...fields, element("button", { className: "go" }, action));
  question.hidden = !choices.length;
}

function showProblem(error) {
  const choices = error.choices ?? [];
  $("problem-title").textContent = choices.length ? "A question about your data" : "That did not work";
  $("problem").classList.toggle("asking", choices.length > 0);
  ask($("question"), choices, "Continue");
  const faults = error.faults ?? [{ pointer: "", detail: error.message }];
  const lines = faults.map(({ detail }) => element("li", {}, detail));
  $("faults").replaceChildren(...lines);
  $("every-instead").hidden = !faults[0].detail.includes("as a batch");
  $("problem").hidden = false;
  // The pointer names the option that settles it.
  const field = fieldOf(faults[0].pointer.slice(1));
  if (choices.length) {
    $("question").elements[0].focus();
  } else if (field) {
    $("options").open ||= $("options").contains(field);
    field.setAttribute("aria-invalid", "true");
    field.focus();
  }
  $("problem").scrollIntoView({ block: "nearest" });
}

async function finished(path, body) {
  const headers = { Prefer: "wait=1" };
  const post = { method: "POST", body, headers: { ...headers, "Content-Type": "text/csv" } };
  let job = await (await call(path, post)).json();
  jobId = job.id;
  while (job.status === "queued" || job.status === "running") {
    showProgress(job.status === "queued" ? "Waiting for a worker…" : "Fitting…", job.progress);
    $("cancel").hidden = false;
    job = await (await call(`v1/jobs/${jobId}`, { headers })).json();
  }
  $("cancel").hidden = true;
  if (job.status !== "succeeded") {
    throw new Problem(job.error?.detail ?? "The job was cancelled.", job.error ?? {});
  }
  return job.result;
}

function showReading(file, section) {
  $("sentences").replaceChildren(...section.querySelectorAll("li"));
  section.remove();
  ask($("doubts"), file.choices, "Read it again");
  for (const id of ["columns", "sheets"]) $(id).replaceChildren(...file[id].map((name) => new Option(name, name)));
}

async function showReport(result) {
  showProgress("Drawing the report…");
  const html = await (await call(`v1/jobs/${jobId}/report`)).text();
  const page = new DOMParser().parseFromString(html.slice(html.indexOf("<main>")), "text/html");
  $("title").textContent = page.querySelector("h1").textContent;
  showReading(result.file, page.querySelector(".reading"));
  $("report").replaceChildren(page.querySelector("article"));
  $("result").hidden = false;
  $("title").focus({ preventScroll: true });
  $("result").scrollIntoView();
}

function setBusy(now) {
  busy = now;
  $("working").hidden = !now;
  $("go").setAttribute("aria-disabled", now);
}

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  if (busy) return;
  for (const id of ["problem", "result", "command", "cancel"]) $(id).hidden = true;
  for (const field of form.querySelectorAll("[aria-invalid]")) field.removeAttribute("aria-invalid");
  const file = $("file").files[0];
  const query = new URLSearchParams([...new FormData(form)].filter(([, value]) => value.trim()));
  const path = `v1/${$("every").checked ? "batches" : "fits"}?${query}`;
  setBusy(true);
  try {
    if (!file && !$("text").value.trim()) {
      $("text").focus();
      throw new Problem("Paste some counts, choose a file, or pick an example.");
    }
    showProgress("Reading…");
    const result = await finished(path, file ?? $("text").value);
    showCommand(path, file);
    await showReport(result);
  } catch (error) {
    showProblem(error);
  } finally {
    setBusy(false);
  }
});

// New data start afresh: options that suited the last file would only be refused.
function startAfresh(text) {
  $("text").value = text;
  $("every").checked = false;
  for (const field of $("options").querySelectorAll("[name]")) field.value = "";
}

$("text").addEventListener("input", () => ($("file").value = ""));
$("file").addEventListener("change", () => startAfresh(""));
for (const button of document.querySelectorAll("[data-example]")) {
  button.addEventListener("click", () => {
    $("file").value = "";
    startAfresh(button.dataset.example);
    form.elements.horizon.value = button.dataset.horizon;
    form.requestSubmit();
  });
}

for (const type of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(type, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    form.classList.toggle("dropping", type === "dragover");
    if (type === "drop") {
      $("file").files = event.dataTransfer.files;
      startAfresh("");
      form.requestSubmit();
    }
  });
}

for (const question of [$("question"), $("doubts")]) {
  question.addEventListener("submit", (event) => {
    event.preventDefault();
    for (const field of question.querySelectorAll("[data-option]")) setOption(field.dataset.option, field.value);
    form.requestSubmit();
  });
}
$("change").addEventListener("click", () => {
  $("options").open = true;
  fieldOf("value").focus();
});
$("every-instead").addEventListener("click", () => {
  $("every").checked = true;
  form.requestSubmit();
});
$("cancel").addEventListener("click", () => {
  call(`v1/jobs/${jobId}/cancel`, { method: "POST" }).catch(showProblem);
});
$("copy").addEventListener("click", async () => {
  // The clipboard is closed to pages on plain HTTP, so the text is selected too.
  getSelection().selectAllChildren($("curl"));
  await navigator.clipboard?.writeText($("curl").textContent);
  $("copy").textContent = navigator.clipboard ? "Copied" : "Selected";
});
// A link could not carry the key.
for (const button of document.querySelectorAll("[data-download]")) {
  button.addEventListener("click", async () => {
    try {
      const reply = await call(`v1/jobs/${jobId}/${button.dataset.download}`);
      const href = URL.createObjectURL(await reply.blob());
      element("a", { href, download: button.dataset.name }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60_000);
    } catch (error) {
      showProblem(error);
    }
  });
}
