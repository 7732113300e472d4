import { Injectable } from '@nestjs/common';
import { z } from 'zod';
import { linkMail } from '../../account/links/link-mail.js';
import { PasswordLinks } from '../../account/links/password-links.js';
import { Outbox } from '../../account/mail/outbox.js';
import { Refusal } from '../../base/errors/refusal.js';
import { formatInstant } from '../../base/text/time.js';
import { Accounts } from '../../directory/accounts.js';
import { invalid, parsed } from '../../realms/editing/invalid-edit.js';
import type { Realm } from '../../realms/realm.js';
import type { Admin } from '../access/admin.js';
import { HolderNames } from './holder-names.js';
import { ServedRealms } from './served-realms.js';

export const linkRequest = z.strictObject({
  mail: z.boolean().optional().describe('With false, the link is not mailed.'),
  language: z
    .string()
    .optional()
    .describe(
      "Of the mail and the page. Default: the realm's first, and for the page the browser's.",
    ),
});

export const linkAnswer = z.strictObject({
  url: z.string().describe('Whoever has it can set the password. It is shown only now.'),
  expiresAt: z.iso.datetime(),
  mailed: z.boolean().describe('Whether the mail server has taken the mail.'),
  mailedTo: z.string().optional(),
  reason: z.string().optional().describe('Why it was not mailed.'),
});

const UNASKED = { mailed: false, reason: 'no mail was asked for' };

/** Links with which users set their own passwords. Whoever reads one can sign in as its user. */
@Injectable()
export class Invitations {
  constructor(
    private readonly served: ServedRealms,
    private readonly names: HolderNames,
    private readonly accounts: Accounts,
    private readonly links: PasswordLinks,
    private readonly outbox: Outbox,
  ) {}

  async make(
    admin: Admin,
    realmId: string,
    name: string,
    purpose: 'invitation' | 'reset',
    given: unknown,
  ): Promise<z.output<typeof linkAnswer>> {
    const [realm, account] = await this.names.accountToHelp(admin, realmId, name);
    const { mail = true, language: wish } = parsed(linkRequest, given);
    const language = wish === undefined ? undefined : offered(realm, wish);
    if (!account.enabled)
      throw new Refusal('link_refused', 'the user is disabled; enable her first');
    if (!account.ownsPassword)
      throw new Refusal('link_refused', "the user's password is kept by a directory; set it there");

    const { url, expiresAt } = await this.links.make(realm, account, { purpose, language });
    this.served.recordChange(admin, realm, purpose, { target: `users/${account.username}` });
    const hasPassword = await this.accounts.hasPassword(realm, account);
    const posting = linkMail(purpose, url, language ?? realm.languages.fallback, hasPassword);
    const delivery = mail
      ? await this.outbox.send(realm, account, { ...posting, cause: `admin ${admin.name}` })
      : UNASKED;
    return { url, expiresAt: formatInstant(expiresAt), ...delivery };
  }
}

function offered({ languages }: Realm, wish: string): string {
  const language = languages.nearest([wish]);
  if (language) return language;
  throw invalid(['language'], `must be one of: ${languages.tags.join(', ')}`);
}
