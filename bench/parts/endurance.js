import { memoryOf } from '../measure/processes.js';
import { ranked } from '../measure/ranks.js';
import { round } from '../measure/rounds.js';
import { mixOf } from './comparison.js';

const SAMPLES = 12;

/** The median of resident memory in each tenth of a long run of all the work. */
export async function endure(subject, { endurance }) {
  const [mix, tenths, seconds] = [mixOf(subject.operations), [], endurance / 10];
  while (tenths.length < 10) {
    const samples = [];
    const sample = () => samples.push(memoryOf(subject.server.pid).now);
    const timer = setInterval(sample, (seconds * 1000) / SAMPLES);
    await round(subject, mix, seconds).finally(() => clearInterval(timer));
    tenths.push(ranked(samples, 0.5));
  }
  return tenths;
}
