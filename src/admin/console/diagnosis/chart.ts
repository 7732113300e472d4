import type { ActivityReport } from '../../services/diagnosis/schemas.js';

/** The plot's top and bottom, in pixels. Across, all is in percent, so the words keep their size on a phone. */
const [TOP, BOTTOM] = [20, 150];
/** One failure among thousands must still show. */
const THINNEST = 2;
const DAYS = ['Sun', 'Mon', 'Tue', 'Wed', 'Thu', 'Fri', 'Sat'];

interface Bar {
  readonly kind: 'succeeded' | 'refused';
  readonly x: number;
  readonly y: number;
  readonly width: number;
  readonly height: number;
  readonly title: string;
}

export interface Chart {
  readonly bars: readonly Bar[];
  readonly lines: readonly { readonly y: number; readonly count: number }[];
  readonly ticks: readonly { readonly x: number; readonly label: string }[];
}

export const periodName = (start: string): string => start.slice(0, 16).replace('T', ' ');

/** Failures stand on the axis, where they are easiest to compare, and sign-ins on top of them. */
export function chartOf({ span, periods }: ActivityReport): Chart {
  const most = roundedUp(Math.max(...periods.map((one) => one.succeeded + one.refused)));
  const heightOf = (count: number): number =>
    count === 0 ? 0 : Math.max(THINNEST, Math.round((count / most) * (BOTTOM - TOP)));
  const step = 100 / periods.length;
  const bars = periods.flatMap(({ start, succeeded, refused }, index): Bar[] => {
    const title = `${periodName(start)}: ${succeeded} signed in, ${refused} failed`;
    const shared = { x: short((index + 0.12) * step), width: short(0.76 * step), title };
    const [lower, upper] = [heightOf(refused), heightOf(succeeded)];
    return [
      { ...shared, kind: 'refused', y: BOTTOM - lower, height: lower },
      { ...shared, kind: 'succeeded', y: BOTTOM - lower - upper, height: upper },
    ];
  });
  const ticks = periods.flatMap(({ start }, index) => {
    const time = new Date(start);
    const isMarked = time.getUTCHours() % (span === 'day' ? 6 : 24) === 0;
    const label = span === 'day' ? start.slice(11, 16) : DAYS[time.getUTCDay()]!;
    // A label needs room to its right.
    return isMarked && index * step < 90 ? [{ x: short(index * step), label }] : [];
  });
  const lines = [most, most / 2, 0].map((count) => ({ y: BOTTOM - heightOf(count), count }));
  return { bars: bars.filter(({ height }) => height > 0), lines, ticks };
}

/** To a round number whose half is whole. */
function roundedUp(count: number): number {
  const unit = 10 ** Math.floor(Math.log10(Math.max(1, count)));
  return [2, 4, 6, 8, 10].map((times) => times * unit).find((one) => one >= count)!;
}

const short = (percent: number): number => Number(percent.toFixed(2));
