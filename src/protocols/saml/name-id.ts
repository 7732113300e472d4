import { mismatch, Refusal } from '../../base/errors/refusal.js';
import { normalAddress } from '../../base/http/addresses.js';
import { lowerAscii } from '../../base/text/case.js';
import { valuesOf } from '../../claims/claims.js';
import { type Identity, LOCAL } from '../../claims/identity.js';
import { lastingName } from '../../directory/stored/stored-user.js';
import type { RealmKeys } from '../../keys/keyring.js';
import type { Application } from '../../realms/schema/application.js';
import { usernameKey } from '../../realms/schema/users.js';
import type { Memo } from '../../sessions/memo.js';
import type { Release } from '../../sts/outgoing-gate.js';
import { NAME_FORMATS, type SubjectName } from '../../sts/token.js';

const { unspecified, email, persistent, transient } = NAME_FORMATS;
const FORMAT_URIS = new Map<string, string>(Object.entries(NAME_FORMATS));

/** The settings that decide an application's NameID. */
export interface NamedApplication extends Application {
  readonly nameIdFormat?: string;
  readonly escapeNameId: boolean;
}

type SamlRelease = Release<NamedApplication>;

export interface Naming {
  readonly keys: Pick<RealmKeys, 'pseudonym'>;
  readonly entityId: string;
  readonly sessionId: string;
  /** From the request's `NameIDPolicy`. */
  readonly askedFormat?: string;
  readonly askedQualifier?: string;
  /** From the request's `Subject`. */
  readonly askedSubject?: string;
  readonly askedSubjectFormat?: string;
}

/** The user's NameID at one application. Refuses another user than the one that it asked for. */
export function nameFor(release: SamlRelease, naming: Naming): SubjectName {
  const format = formatFor(release, naming.askedFormat);
  const name = nameIn(format, release, naming);
  if (!name) {
    throw new Refusal(
      'name_format_unsupported',
      `no email is released to ${release.application.id} for this user`,
    );
  }
  const asked = naming.askedSubject;
  if (asked === undefined || asked === name.value) return name;

  // SAML core 3.4.1.4: the answer repeats the request's name, unless a policy asks for another.
  const same = offeredNames(release, naming).find((one) => isSpelled(asked, one, release));
  if (same) return (naming.askedFormat ?? unspecified) === unspecified ? same : name;
  if (isReleasedAddress(release, asked.trim(), naming.askedSubjectFormat)) return name;
  throw mismatch('subject_mismatch', 'subject', asked, name.value);
}

/** A logout message must repeat the NameID in every part. */
export function nameAsMemo({ value, ...qualities }: SubjectName): Memo {
  return { subject: value, ...qualities };
}

function offeredFormats({
  application: { nameIdFormat },
  parts,
}: SamlRelease): [string, ...string[]] {
  if (parts.name?.format) return [parts.name.format];
  return nameIdFormat
    ? [FORMAT_URIS.get(nameIdFormat) ?? nameIdFormat]
    : [unspecified, email, persistent, transient];
}

function formatFor(release: SamlRelease, asked: string | undefined): string {
  const offered = offeredFormats(release);
  if (!asked || asked === unspecified) return offered[0];
  if (offered.includes(asked)) return asked;
  throw mismatch('name_format_unsupported', 'NameID format', offered, asked);
}

/** Only names that the application could ask for, or it could test guesses at who is behind a pseudonym. */
function offeredNames(release: SamlRelease, naming: Naming): SubjectName[] {
  const { askedSubjectFormat: asked = unspecified } = naming;
  return offeredFormats(release)
    .filter((format) => asked === unspecified || asked === format)
    .filter((format) => format !== persistent || !release.identity.isTransient)
    .flatMap((format) => nameIn(format, release, { ...naming, askedQualifier: undefined }) ?? []);
}

/** A local username is the same in any case. Every other name is compared as it is. */
function isSpelled(asked: string, { value }: SubjectName, { identity }: SamlRelease): boolean {
  const isUsername = identity.source === LOCAL && value === identity.subject;
  return isUsername ? usernameKey(asked.trim()) === usernameKey(value) : asked.trim() === value;
}

function isReleasedAddress(release: SamlRelease, name: string, format: string = email): boolean {
  if (!name.includes('@') || (format !== email && format !== unspecified)) return false;
  return [...addressesOf(release), ...valuesOf(release.ownClaims, 'upn')].some(
    (address) => lowerAscii(address) === lowerAscii(name),
  );
}

function nameIn(format: string, release: SamlRelease, naming: Naming): SubjectName | undefined {
  const name = release.parts.name ?? plainName(format, release, naming);
  if (!name || !release.application.escapeNameId) return name;
  return { ...name, value: name.value.replaceAll('+', '.2B') };
}

function plainName(format: string, release: SamlRelease, naming: Naming): SubjectName | undefined {
  const { application, identity, subject } = release;
  if (format === transient) return pseudonym('transient', naming.sessionId, release, naming);
  // With both set, the admin has said what the name is: Microsoft 365 wants its own id as persistent.
  if (application.subject && application.nameIdFormat) return { format, value: subject };
  if (format === persistent) return pseudonym('persistent', lastingName(identity), release, naming);
  const [value] = format === email ? addressesOf(release) : [subject];
  return value ? { format, value } : undefined;
}

function pseudonym(
  kind: 'persistent' | 'transient',
  owner: string,
  { realm, identity }: SamlRelease,
  { keys, entityId, askedQualifier }: Naming,
): SubjectName {
  // SAML core 3.4.1.1. No application gets the pseudonym of another, or of a group.
  if (askedQualifier && normalAddress(askedQualifier) !== normalAddress(entityId))
    throw mismatch('name_format_unsupported', 'SPNameQualifier', entityId, askedQualifier);
  if (kind === 'persistent') checkLasts(identity);
  return {
    format: NAME_FORMATS[kind],
    value: keys.pseudonym(kind, entityId, owner),
    qualifier: realm.entityId,
    audienceQualifier: entityId,
  };
}

function checkLasts({ isTransient, source }: Identity): void {
  if (!isTransient) return;
  throw new Refusal(
    'name_format_unsupported',
    `${source} sent only a transient NameID, so no persistent one can be made; ` +
      'give that IdP a subjectClaim, or "nameIdFormat: persistent"',
  );
}

/** To ask for an address gets an application none that it was not meant to have. */
function addressesOf({ application, subject, ownClaims }: SamlRelease): readonly string[] {
  const isAddress = application.subject === 'email' || application.subject === 'upn';
  return [...(isAddress ? [subject] : []), ...valuesOf(ownClaims, 'email')];
}
