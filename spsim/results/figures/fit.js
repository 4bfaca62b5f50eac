// Fits a figure from interactive.py to its box. The report and the dashboard both draw through `drawFitted`.
// A figure is made for a wide box, with a legend beside each panel; a narrow box gets one legend underneath.
const NARROW_BELOW = 680; // px
// Text is not measured, so these are generous estimates, in px.
const TITLE_LETTER = 8;
const LEGEND_LETTER = 7;
const LEGEND_SYMBOL = 50;
const LINE_HEIGHT = 20;

// Breaks text between words, and inside a word that is longer than a line. An entity such as &lt; is one letter.
function wrapText(text, lettersPerLine) {
  const letter = "(?:&[^;\\s]+;|[^&])";
  const line = new RegExp(`${letter}{1,${lettersPerLine}}(?=\\s|$)|${letter}{1,${lettersPerLine}}`, "gu");
  return text.match(line)?.map((part) => part.trim()) ?? [];
}

function moveLegendsBelow(figure, width) {
  const listed = new Set();
  let lines = 0;
  let longest = 0;
  for (const trace of figure.data) {
    trace.legend = "legend";
    trace.showlegend &&= !listed.has(trace.legendgroup);
    if (!trace.showlegend) continue;
    listed.add(trace.legendgroup);
    const nameLines = trace.name.split("<br>");
    lines += nameLines.length;
    longest = Math.max(longest, ...nameLines.map((line) => line.length));
  }
  // Plotly lays a long legend out in columns, each as wide as the longest name.
  const columns = Math.max(1, Math.floor((width - 70) / (LEGEND_SYMBOL + LEGEND_LETTER * longest)));
  const height = LINE_HEIGHT * Math.ceil(lines / columns) + 10;
  figure.layout.legend = {
    orientation: "h",
    traceorder: "normal",
    font: { size: 12 },
    maxheight: height + LINE_HEIGHT,
    xref: "container",
    x: 0,
    yref: "container",
    y: 0,
    yanchor: "bottom",
  };
  if (listed.size) figure.layout.height += height;
}

function fitted(wideFigure, width) {
  const figure = JSON.parse(JSON.stringify(wideFigure)); // Plotly changes what it is given.
  const layout = figure.layout;
  const isNarrow = width < NARROW_BELOW;
  const title = wrapText(layout.title.text, Math.floor((isNarrow ? width : width - 80) / TITLE_LETTER));
  const moreTitle = LINE_HEIGHT * (title.length - 1);
  layout.title = { text: title.join(" <br>"), yref: "container", y: 1, yanchor: "top", pad: { t: 22 } };
  layout.margin = { t: 60 + moreTitle };
  layout.height += moreTitle;
  if (isNarrow) {
    Object.assign(layout.title, { xref: "container", font: { size: 14 } });
    layout.margin = { l: 50, r: 20, t: 46 + moreTitle, b: 40 };
    layout.font = { size: 11 };
    moveLegendsBelow(figure, width);
  }
  if (isNarrow && matchMedia("(pointer: coarse)").matches) {
    // A finger must scroll the page, and not zoom the chart.
    layout.dragmode = false;
    figure.config.displayModeBar = false;
  }
  layout.width = width;
  return figure;
}

// Draws a figure that has `data`, `layout` and `config`, and draws it again whenever its box changes width.
function drawFitted(box, figure) {
  const draw = () => {
    box.drawnWidth = box.clientWidth;
    const fit = fitted(figure, Math.max(box.clientWidth, 200));
    box.style.height = `${fit.layout.height}px`;
    // Plotly.react would keep the first figure's ranges, and "Reset axes" would go back to those.
    return Plotly.newPlot(box, fit);
  };
  box.widthObserver?.disconnect();
  box.widthObserver = new ResizeObserver(() => {
    // Drawing changes the box's height, which an observer may not do at once.
    if (box.clientWidth && box.clientWidth !== box.drawnWidth) requestAnimationFrame(draw);
  });
  box.widthObserver.observe(box);
  return draw();
}
