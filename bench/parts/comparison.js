import { inTurn, WORK } from '../load/work.js';
import { alternate, round } from '../measure/rounds.js';

/** The operations that a server can do, by the name of their work. */
export async function prepareWork({ name, realm }) {
  const operations = {};
  for (const [work, { prepare, isOursAlone }] of Object.entries(WORK))
    if (name === 'Crossrealm' || !isOursAlone) operations[work] = await prepare(realm);
  return operations;
}

export const mixOf = (operations) => inTurn(Object.values(operations), (operation) => operation());

/** For each kind of work, the figures of each server that can do it. */
export async function compare(subjects, plan) {
  for (const subject of subjects) {
    subject.operations = await prepareWork(subject);
    plan.say(`Warming up ${subject.name}`);
    await round(subject, mixOf(subject.operations), plan.warmUp[subject.name]);
  }
  const figures = {};
  for (const [work, { title }] of Object.entries(WORK)) {
    plan.say(title);
    const able = subjects.filter(({ operations }) => operations[work]);
    figures[work] = await alternate(
      able.map((subject) => [subject, subject.operations[work]]),
      plan,
    );
  }
  return figures;
}
