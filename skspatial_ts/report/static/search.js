
// Finding a place by its name, its code or its groups.

const MOST_RESULTS = 8;
// People add these to a name, and lists of names mostly lack them. The first are never groups.
const SMALL_PLACE = /^(county|parish|borough)$/;
const FILLER = /^(province|state|region|district|republic|the|of|from|to)$/;

const folded = (text) => text.normalize("NFKD").replace(/\p{M}|['’]/gu, "").toLowerCase().replace(/\bsaint\b/g, "st");
const wordsOf = (text) => folded(text).replace("→", " to ").split(/[^\p{L}\p{N}]+/u).filter(Boolean);
const lettersOf = (text) => wordsOf(text).join("");

function entryOf(place) {
  const name = wordsOf(place.name);
  return {
    place,
    name,
    phrase: name.join(" "),
    head: lettersOf(place.name.split(",")[0]),
    others: (isGroup(place) ? [] : [place.label, ...place.aliases]).map(lettersOf),
    tags: wordsOf([place.label, ...place.aliases, ...tagsOf(place)].join(" ")),
  };
}

let entries = null;

// From the best kind of match to the worst; within each, larger places come first.
function matches(text) {
  const query = text.trim().replace(/\s+/g, " ");
  const typed = wordsOf(query);
  const phrase = typed.join(" ");
  const letters = typed.join("");
  const bare = typed.filter((word) => !SMALL_PLACE.test(word) && !FILLER.test(word));
  const small = typed.some((word) => SMALL_PLACE.test(word));
  const begin = (words, among) => words.length > 0 && words.every((word) => among.some((one) => one.startsWith(word)));
  const ifBare = (test) => (entry) => bare.length && !(small && isGroup(entry.place)) && test(entry);
  const kinds = [
    ({ place }) => place.name === query,
    ({ place }) => place.name.toLowerCase() === query.toLowerCase(),
    (entry) => phrase && entry.phrase === phrase,
    ({ name }) => letters && name.join("") === letters,
    ({ others }) => letters && others.includes(letters),
    ({ head }) => letters && head === letters,
    ifBare(({ name }) => name.filter((word) => word !== "to").join("") === bare.join("")),
    ifBare(({ head }) => head === bare.join("")),
    (entry) => phrase && `${entry.phrase} `.startsWith(`${phrase} `),
    ifBare((entry) => `${entry.phrase} `.startsWith(`${bare.join(" ")} `)),
    (entry) => phrase && entry.phrase.startsWith(phrase),
    ({ name }) => begin(typed, name),
    ifBare(({ name, tags }) => begin(bare, [...name, ...tags])),
  ];
  entries ??= [...places, ...leftOut].map(entryOf);
  const ranked = entries.map((entry) => [kinds.findIndex((kind) => kind(entry)), entry.place]);
  const found = ranked.filter(([rank]) => rank >= 0).sort(([a], [b]) => a - b).map(([, place]) => place);
  // Some scripts have no spaces, so the inside of a word counts if nothing else does.
  if (found.length || !query) return found;
  return entries.map(({ place }) => place).filter(({ name }) => folded(name).includes(folded(query)));
}

function startSearch() {
  const [input, results] = [byId("search"), byId("results")];
  let shown = [];
  let active = 0;

  function highlight(number) {
    active = number;
    [...results.children].forEach((option, k) => option.setAttribute("aria-selected", k === active));
    if (shown.length) input.setAttribute("aria-activedescendant", `result-${active}`);
    else input.removeAttribute("aria-activedescendant");
  }

  function offer(found, status = "") {
    shown = found.slice(0, MOST_RESULTS);
    const about = (place) => place.reason ?? tagsOf(place).join(" · ");
    results.replaceChildren(
      ...shown.map((place, k) =>
        element("li", { role: "option", id: `result-${k}` }, element("span", {}, place.name), " ", element("small", {}, about(place))),
      ),
    );
    results.hidden = !shown.length;
    input.setAttribute("aria-expanded", shown.length > 0);
    byId("found").textContent = found.length > shown.length ? `${shown.length} of ${found.length.toLocaleString("en")} matches. Type more to narrow them.` : status;
    highlight(0);
  }

  function search() {
    const found = matches(input.value);
    offer(found, input.value.trim() && !found.length ? "Nothing matches." : "");
  }

  function open(place) {
    input.value = "";
    offer([]);
    go(place);
  }

  input.addEventListener("input", search);
  input.addEventListener("focus", search);
  input.addEventListener("blur", () => offer([]));
  input.addEventListener("keydown", (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (event.key === "Escape") offer([]);
    else if (step && !shown.length) search();
    else if (!shown.length || event.isComposing) return;
    else if (event.key === "Enter") open(shown[active]);
    else if (step) highlight((active + step + shown.length) % shown.length);
    else return;
    event.preventDefault();
  });
  // A click would otherwise blur the field, and close the list under the pointer.
  results.addEventListener("mousedown", (event) => event.preventDefault());
  results.addEventListener("click", ({ target }) => {
    const option = target.closest("li");
    if (option) open(shown[[...results.children].indexOf(option)]);
  });
}
