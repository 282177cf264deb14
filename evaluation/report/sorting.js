// A click on a leaderboard's heading sorts its agents by that column, and a second click reverses them.

function sortKey(cell, isText) {
  if (isText) return cell.textContent.trim() || null;
  return "number" in cell.dataset ? Number(cell.dataset.number) : null;
}

function sortBy(heading) {
  const board = heading.closest("table");
  const isText = "text" in heading.dataset;
  const reversed = { ascending: "descending", descending: "ascending" };
  const direction = reversed[heading.getAttribute("aria-sort")] ?? heading.dataset.first;
  const sign = direction === "ascending" ? 1 : -1;

  const body = board.querySelector("tbody.agents");
  const rows = [...body.rows].sort((firstRow, secondRow) => {
    const first = sortKey(firstRow.cells[heading.cellIndex], isText);
    const second = sortKey(secondRow.cells[heading.cellIndex], isText);
    if (first === null || second === null) return (first === null) - (second === null); // blanks go last either way
    return sign * (isText ? first.localeCompare(second) : first - second);
  });
  body.append(...rows);

  board.querySelector("[aria-sort]")?.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", direction);
}

for (const heading of document.querySelectorAll(".board th[data-first]")) {
  heading.addEventListener("click", () => sortBy(heading));
}
