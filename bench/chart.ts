// Draws the speed figures: a row of dots for each workload, on a logarithmic scale, and a panel for each database.
import { DATABASES } from "./databases.ts";
import { ratio } from "./markdown.ts";
import { CONTENDERS } from "./speed/race.ts";
import { WORKLOADS } from "./speed/workloads.ts";

const [LEFT, TOP, PANEL, GAP, ROW] = [256, 96, 310, 30, 40];
const TICKS = [0.2, 0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000];

// Shapes as well as colours tell the contenders apart. Aludel is last, so that it is drawn on top.
const MARKS = {
  kysely: '<rect x="-4" y="-4" width="8" height="8" fill="#56b4e9"/>',
  drizzle: '<path d="M0-5.5 5.5 4h-11z" fill="#009e73"/>',
  "mikro-orm": '<path d="M0-5.5 5.5 0 0 5.5-5.5 0z" fill="#7b68b5"/>',
  typeorm: '<path d="M0 5.5 5.5-4h-11z" fill="#8c8c8c"/>',
  aludel: '<circle r="5.5" fill="#d55e00" stroke="#fff"/>',
};
const TARGET = '<path d="M0-9v18" stroke="#222" stroke-width="1.5"/>';

const at = (x: number, y: number, shape: string) => `<g transform="translate(${x.toFixed(1)} ${y})">${shape}</g>`;
const text = (words: string, style = "") => `<text ${style}>${words}</text>`;
const middleOf = (row: number) => TOP + row * ROW + 25;

function panel(kind: string, results, left: number) {
  const rows = Object.entries(results).map(([workload, own]) => ({
    target: WORKLOADS[workload].target[kind],
    dots: Object.keys(MARKS).flatMap((name) => (own[name] ? { name, value: own[name].multiple } : [])),
  }));
  const values = rows.flatMap(({ dots }) => dots.map(({ value }) => value));
  const [low, high] = [Math.min(1, ...values) / 1.3, Math.max(3, ...values) * 1.3];
  const x = (value: number) => left + (PANEL * Math.log(value / low)) / Math.log(high / low);
  const height = rows.length * ROW;
  return [
    at(left, TOP - 10, text(DATABASES[kind].title, 'font-weight="bold"')),
    ...TICKS.filter((tick) => tick > low && tick < high).flatMap((tick) => [
      at(x(tick), TOP, `<path d="M0 0v${height}" stroke="${tick === 1 ? "#999" : "#e2e2e2"}"/>`),
      at(x(tick), TOP + height + 16, text(`${tick}×`, 'text-anchor="middle" fill="#555"')),
    ]),
    ...rows.flatMap(({ target, dots }, row) => {
      const own = dots.at(-1).value;
      return [
        at(x(target), middleOf(row), TARGET),
        ...dots.map(({ name, value }) => at(x(value), middleOf(row), MARKS[name])),
        at(x(own), middleOf(row) - 12, text(ratio(own), 'text-anchor="middle" font-size="11" fill="#b34e00"')),
      ];
    }),
  ];
}

export function chart(speed) {
  const kinds = ["sqlite", "postgres"];
  const workloads = Object.keys(speed.sqlite.workloads);
  const [width, height] = [LEFT + kinds.length * (PANEL + GAP) - 14, TOP + workloads.length * ROW + 30];
  const title = "Time as a multiple of the bare driver's (further left is faster)";
  const legend = [
    ...Object.keys(CONTENDERS).flatMap((name) => (MARKS[name] ? [[MARKS[name], CONTENDERS[name]]] : [])),
    [TARGET, "Aludel's target"],
  ];
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" role="img" font-family="Helvetica, Arial, sans-serif" font-size="13" fill="#222">`,
    `<title>${title}</title>`,
    `<rect width="${width}" height="${height}" fill="#fff"/>`,
    at(16, 26, text(title, 'font-size="16" font-weight="bold"')),
    ...legend.map(([mark, name], i) => at(22 + i * 104, 50, mark + text(name, 'x="11" y="4.5"'))),
    ...workloads.flatMap((name, row) => [
      row % 2 === 0 ? at(8, TOP + row * ROW, `<rect width="${width - 16}" height="${ROW}" fill="#f6f6f6"/>`) : [],
      at(16, middleOf(row), text(WORKLOADS[name].title, 'font-size="12"')),
    ]),
    ...kinds.flatMap((kind, i) => panel(kind, speed[kind].workloads, LEFT + i * (PANEL + GAP))),
    "</svg>\n",
  ]
    .flat()
    .join("\n");
}
