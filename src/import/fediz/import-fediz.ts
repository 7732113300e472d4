import { REALM_ID } from '../../realms/realm-folder.js';
import { writtenLine } from '../report.js';
import { BeanDraft, newId } from './draft.js';
import { type Inputs, readInputs } from './inputs.js';
import type { ImportOptions } from './options.js';
import { draftRealm, type Origin } from './realm.js';
import { type Bean, realmOf } from './spring-beans.js';
import { stsRealmsIn } from './users.js';
import { writeRealms } from '../write-realms.js';

export async function importFediz(files: readonly string[], options: ImportOptions): Promise<void> {
  const inputs = readInputs(files, options);
  const leftOut = new BeanDraft('not imported');
  const origins = chooseOrigins(inputs, options, leftOut);
  checkOptions(origins, inputs, options);
  noteUnused(origins, inputs, leftOut);
  const realms = await Promise.all(origins.map((origin) => draftRealm(origin, inputs, options)));
  const written = await writeRealms(options.realms, realms);

  for (const { file, line, message } of [...realms, leftOut].flatMap(({ notes }) => notes))
    console.log(`${file}:${line}: ${message}`);
  for (const realm of written) console.log(writtenLine(options.realms, realm));
}

function chooseOrigins(inputs: Inputs, options: ImportOptions, leftOut: BeanDraft): Origin[] {
  const idps = inputs.entities.filter(({ kind }) => kind === 'IdpEntity');
  const named = idps.filter((idp) => (options.idp ?? realmOf(idp)) === realmOf(idp));
  if (options.idp && named.length === 0)
    throw new Error(`--idp must be one of: ${idps.map(realmOf).join(', ')}`);
  const all: Origin[] =
    idps.length > 0
      ? named.map(originOf)
      : [...stsRealmsIn(inputs)].map(([stsRealm, bean]) => ({
          name: newId(stsRealm, new Set()),
          stsRealm,
          bean,
        }));
  const chosen: Origin[] = [];
  for (const origin of all) {
    const rival = chosen.find(
      ({ name, url }) => name === origin.name || (url && url === origin.url),
    );
    if (!rival) chosen.push(origin);
    else
      leftOut.note(
        origin.bean,
        `this IdP has the name or the address of the realm ${rival.name}; import it on its own, with --idp and --name`,
      );
  }
  return chosen.map((origin) => ({ ...origin, name: options.name ?? origin.name }));
}

function originOf(bean: Bean): Origin {
  return {
    name: newId(bean.get('uri')?.text ?? realmOf(bean), new Set()),
    // Only the end of this address ties an IdP to its users.
    stsRealm: bean.require('stsUrl').text.trim().split('/').findLast(Boolean)?.toUpperCase() ?? '',
    url: /^(.+)\/(federation|saml)$/.exec(bean.require('idpUrl').text.trim())?.[1],
    bean,
  };
}

function checkOptions(
  origins: readonly Origin[],
  { keystores }: Inputs,
  options: ImportOptions,
): void {
  const { name, url, issuer, alias, passwordFile, replyUrl = [] } = options;
  if (origins.length === 0)
    throw new Error('give an entities file, userClaims.xml or passwords.xml');
  if (keystores.length > 1) throw new Error('give one keystore: the one with the signing key');
  if (keystores.length === 0 && (alias ?? passwordFile))
    throw new Error('--alias and --password-file need a keystore among the files');
  if (origins.length > 1 && (name ?? url ?? issuer ?? keystores[0]))
    throw new Error('a keystore, --name, --url and --issuer are for one realm; pick it with --idp');
  if (name !== undefined && !REALM_ID.test(name))
    throw new Error('--name may hold letters, digits and . _ - only');
  const applications = origins
    .flatMap(({ bean }) => bean.get('applications')?.items ?? [])
    .map(realmOf);
  if (replyUrl.some(([application]) => !applications.includes(application)))
    throw new Error(`--reply-url must start with one of: ${applications.join(', ')}`);
}

function noteUnused(origins: readonly Origin[], inputs: Inputs, leftOut: BeanDraft): void {
  const linked = inputs.entities
    .filter(({ kind }) => kind === 'IdpEntity')
    .flatMap((idp) =>
      ['applications', 'trustedIdps'].flatMap((list) => idp.get(list)?.items ?? []),
    );
  for (const bean of inputs.entities) {
    const isPeer = ['ApplicationEntity', 'TrustedIdpEntity'].includes(bean.kind);
    if (isPeer && !linked.some((one) => one.is(bean)))
      leftOut.note(
        bean,
        `no IdP lists ${realmOf(bean)}, so Fediz did not use it; list it if you want it`,
      );
    if (bean.kind === 'import')
      leftOut.note(bean, 'this file pulls in another; copy its beans here if you want them');
  }
  const role = inputs.entities.find(({ kind }) => kind === 'RoleEntity');
  if (role) leftOut.note(role, "the roles of Fediz's admin API; set up this broker's admins anew");
  for (const [stsRealm, bean] of stsRealmsIn(inputs)) {
    if (!origins.some((origin) => origin.stsRealm === stsRealm))
      leftOut.note(
        bean,
        `the users of ${stsRealm}; import them with the IdP whose stsUrl ends in that name`,
      );
  }
}
