const MOST_ROWS_UNSORTED = 8;

function setUpMenus() {
  const choose = (choice, chosen) => {
    const select = choice.querySelector(":scope > .menu select");
    if (select) select.selectedIndex = chosen;
    choice.querySelectorAll(":scope > .option").forEach((option, index) => (option.hidden = index !== chosen));
  };
  document.addEventListener("change", ({ target }) => {
    const owner = target.closest(".choice, .by-day");
    if (owner.matches(".by-day")) return drawAgain(owner.querySelectorAll(".chart"));
    // A study's answer and its details show the same case.
    const twins = owner.dataset.study ? document.querySelectorAll(`[data-study="${owner.dataset.study}"]`) : [owner];
    const before = target.getBoundingClientRect().top;
    for (const choice of twins) choose(choice, target.selectedIndex);
    scrollBy(0, target.getBoundingClientRect().top - before);
    drawAgain(owner.querySelectorAll(":scope > .shared .chart"));
  });
}

function setUpContents() {
  const button = document.querySelector("nav button");
  const links = [...document.querySelectorAll("nav a")];
  const markPlace = () => {
    const isReached = (link) => document.querySelector(link.hash).getBoundingClientRect().top < innerHeight / 4;
    const current = links.findLast(isReached) ?? links[0];
    for (const link of links) link.ariaCurrent = link === current ? "location" : null;
    const name = current.firstChild.textContent;
    document.getElementById("place").textContent = current.dataset.group ? `${current.dataset.group}: ${name}` : name;
  };
  document.addEventListener("click", ({ target }) => {
    button.ariaExpanded = button.contains(target) && button.ariaExpanded === "false";
  });
  document.addEventListener("keydown", ({ key }) => key === "Escape" && (button.ariaExpanded = false));
  addEventListener("scroll", markPlace, { passive: true });
  markPlace();
}

// A term is a link to the list of terms. Following it shows that entry in place.
function setUpTerms() {
  const tip = document.getElementById("tip");
  let open = null;
  const show = (term) => {
    if (open) open.ariaExpanded = false;
    open = term;
    tip.hidden = !term;
    if (!term) return;
    term.ariaExpanded = true;
    tip.replaceChildren(...document.querySelector(term.hash).cloneNode(true).children);
    const { left, top, bottom } = term.getBoundingClientRect();
    const fitsBelow = bottom + tip.offsetHeight + 12 < innerHeight;
    tip.style.left = `${Math.max(Math.min(left, document.documentElement.clientWidth - tip.offsetWidth - 8), 8)}px`;
    tip.style.top = `${scrollY + (fitsBelow ? bottom + 6 : top - tip.offsetHeight - 6)}px`;
  };
  document.addEventListener("click", (event) => {
    const term = event.target.closest(".term");
    if (term) event.preventDefault();
    if (!tip.contains(event.target)) show(term === open ? null : term);
  });
  document.addEventListener("keydown", ({ key }) => ["Escape", "Tab"].includes(key) && show(null));
  addEventListener("resize", () => show(null));
}

function sortRows(table, heading) {
  const isFalling = heading.ariaSort !== "descending";
  for (const each of table.tHead.rows[0].cells) each.ariaSort = null;
  heading.ariaSort = isFalling ? "descending" : "ascending";
  const text = (row) => row.cells[heading.cellIndex].textContent.trim();
  const number = (row) => Number(text(row).replaceAll(",", "").replace("−", "-").replace("–", "-1e300"));
  const byText = (one, other) => text(one).localeCompare(text(other), "en", { numeric: true });
  const rising = heading.matches(".t") ? byText : (one, other) => number(one) - number(other);
  const body = table.tBodies[0];
  body.append(...[...body.rows].sort((one, other) => (isFalling ? rising(other, one) : rising(one, other))));
}

// Only a table that has all its rows can be sorted: the first of some would pass for the largest of all.
function setUpSorting() {
  for (const table of document.querySelectorAll("table.sortable")) {
    if (table.tBodies[0].rows.length <= MOST_ROWS_UNSORTED || table.closest("details")) continue;
    for (const heading of table.tHead.rows[0].cells) {
      const button = Object.assign(document.createElement("button"), { type: "button", textContent: "⇅" });
      button.ariaLabel = `Sort by ${heading.textContent}`;
      button.addEventListener("click", () => sortRows(table, heading));
      heading.append(button);
    }
  }
}

setUpMenus();
setUpContents();
setUpTerms();
setUpSorting();
addEventListener("resize", drawCharts);
drawCharts();
