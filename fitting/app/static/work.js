// This tab's work and its history. The server makes every change to it, one request at a time.

import { morph } from "./morph.js";

const KEY = `pipefit ${location.pathname}`;
const MOST_STEPS = 40;
const tab = JSON.parse(sessionStorage.getItem(KEY)) ?? { work: "", history: [] };
const queue = [];
let isBusy = false;
let running = "";
let parts = {};
let uploads = 0;

export function notify(message) {
  const notice = document.getElementById("notice");
  notice.textContent = message ?? "";
  notice.hidden = !message;
}

export async function call(route, options) {
  let response;
  try {
    response = await fetch(route, options);
  } catch {
    throw new Error("pipefit does not answer. Check the terminal in which it was started.");
  }
  if (response.ok) return response;
  if (response.status === 403) throw new Error("pipefit was started again, and this tab is from before. Open the new address that it printed.");
  const answer = await response.json().catch(() => ({}));
  throw new Error(answer.refusal ?? "pipefit itself failed. Undo the last change; the terminal has the details.");
}

export const post = (route, body) => call(route, { method: "POST", body: JSON.stringify({ work: tab.work, ...body }) });

export function paint(fresh) {
  for (const [id, html] of Object.entries(fresh)) morph(document.getElementById(id), html);
}

// Steps that follow one another with the same `topic` are undone together, as typing in one field is.
export function change(edits, label, topic = "") {
  queue.push({ edits, label, topic });
  pump();
}

export const undo = () => queue.push({ isUndo: true }) && pump();
export const clear = () => queue.push({ work: "{}", label: "start again" }) && pump();
export const refresh = () => queue.push({}) && pump();
export const settled = () => new Promise(function check(done) { isBusy ? setTimeout(check, 30, done) : done(); });

export async function uploading(task) {
  uploads++;
  showBusy();
  try {
    return await task();
  } finally {
    uploads--;
    showBusy();
  }
}

export const showBusy = (more = false) => document.querySelector("main").setAttribute("aria-busy", more || isBusy || uploads > 0);

async function pump() {
  if (isBusy) return;
  isBusy = true;
  showBusy();
  while (queue.length || running) {
    try {
      await step(queue.shift());
    } catch (error) {
      running = "";
      notify(error.message);
    }
  }
  isBusy = false;
  showBusy();
}

async function step(asked) {
  const { edits = [], label, topic, isUndo, work } = asked ?? {};
  const before = tab.work;
  if (isUndo && tab.history.length) tab.work = tab.history.pop().work;
  const answer = await (await post("view", { edits, running, polls: !asked, work: work ?? tab.work })).json();
  running = answer.running ?? "";
  tab.work = answer.work ?? tab.work;
  if (label && tab.work !== before && !(topic && tab.history.at(-1)?.topic === topic)) {
    tab.history = [...tab.history.slice(-MOST_STEPS), { work: before, label, topic }];
  }
  if (asked) notify(answer.refusal);
  remember();
  parts = { ...parts, ...answer.parts };
  if (queue.length) return;
  const focused = document.activeElement;
  const hasAnswered = edits.length > 0 && focused.closest("#open");
  paint(parts);
  parts = {};
  document.dispatchEvent(new Event("painted"));
  if (hasAnswered || !focused.isConnected) focusNextQuestion();
}

// A size that must be typed is asked for in its field.
function focusNextQuestion() {
  const next = document.querySelector("#open .question :is(button, input, a)");
  const field = next?.matches("[data-field]") && document.getElementById(next.getAttribute("href").slice(1));
  if (next) (field || next).focus();
  else document.querySelector("#open button, #open a, #result button, #choose")?.focus({ preventScroll: true });
}

function remember() {
  const button = document.getElementById("undo");
  button.disabled = !tab.history.length;
  button.textContent = button.disabled ? "Undo" : `Undo: ${tab.history.at(-1).label}`;
  try {
    sessionStorage.setItem(KEY, JSON.stringify(tab));
  } catch {
    sessionStorage.setItem(KEY, JSON.stringify({ work: tab.work, history: [] }));
  }
}
