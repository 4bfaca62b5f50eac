// A phone draws no scrollbar, so a table, equation or block of code that is cut off must say so itself.
addEventListener("load", () => {
  const isPortuguese = location.pathname.endsWith("/ofertante.html");
  for (const box of document.querySelectorAll(".md-typeset__scrollwrap, .equation, .md-typeset pre > code")) {
    const hint = document.createElement("div");
    hint.className = "scroll-hint";
    hint.textContent = isPortuguese ? "Deslize para ver mais →" : "Scroll sideways for more →";
    (box.closest("pre") ?? box).before(hint);

    const update = () => {
      // Tables and code end in padding, which may be out of sight with nothing lost.
      const hiddenWidth = box.scrollWidth - box.clientWidth - (box.matches(".equation") ? 1 : 12);
      hint.hidden = hiddenWidth <= 0;
      box.classList.toggle("has-more", box.scrollLeft < hiddenWidth);
    };
    box.addEventListener("scroll", update);
    new ResizeObserver(update).observe(box);
  }
});
