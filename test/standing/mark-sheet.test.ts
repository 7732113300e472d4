import { expect, it } from 'vitest';
import { EMPTY_SHEET, markOn, placeOf, withMark } from '../../dist/standing/mark-sheet.js';

const user = (number) => ({ kind: 'user', id: `user ${number}` });
const endOf = (sheet, number) => markOn(sheet, placeOf(user(number)).name).at.access ?? 0;
const withEnded = (sheet, number, until = Infinity) =>
  withMark(sheet, { holder: user(number), extent: 'access', at: number }, until);

it('keeps a bounded sheet of marks, on which no ending is ever forgotten', () => {
  const numbers = Array.from({ length: 200 }, (_, at) => at + 1);
  const sheet = numbers.reduce((before, number) => withEnded(before, number), EMPTY_SHEET);
  expect(sheet.marks).toHaveLength(32);
  expect(numbers.filter((number) => endOf(sheet, number) < number)).toEqual([]);
});

it('ends nothing of anybody else while a sheet has room, or its marks have expired', () => {
  let sheet = EMPTY_SHEET;
  for (let number = 1; number <= 100; number++) sheet = withEnded(sheet, number, 0);
  for (let number = 101; number <= 132; number++) sheet = withEnded(sheet, number);
  expect(endOf(sheet, 1000)).toBe(0);
});
