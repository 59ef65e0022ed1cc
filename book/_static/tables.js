// Long tables get a search box, and sort when a heading is clicked.
document.addEventListener("DOMContentLoaded", () => {
  const value = (row, column) => {
    const text = row.cells[column].textContent.replace("−", "-").replaceAll(",", "");
    return Number.isNaN(parseFloat(text)) ? text : parseFloat(text);
  };
  const compare = (a, b) =>
    typeof a === "number" && typeof b === "number" ? a - b : `${a}`.localeCompare(`${b}`);

  for (const table of document.querySelectorAll(".journal table")) {
    const body = table.tBodies[0];
    const rows = [...body.rows];
    // A row with no label belongs to the one above it, so such tables keep their order.
    if (rows.length < 25 || rows.some((row) => !row.cells[0].textContent)) continue;

    const search = Object.assign(document.createElement("input"), {
      type: "search",
      placeholder: "Search this table",
      ariaLabel: "Search this table",
    });
    search.addEventListener("input", () => {
      const wanted = search.value.toLowerCase();
      for (const row of rows) row.hidden = !row.textContent.toLowerCase().includes(wanted);
    });
    table.parentElement.before(search);
    table.parentElement.classList.add("long");

    const headings = [...table.tHead.rows[0].cells];
    headings.forEach((heading, column) => {
      const button = document.createElement("button");
      button.append(...heading.childNodes);
      heading.append(button);
      button.addEventListener("click", () => {
        const sign = heading.ariaSort === "descending" ? 1 : -1;
        for (const other of headings) other.ariaSort = null;
        heading.ariaSort = sign > 0 ? "ascending" : "descending";
        body.append(...rows.sort((a, b) => sign * compare(value(a, column), value(b, column))));
      });
    });
  }
});
