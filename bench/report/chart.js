import { WORK } from '../load/work.js';

const [WIDTH, TOP, ROW, BAR, LEFT, LONGEST] = [640, 64, 62, 16, 16, 500];
const COLOURS = ['#2457c5', '#8a93a3'];

const text = (x, y, words, more = '') => `<text x="${x}" y="${y}" ${more}>${words}</text>`;
const bar = (x, y, width, server) =>
  `<rect x="${x}" y="${y}" width="${width.toFixed(1)}" height="${BAR - 2}" rx="2" fill="${COLOURS[server]}"/>`;

/** Operations per second of CPU, for the work that both servers do, on one scale. */
export function chart({ servers, work }) {
  const shared = Object.entries(work).filter(([, figures]) => figures.length === 2);
  const greatest = Math.max(...shared.flatMap(([, both]) => both.map(({ cost }) => 1000 / cost)));
  const rows = shared.flatMap(([name, both], index) => [
    text(LEFT, TOP + index * ROW + 12, WORK[name].title),
    ...both.flatMap(({ cost }, server) => {
      const [rate, y] = [1000 / cost, TOP + index * ROW + 18 + server * BAR];
      const width = (rate / greatest) * LONGEST;
      return [
        bar(LEFT, y, width, server),
        text(Math.round(LEFT + width + 6), y + 12, Math.round(rate).toLocaleString('en')),
      ];
    }),
  ]);
  const legend = servers.flatMap(({ name }, server) => [
    bar(LEFT + server * 120, 38, BAR - 2, server),
    text(LEFT + 20 + server * 120, 50, name),
  ]);
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${TOP + shared.length * ROW}" width="${WIDTH}" font-family="system-ui, sans-serif" font-size="14" fill="#1c2330">`,
    '<rect width="100%" height="100%" fill="#fff"/>',
    text(LEFT, 26, 'Operations per second and core, the store included', 'font-weight="600"'),
    ...legend,
    ...rows,
    '</svg>\n',
  ].join('\n');
}
