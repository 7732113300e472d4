import { readFileSync, writeFileSync } from 'node:fs';
import { format, resolveConfig } from 'prettier';
import { WORK } from '../load/work.js';
import { ranked } from '../measure/ranks.js';
import { CONNECTIONS } from '../measure/rounds.js';
import { chart } from './chart.js';
import { sizesOf, targets } from './targets.js';

const PAGE = 'docs/performance.md';
const FIGURES = /(?<=<!-- figures -->)[^]*(?=<!-- end of figures -->)/;

const whole = (value) => Math.round(value).toLocaleString('en');
const ms = (value) => value.toFixed(value < 10 ? 2 : 0);
const seconds = (time) => `${(time / 1000).toFixed(1)} s`;

const table = (head, rows) =>
  [head, head.map(() => '-'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');

function setting({ machine, servers, work }) {
  const signatures = Object.values(work).map(([{ signature }]) => signature);
  return (
    `${servers.map(({ version }) => version).join('; ')}. ${machine.cores} cores of an ${machine.model}, ` +
    `shared with the load. One RSA-2048 signature took **${ms(ranked(signatures, 0.5))} ms**.`
  );
}

const targetTable = (results) =>
  table(
    ['', 'Target', 'Measured', ''],
    targets(results).map((row) => [...row.slice(0, 3), row[3] ? 'met' : '**missed**']),
  );

const workTable = ({ servers, work }) =>
  table(
    ['', 'Server', 'Own CPU', 'With store', 'Per core', 'Rate', 'p50', 'p99'],
    Object.entries(work).flatMap(([name, figures]) =>
      figures.map(({ own, cost, rate, p50, p99 }, index) => [
        index === 0 ? WORK[name].title : '',
        servers[index].name,
        ...[own, cost].map(ms),
        ...[1000 / cost, rate, p50, p99].map(whole),
      ]),
    ),
  );

const serverTable = ({ servers }) =>
  table(
    ['', 'Start to first sign-in', 'Peak memory'],
    servers.map(({ name, startTime, peak }) => [name, seconds(startTime), `${whole(peak)} MB`]),
  );

const enduranceLine = ({ endurance: { seconds: length, tenths } }) =>
  `In each tenth of ${length} seconds of mixed work, Crossrealm's memory was ` +
  `${tenths.map(whole).join(', ')} MB.`;

const hashingTable = ({ hashing }) =>
  table(
    ['', 'p50 alone', 'p99 alone', 'p50 amid', 'p99 amid', 'Passwords per second'],
    Object.entries(hashing).map(([name, { alone, amid, passwordRate }]) => [
      WORK[name].title,
      ...[alone.p50, alone.p99, amid.p50, amid.p99].map(ms),
      whole(passwordRate),
    ]),
  );

const scaleTable = ({ large, scale }) =>
  table(
    ['', 'SAML', 'OIDC', 'Start to first sign-in', 'Peak memory'],
    Object.entries({ small: 'Small', ...sizesOf(large) }).map(([size, label]) => {
      const { saml, code, startTime, peak } = scale[size];
      return [label, ms(saml.cost), ms(code.cost), seconds(startTime), `${whole(peak)} MB`];
    }),
  );

export function report(results) {
  const parts = [
    setting(results),
    '### Targets',
    targetTable(results),
    '### Each kind of work',
    'CPU and latency are in milliseconds per operation, and rates are per second.',
    workTable(results),
    '### Start and memory',
    serverTable(results),
    enduranceLine(results),
    '### Amid password hashing',
    `The milliseconds that one user waits: alone, and while ${CONNECTIONS} connections keep sending passwords.`,
    hashingTable(results),
    '### At scale',
    'The milliseconds of CPU for a sign-in with a live session, Redis included.',
    scaleTable(results),
    `A session with one application took ${whole(results.scale.sessions.bytesPerSession)} bytes of Redis.`,
  ];
  return tidy(parts.join('\n\n'));
}

export async function publish(results) {
  const figures = `\n\n${await report(results)}\n`;
  writeFileSync(PAGE, await tidy(readFileSync(PAGE, 'utf8').replace(FIGURES, () => figures)));
  writeFileSync('docs/images/performance.svg', chart(results));
}

async function tidy(markdown) {
  return format(markdown, { ...(await resolveConfig(PAGE)), filepath: PAGE });
}
