// Marks, new case, bypass and reset. They are the commands that MQTT takes.
import { byId, setText } from "./dom.js";
import { answer } from "./panels.js";

let isBypassed = false;

async function send(command) {
  try {
    const response = await fetch("control", {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify({ ...command, id: "page" }),
      // Under the page's own policy, some browsers would give their origin as "null".
      referrerPolicy: "same-origin",
      signal: AbortSignal.timeout(5000),
    });
    if (!response.ok) answer(await response.text());
  } catch {
    answer("The service did not answer the command.");
  }
}

export function showBedside(isOffered, bypass) {
  isBypassed = bypass;
  byId("bedside").hidden = !isOffered;
  setText(byId("set-bypass"), bypass ? "End bypass" : "Bypass");
}

export function bindBedside() {
  const question = byId("confirm"), marking = byId("marking"), text = byId("mark-text");
  byId("set-bypass").onclick = () => send({ command: "bypass", on: !isBypassed });
  byId("reset").onclick = () => send({ command: "reset_reference" });
  // A dialog of the page's own, since confirm() would freeze the traces and the alarms.
  byId("new-case").onclick = () => {
    question.returnValue = "no";
    question.showModal();
  };
  question.onclose = () => question.returnValue === "yes" && send({ command: "new_case" });
  byId("mark").onclick = () => {
    marking.returnValue = "no";
    text.value = "";
    marking.showModal();
  };
  // With no words it is marked all the same, since the moment may matter more.
  marking.onclose = () => marking.returnValue === "yes" && send({ command: "mark_event", text: text.value.trim() || "Event" });
}
