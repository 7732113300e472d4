import { DAY, HOUR } from '../../base/text/time.js';
import type { Posting } from '../mail/outbox.js';
import { LIFETIMES, type Purpose } from './password-links.js';

const WORDS = {
  invitation: {
    subject: 'mail.invitation.subject',
    lead: 'mail.invitation.lead',
    notes: ['mail.link.lasts'],
  },
  reset: { subject: 'mail.reset.subject', lead: 'mail.reset.lead', notes: ['mail.link.lasts'] },
  forgotten: {
    subject: 'mail.reset.subject',
    lead: 'mail.forgotten.lead',
    notes: ['mail.link.lasts', 'mail.forgotten.ignore'],
  },
} as const;

/** An invitation to a user who has a password reads as the reset that it is. */
export function linkMail(
  purpose: Purpose,
  url: string,
  language: string,
  hasPassword = false,
): Omit<Posting, 'cause'> {
  const values = { duration: inWords(LIFETIMES[purpose], language) };
  const action = { label: 'setPassword.title', url } as const;
  return {
    kind: purpose,
    language,
    draft: {
      ...WORDS[purpose === 'invitation' && hasPassword ? 'reset' : purpose],
      action,
      values,
    },
  };
}

function inWords(duration: number, language: string): string {
  const [unit, length] = duration > DAY ? ['day', DAY] : ['hour', HOUR];
  const format = new Intl.NumberFormat(language, { style: 'unit', unit, unitDisplay: 'long' });
  return format.format(duration / length);
}
