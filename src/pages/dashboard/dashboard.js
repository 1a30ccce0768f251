// Conveniences for the dashboard's forms. Without them a list still has one blank row to fill.

document.addEventListener("submit", (event) => {
  const asking = event.target instanceof Element ? event.target.closest("[data-confirm]") : null;
  if (asking instanceof HTMLElement && !confirm(asking.dataset.confirm)) event.preventDefault();
});

document.addEventListener("click", (event) => {
  const button = event.target instanceof Element ? event.target.closest("button") : null;
  if (button?.dataset.addRow !== undefined) addRow(button);
  if (button?.dataset.removeRow !== undefined) removeRow(button);
});

/** @param {HTMLButtonElement} button */
function addRow(button) {
  const row = button.previousElementSibling?.cloneNode(true);
  if (!(row instanceof HTMLElement)) return;
  row.hidden = false;
  for (const input of row.querySelectorAll("input")) input.value = "";
  button.before(row);
  row.querySelector("label")?.control?.focus();
}

/**
 * The row is still sent: its id with nothing beside it deletes the record.
 * @param {HTMLButtonElement} button
 */
function removeRow(button) {
  const row = button.parentElement;
  if (!row) return;
  for (const input of row.querySelectorAll("input")) if (input.type !== "hidden") input.value = "";
  row.hidden = true;
  const add = row.parentElement?.lastElementChild;
  if (add instanceof HTMLElement) add.focus();
}
