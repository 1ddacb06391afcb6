// The three plots of the live page, from the state that the server sends.

const COLOURS = ["#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#D55E00"];
const ROWS = [
  { title: "Power (W)", names: { p_dc_w: "DC power", p_out_w: "Output power" } },
  { title: "Efficiency (%)", names: { efficiency_pct: "Efficiency" } },
  { title: "DC voltage (V)", names: { v_dc_v: "DC voltage" } },
  { title: "Temperature (°C)", names: { temperature_c: "Temperature", setpoint_c: "Setpoint" } },
  { title: "Humidity (%)", names: { humidity_pct: "Humidity" } },
];
const CONFIG = {
  responsive: true,
  displaylogo: false,
  // Named one by one, so that no button can send the data anywhere.
  modeBarButtons: [["zoom2d", "pan2d", "autoScale2d", "toImage"]],
};

const axis = (text, more) => ({
  title: { text }, gridcolor: "#e4e4e4", zeroline: false, automargin: true, ...more,
});

// Plotly reads tags and entities in a label.
const literal = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");

// A zoom lasts as long as `view` stays the same.
function draw(id, traces, layout, view) {
  const common = {
    uirevision: view,
    colorway: COLOURS,
    font: { family: "system-ui, sans-serif", size: 12, color: "#1c2430" },
    margin: { l: 70, r: 20, t: 30, b: 45 },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    height: 320,
  };
  Plotly.react(id, traces, { ...common, ...layout }, CONFIG);
}

// One upright stroke a bin, from its lowest value to its highest.
function extremes(times, { min, max }) {
  return { x: times.flatMap((t) => [t, t, null]), y: min.flatMap((y, n) => [y, max[n], null]) };
}

export function drawCourse({ time_utc_s, quantities }, view) {
  const times = time_utc_s.map((t) => (t === null ? null : new Date(t * 1000).toISOString()));
  const rows = ROWS.filter((row) => Object.keys(row.names).some((key) => key in quantities));
  const layout = {
    height: 75 + 150 * rows.length,
    grid: { rows: rows.length, columns: 1, pattern: "coupled", ygap: 0.14 },
    xaxis: axis("Time (UTC)", { type: "date" }),
  };
  const traces = rows.flatMap((row, index) => {
    const suffix = index ? index + 1 : "";
    layout[`yaxis${suffix}`] = axis(row.title);
    return Object.entries(row.names).flatMap(([key, name]) => {
      if (!(key in quantities)) return [];
      const color = COLOURS[Object.keys(quantities).indexOf(key) % COLOURS.length];
      const shared = { name, legendgroup: key, yaxis: `y${suffix}`, mode: "lines" };
      const band = { showlegend: false, hoverinfo: "skip", opacity: 0.35 };
      const line = { color, width: 1.5, dash: key === "setpoint_c" ? "dot" : "solid" };
      const mode = times.length < 100 ? "lines+markers" : "lines";
      return [
        { ...shared, ...band, ...extremes(times, quantities[key]), line },
        { ...shared, x: times, y: quantities[key].mean, line, mode, marker: { size: 4 } },
      ];
    });
  });
  draw("course-plot", traces, layout, view);
}

export function drawEfficiency(curves, view) {
  const traces = Object.entries(curves).map(([name, points]) => ({
    name: literal(name),
    x: points.map((point) => point.load_pct),
    y: points.map((point) => point.efficiency_pct),
    mode: "lines+markers",
    marker: { size: 9, symbol: points.map((point) => (point.flagged ? "circle-open" : "circle")) },
  }));
  const xaxis = axis("Output (% of rating)", { autorangeoptions: { include: [0, 105] } });
  draw("efficiency-plot", traces, { xaxis, yaxis: axis("Efficiency (%)") }, view);
}

export function drawTrace({ voltage_v, current_a }, view) {
  const trace = { x: voltage_v, y: current_a, mode: "markers", marker: { size: 5 } };
  const fromZero = { rangemode: "tozero" };
  const layout = { xaxis: axis("Voltage (V)", fromZero), yaxis: axis("Current (A)", fromZero) };
  draw("trace-plot", [trace], layout, view);
}
