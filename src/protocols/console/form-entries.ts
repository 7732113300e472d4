import type { FormEntry } from './tables.js';

export const ID: FormEntry = {
  name: 'id',
  label: 'Id',
  hint: 'Its name in this realm. It cannot be changed later.',
};
export const NAME: FormEntry = { name: 'name', label: 'Name' };
export const ENTITY_ID: FormEntry = { name: 'entityId', label: 'Entity id' };

export const HOME_URL: FormEntry = {
  name: 'homeUrl',
  label: 'Home page',
  hint: "Optional. The user's page links here.",
};

export const CERTIFICATES: FormEntry = {
  name: 'certificates',
  alias: 'certificate',
  label: 'Signing certificates',
  hint: 'Paste them as PEM, or name files of the realm.',
};

/** The end of every application's form. */
export const RELEASE: readonly FormEntry[] = [
  {
    name: 'claims',
    label: 'Claims to release',
    hint: 'A name is enough, such as `email`.',
  },
  {
    name: 'allow',
    label: 'Access rule',
    hint: 'A CEL expression, such as `"User" in claims.role`. With none, anyone who can sign in is let in.',
  },
];

/** The end of every trusted IdP's form. */
export const INTAKE: readonly FormEntry[] = [
  {
    name: 'domains',
    label: 'E-mail domains',
    hint: 'One on each line. These users are sent here, and it may assert no other address.',
  },
  {
    name: 'claims',
    label: 'Claims to take',
    hint: 'A name is enough, such as `email`. Any other claim that it sends is dropped.',
  },
];

/** For a trusted IdP that is reached by the code flow. */
export const CLIENT: readonly FormEntry[] = [
  { name: 'clientId', label: 'Client id', hint: 'What the provider calls this broker.' },
  { name: 'clientSecret', label: 'Client secret' },
];
