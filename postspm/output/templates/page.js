function sortKey(cell) {
  if (!("value" in cell.dataset)) return cell.textContent;
  return cell.dataset.value === "" ? null : Number(cell.dataset.value);
}

function sortBy(header) {
  const body = header.closest("table").tBodies[0];
  const direction = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of header.parentElement.cells) other.removeAttribute("aria-sort");
  header.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
  const rows = [...body.rows].sort((first, second) => {
    const [a, b] = [first, second].map((row) => sortKey(row.cells[header.cellIndex]));
    if (a === null || b === null) return (a === null) - (b === null); // missing values go last either way
    return direction * (typeof a === "number" ? a - b : a.localeCompare(b, undefined, { numeric: true }));
  });
  body.append(...rows);
}

for (const header of document.querySelectorAll("table.sortable th")) {
  header.addEventListener("click", () => sortBy(header));
}

// Word takes the HTML, without our styles and buttons; a plain editor takes the text.
for (const button of document.querySelectorAll("button.copy")) {
  button.addEventListener("click", () => {
    const source = button.parentElement.previousElementSibling;
    const table = source.querySelector("table")?.cloneNode(true);
    table?.querySelectorAll("button").forEach((sorter) => sorter.remove());
    table?.querySelectorAll("a").forEach((link) => link.replaceWith(link.textContent));
    const lines = table && [...table.rows].map((row) => [...row.cells].map((cell) => cell.textContent.trim()).join("\t"));
    const fill = (event) => {
      event.clipboardData.setData("text/html", table ? table.outerHTML : `<p>${source.innerHTML}</p>`);
      event.clipboardData.setData("text/plain", table ? lines.join("\n") : source.textContent);
      event.preventDefault();
    };
    document.addEventListener("copy", fill, { once: true });
    document.execCommand("copy"); // unlike the clipboard API, this needs no permission in a local file
  });
}

for (const link of document.querySelectorAll('a[href="#provenance"]')) {
  link.addEventListener("click", () => (document.getElementById("provenance").open = true));
}

// On paper, what is folded is left out, but the methods must be whole.
addEventListener("beforeprint", () => document.querySelectorAll("#methods details").forEach((part) => (part.open = true)));
