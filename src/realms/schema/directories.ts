import { z } from 'zod';
import { isLoopback } from '../../base/http/addresses.js';
import { MINUTE, SECOND } from '../../base/text/time.js';
import { shortName } from '../../claims/names.js';
import { AD_PRESET, isGlobalCatalog, withDirectoryPreset } from './active-directory.js';
import { destination, secret } from './marks.js';
import { isSecretAttribute } from './store-queries.js';
import {
  attempt,
  baseUrl,
  certificateFiles,
  count,
  duration,
  flag,
  listOf,
  reporter,
  text,
} from './values.js';

const DEFAULT_CLAIMS = { email: 'mail', givenName: 'givenName', surname: 'sn', name: 'cn' };

const attribute = z.string().regex(/^[a-z][a-z\d-]*$/i, "must be an attribute's name");

const NO_DN = 'must be a DN, such as dc=acme,dc=example';

const dn = z.string().regex(/^[a-z][a-z\d-]*=./i, NO_DN);

const dnOrEmpty = z.string().regex(/^$|^[a-z][a-z\d-]*=./i, NO_DN);

const ldapUrl = z
  .string()
  .refine(
    (value) => /^ldaps?:\/\/[\w.:[\]-]+\/?$/.test(value) && URL.canParse(value),
    'must be ldaps://host or ldap://host, with a port at most',
  );

const filter = text.transform(
  attempt(async (written) => {
    // The parser forgives a missing bracket. Within a value, a bracket is written as an escape.
    if (written.split('(').length !== written.split(')').length)
      throw new Error('its brackets do not pair up');
    return (await import('ldapts')).FilterParser.parseString(written);
  }, 'write an LDAP filter, such as (objectClass=person)'),
);

export const everyDirectory = {
  timeout: duration
    .refine((value) => value <= MINUTE, 'may be a minute at most')
    .default(5 * SECOND)
    .describe('How long one server has to answer, before the next is asked.'),
  cacheFor: duration
    .optional()
    .describe('How long an account is remembered between tokens. Default: it is read each time.'),
};

const groups = z.strictObject({
  from: z
    .enum(['memberOf', 'search'])
    .default('memberOf')
    .describe("Read the user's `memberOf`, or search for groups whose `member` is the user."),
  baseDn: dn.optional().describe("Only groups below this count. Default: the directory's."),
  nested: flag.default(false).describe('Groups of groups count too.'),
  distribution: flag.default(true).describe("Active Directory's distribution groups count too."),
  ignoreUnreadable: flag
    .default(false)
    .describe('Pass over referrals and unreadable groups, though they may hide a group.'),
  as: z
    .enum(['name', 'dn'])
    .default('name')
    .describe('What the `group` claim holds: the first value in the DN, or the whole DN.'),
});

const ldapFields = z.strictObject({
  type: z.literal('ldap').describe('An LDAP server, or Active Directory.'),
  preset: z
    .enum([AD_PRESET])
    .optional()
    .describe("Reads a Windows domain's names, groups, SIDs and lock-out policy."),
  urls: destination(listOf(ldapUrl)).describe('Servers with the same users, tried in order.'),
  startTls: destination(flag).default(false).describe('Use StartTLS on each `ldap://` address.'),
  caCertificates: destination(certificateFiles)
    .optional()
    .describe("PEM files of the CAs behind the servers' certificates. Default: those of Node.js."),
  bindDn: destination(text).describe('The account that searches.'),
  bindPassword: secret(text).describe('Its password.'),
  baseDn: dnOrEmpty.describe(
    'Users are searched for below this. Empty, at a global catalog: the whole forest.',
  ),
  usernameAttribute: attribute.default('uid').describe("Holds the user's subject."),
  upnAttribute: z
    .union([attribute, listOf(attribute)])
    .default('userPrincipalName')
    .describe(
      'A name with an `@` is looked for here too: in one attribute, or in several in order.',
    ),
  domain: z
    .string()
    .regex(/^[^\\\s]+$/, 'must be a short domain name, such as ACME')
    .optional()
    .describe('Users may type this and a backslash before their name.'),
  filter: filter.optional().describe('An LDAP filter. A user who does not match it is disabled.'),
  claims: z
    .record(text, attribute)
    .default({})
    .transform((own): Readonly<Record<string, string>> => {
      const named = Object.entries(own).map(([claim, from]) => [shortName(claim), from] as const);
      return { ...DEFAULT_CLAIMS, ...Object.fromEntries(named) };
    })
    .describe('The attribute for each claim, besides `mail`, `givenName`, `sn` and `cn`.'),
  binaryAttributes: z
    .array(attribute)
    .default(['objectGUID', 'objectSid', 'mS-DS-ConsistencyGuid'])
    .describe('Attributes that become claims in base64.'),
  totpAttribute: attribute.optional().describe("Holds the secret behind a user's one-time codes."),
  groups: groups.prefault({}),
  store: text.optional().describe("The name by which rules in AD FS's language ask it."),
  signIn: flag
    .default(true)
    .describe('Its entries are users. If not, it is only a `store` for rules.'),
  changeExpiredPasswords: flag
    .default(false)
    .describe('A user whose password in Active Directory has expired changes it as she signs in.'),
  connections: count.default(10).describe('How many requests one process has under way at once.'),
  ...everyDirectory,
});

export type LdapSettings = Readonly<z.output<typeof ldapFields>>;

function checkLdap(settings: LdapSettings, context: z.RefinementCtx): LdapSettings {
  const { urls, startTls, caCertificates, claims, totpAttribute } = settings;
  const report = reporter(context);
  const isPlain = (address: string): boolean => address.startsWith('ldap:');
  urls.forEach((address, index) => {
    if (isPlain(address) && !startTls && !isLoopback(new URL(address).hostname))
      report(['urls', index], 'would carry passwords in the clear; use ldaps or "startTls: true"');
  });
  if (startTls && !urls.some(isPlain)) report(['startTls'], 'has no effect on ldaps addresses');
  if (caCertificates && !startTls && urls.every(isPlain))
    report(['caCertificates'], 'has no effect without ldaps or "startTls: true"');
  const { preset, baseDn, signIn, store } = settings;
  if (baseDn === '' && !urls.every(isGlobalCatalog))
    report(['baseDn'], `${NO_DN}; only a global catalog, on port 3268 or 3269, takes an empty one`);
  if (!signIn && !store) report(['signIn'], 'leaves the directory with no use; add "store"');
  if (!signIn && settings.filter) report(['filter'], 'has no effect with "signIn: false"');
  const { from: groupsFrom, nested, ignoreUnreadable } = settings.groups;
  if (ignoreUnreadable && groupsFrom === 'memberOf' && !nested && !store)
    report(
      ['groups', 'ignoreUnreadable'],
      'has no effect without "from: search" or "nested: true"',
    );
  const secrets = ['userpassword', totpAttribute?.toLowerCase()];
  for (const [claim, from] of Object.entries(claims))
    if (secrets.includes(from.toLowerCase()) || (preset && isSecretAttribute(from)))
      report(['claims', claim], 'would put a secret into tokens; remove it');
  return settings;
}

const http = z.strictObject({
  type: z.literal('http').describe('An identity manager that answers over HTTP.'),
  urls: destination(listOf(baseUrl)).describe(
    'Addresses with the same users below them, tried in order.',
  ),
  caCertificates: destination(certificateFiles)
    .optional()
    .describe('PEM files of the CAs behind its https addresses. Default: those of Node.js.'),
  lookupUsername: destination(text)
    .regex(/^[^:]+$/, 'may not hold a colon')
    .describe('The account that reads users.'),
  lookupPassword: secret(text).describe('Its password.'),
  ...everyDirectory,
});

export type HttpSettings = Readonly<z.output<typeof http>>;

/** A directory of an application that embeds the broker, bound to its settings in one realm. */
export interface CustomSettings extends Pick<HttpSettings, 'timeout' | 'cacheFor'> {
  readonly type: 'custom';
  /** Its `type` in the file. */
  readonly name: string;
  findUser(name: string): unknown;
  checkPassword(username: string, password: string): unknown;
}

export interface CustomDirectorySchema {
  readonly type: string;
  readonly schema: z.ZodType<CustomSettings> & z.core.$ZodTypeDiscriminable;
}

const stored = z.strictObject({
  type: z
    .literal('stored')
    .describe('Users in the durable records. The admin API adds users here.'),
});

/** A directory that checks passwords itself. */
export type RemoteSettings = LdapSettings | HttpSettings | CustomSettings;

export type DirectorySettings = RemoteSettings | Readonly<z.output<typeof stored>>;

/** Release 0.1 let a program name a type of its own `stored`, so that one then comes before ours. */
export const RESERVED_TYPES = [ldapFields, http].map(({ shape }) => shape.type.value);

/** The first that rules know by this name. */
export function storeNamed(
  directories: readonly DirectorySettings[],
  name: string,
): LdapSettings | undefined {
  return directories.find(
    (one): one is LdapSettings =>
      one.type === 'ldap' && one.store?.toLowerCase() === name.toLowerCase(),
  );
}

/** Each domain may have a directory of its own, and together they are one store. */
export function storesNamed(
  directories: readonly DirectorySettings[],
  name: string,
): LdapSettings[] {
  const named = directories.flatMap((one) => storeNamed([one], name) ?? []);
  return named[0]?.preset ? named.filter(({ preset }) => preset) : named.slice(0, 1);
}

export const signsIn = (directory: DirectorySettings): boolean =>
  directory.type !== 'ldap' || directory.signIn;

export function storesUsers(realm: { directories: readonly DirectorySettings[] }): boolean {
  return realm.directories.some(({ type }) => type === 'stored');
}

function checkStoredOnce(list: DirectorySettings[], context: z.RefinementCtx): DirectorySettings[] {
  const [, again] = list.flatMap(({ type }, index) => (type === 'stored' ? [index] : []));
  if (again) reporter(context)([again, 'type'], 'is listed already; remove one');
  return list;
}

export function directoryList(
  custom: readonly CustomDirectorySchema[],
): z.ZodType<DirectorySettings[]> {
  const ours = custom.some(({ type }) => type === 'stored') ? [] : [stored];
  const others = [...ours, ...custom.map(({ schema }) => schema)];
  return z
    .array(
      z.preprocess(
        withDirectoryPreset,
        z.discriminatedUnion('type', [ldapFields.transform(checkLdap), http, ...others]),
      ),
    )
    .transform(checkStoredOnce);
}
