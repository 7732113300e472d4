import { rendered } from '../http/pages.js';
import type { MessageKey } from '../languages/messages.js';
import type { PageValues, Wording } from '../languages/wording.js';

/** What a mail is to say, in no language yet. */
export interface Draft {
  readonly subject: MessageKey;
  readonly lead: MessageKey;
  readonly action: { readonly label: MessageKey; readonly url: string };
  readonly notes: readonly MessageKey[];
  /** For all of its messages. */
  readonly values: PageValues;
}

export interface Letter {
  readonly subject: string;
  readonly text: string;
  readonly html: string;
  readonly language: string;
}

/** In plain text, and in HTML that loads nothing. */
export function worded(draft: Draft, wording: Wording): Letter {
  const { subject, lead, action, notes, values } = draft;
  const say = (key: MessageKey): string => wording.say(key, values);
  const paragraphs = [say(lead), `${say(action.label)}\n${action.url}`, ...notes.map(say)];
  return {
    subject: say(subject),
    text: `${paragraphs.join('\n\n')}\n`,
    html: rendered('mail', { ...draft, wording }),
    language: wording.tag,
  };
}
