// A label explains itself on a tap. The next tap, anywhere, puts the explanation away.

const box = Object.assign(document.createElement("div"), { id: "meaning", role: "status", hidden: true });

/** Gives `target` a meaning, or takes it away. */
export function explained(target, meaning) {
  if (!meaning) {
    target.removeAttribute("data-meaning");
    target.removeAttribute("tabindex");
  } else if (target.dataset.meaning !== meaning) {
    target.dataset.meaning = meaning;
    target.tabIndex = 0;
  }
  return target;
}

function explain(target) {
  const meaning = target?.closest("[data-meaning]")?.dataset.meaning;
  box.hidden = !meaning || (!box.hidden && box.textContent === meaning);
  if (box.hidden) return;
  box.textContent = meaning;
  const { top, bottom } = target.getBoundingClientRect();
  box.classList.toggle("below", top + bottom < innerHeight); // away from the label and her finger
  document.body.append(box);
}

document.addEventListener("click", (event) => explain(event.target));
document.addEventListener("keydown", (event) => event.key !== "Shift" && explain(event.key === "Enter" ? event.target : null));
