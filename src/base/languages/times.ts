const PARTS = {
  year: 'numeric',
  month: 'short',
  day: 'numeric',
  hour: 'numeric',
  minute: '2-digit',
  timeZoneName: 'short',
} as const;

/** In UTC, for the broker does not know the user's zone. */
export const timeFormatFor = (tag: string): Intl.DateTimeFormat =>
  new Intl.DateTimeFormat(tag, { ...PARTS, timeZone: 'UTC' });

/** A script that writes each `<time>` anew, in the browser's zone. */
export const LOCAL_TIMES =
  "for (const t of document.querySelectorAll('time')) " +
  `t.textContent = new Date(t.dateTime).toLocaleString(document.documentElement.lang, ${JSON.stringify(PARTS)})`;
