import type { PeerKind } from './peer-kinds.js';

/** A setting with a control of its own. Every other one is written as YAML. */
export interface Field {
  readonly name: string;
  readonly label: string;
  readonly hint?: string;
  /** Another name under which its faults are reported. */
  readonly alias?: string;
  /** `lines` and `rules` are lists, and `off` is a flag that is true unless it is ticked. */
  readonly type?: 'secret' | 'lines' | 'rules' | 'document' | 'off';
}

const ID = { name: 'id', label: 'Id', hint: 'Its name in this realm. It cannot be changed later.' };
const CLIENT_ID = { ...ID, label: 'Client id' };
const NAME = { name: 'name', label: 'Name', hint: 'What users see.' };
const DISABLED: Field = { name: 'enabled', label: 'Disabled', type: 'off' };
const ENTITY_ID = { name: 'entityId', label: 'Entity id', hint: 'Its name in messages.' };
const METADATA: Field = {
  name: 'metadata',
  label: 'Metadata',
  hint: 'A URL, a file of the realm, or the document itself. Other settings override it.',
  type: 'document',
};
const REPLY_URLS: Field = {
  name: 'replyUrls',
  label: 'Reply URLs',
  hint: 'Where tokens may be sent, one on each line. Metadata makes this optional.',
  type: 'lines',
};
const REDIRECT_URIS = { ...REPLY_URLS, label: 'Redirect URIs', hint: 'One on each line.' };
const HOME_URL = {
  name: 'homeUrl',
  label: 'Home page',
  hint: "Optional. The user's page links here.",
};

const RELEASE: readonly Field[] = [
  {
    name: 'claims',
    label: 'Claims to release',
    hint: 'One on each line: a name, or a rule such as { name: email, as: mail, required: true }',
    type: 'rules',
  },
  {
    name: 'allow',
    label: 'Access rule',
    hint: 'Such as "User" in claims.role. With none, anyone who can sign in is let in.',
  },
];

const INTAKE: readonly Field[] = [
  {
    name: 'domains',
    label: 'E-mail domains',
    hint: 'One on each line. These users are sent here, and it may assert no other address.',
    type: 'lines',
  },
  {
    name: 'claims',
    label: 'Claims to take',
    hint: `One on each line: a name, or a rule such as { name: role, value: '["User"]' }. With none, names and addresses are taken.`,
    type: 'rules',
  },
];

const XML_APPLICATION = [ID, NAME, METADATA, ENTITY_ID, REPLY_URLS, HOME_URL, ...RELEASE];

const XML_IDP: readonly Field[] = [
  ID,
  NAME,
  METADATA,
  ENTITY_ID,
  { name: 'signInUrl', label: 'Sign-in URL', hint: 'Metadata makes this optional.' },
  {
    name: 'certificates',
    alias: 'certificate',
    label: 'Signing certificates',
    hint: 'Paste them as PEM, or name files of the realm. Metadata makes this optional.',
    type: 'lines',
  },
  ...INTAKE,
];

const CLIENT: readonly Field[] = [
  { name: 'clientId', label: 'Client id', hint: 'What the provider calls this broker.' },
  { name: 'clientSecret', label: 'Client secret', type: 'secret' },
];

const FIELDS: Readonly<Record<PeerKind['list'], Readonly<Record<string, readonly Field[]>>>> = {
  applications: {
    saml: XML_APPLICATION,
    oidc: [CLIENT_ID, NAME, REDIRECT_URIS, HOME_URL, ...RELEASE],
    wsfed: XML_APPLICATION,
    wstrust: [ID, NAME, ENTITY_ID, ...RELEASE],
  },
  trustedIdps: {
    saml: XML_IDP,
    oidc: [ID, NAME, { name: 'issuer', label: 'Issuer', alias: 'entityId' }, ...CLIENT, ...INTAKE],
    wsfed: XML_IDP,
    oauth2: [
      ID,
      NAME,
      { name: 'authorizationUrl', label: 'Authorization URL' },
      { name: 'tokenUrl', label: 'Token URL' },
      { name: 'profileUrl', label: 'Profile URL' },
      ...CLIENT,
      ...INTAKE,
    ],
  },
};

export function protocolsOf(kind: PeerKind): string[] {
  return Object.keys(FIELDS[kind.list]);
}

export function fieldsOf(kind: PeerKind, protocol: string, isNew: boolean): readonly Field[] {
  const all = new Map(Object.entries(FIELDS[kind.list])).get(protocol) ?? [ID, NAME];
  return isNew ? all : [...all.filter(({ name }) => name !== 'id'), DISABLED];
}
