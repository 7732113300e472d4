import { type Identity, LOCAL } from '../claims/identity.js';
import { usernameKey } from '../realms/schema/users.js';

/** Whom a session, a grant, a consent or a token stands for. */
export interface Holder {
  readonly kind: 'user' | 'application' | 'idp';
  readonly id: string;
}

/** Local usernames have no colon, and match as they do at sign-in. A trusted IdP's subjects are exact. */
export function subjectKey(subject: string): string {
  return subject.includes(':') ? subject : usernameKey(subject);
}

export const userHolder = (subject: string): Holder => ({ kind: 'user', id: subjectKey(subject) });

export const applicationHolder = (id: string): Holder => ({ kind: 'application', id });

/** The user, and the trusted IdP that vouched for them. */
export function holdersOf({ subject, source }: Identity): Holder[] {
  return [userHolder(subject), ...(source === LOCAL ? [] : [{ kind: 'idp', id: source } as const])];
}

export const holderKey = ({ kind, id }: Holder): string => `${kind} ${id}`;
