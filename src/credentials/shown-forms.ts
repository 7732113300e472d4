import { revisitablePage, revisitableWith } from '../base/http/pages.js';
import type { MessageKey } from '../base/languages/messages.js';
import { lazy } from '../base/text/lazy.js';
import type { Account } from '../directory/account.js';
import type { Credential, Form, Occasion, Prompt } from './credential.js';
import type { Settable } from './credentials.js';

/** A credential's form, as `views/credentials.eta` draws it. */
export interface ShownForm extends Form, Prompt {
  /** The last part of the address that it is posted to. */
  readonly name: string;
  /** Of a page that leads with it. */
  readonly title?: MessageKey;
  readonly lead?: MessageKey;
  /** Set if it is folded away where it is not the first. */
  readonly instead?: MessageKey;
}

export async function formToShow(
  credential: Credential,
  occasion: Occasion,
  account?: Account,
): Promise<ShownForm> {
  const { name, form, second } = credential;
  const words = second && { title: second.title, lead: second.lead, instead: second.instead };
  return { name, ...form, ...words, ...(await credential.prompt?.(occasion, account)) };
}

export async function formToSetUp(
  { name, second: { setUp } }: Settable,
  occasion: Occasion,
  account: Account,
): Promise<ShownForm> {
  const { form, title, lead, instead } = setUp;
  return { name, ...form, title, lead, instead, ...(await setUp.prompt(occasion, account)) };
}

const withPasskeys = lazy(() => revisitableWith('passkeys.js'));

/** Only a page that has a ceremony runs the script for it. */
export function pageFor(forms: readonly ShownForm[] = []): typeof revisitablePage {
  return forms.some(({ ceremony }) => ceremony) ? withPasskeys() : revisitablePage;
}
