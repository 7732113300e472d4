import { resolve } from 'node:path';
import { z } from 'zod';
import { compileValues } from '../../claims/expression.js';
import { RealmFolder } from '../../realms/realm-folder.js';
import { DeclaredSetting } from '../../realms/schema/declared-setting.js';
import { attempt, fileName, listOf, text, values } from '../../realms/schema/values.js';
import { kerberosLibrary } from './gss-api.js';
import { isKeytab } from './keytab.js';

const keytab = fileName.transform(
  attempt((name) => {
    if (!isKeytab(RealmFolder.current.readOperators(name))) throw new Error('it is not a keytab');
    return resolve(RealmFolder.current.pathOf(name));
  }),
);

const settings = z
  .strictObject({
    keytab: keytab.describe("The file with the service's keys."),
    servicePrincipals: listOf(
      text.regex(/^[^/@]+\/[^@]+@[^@]+$/, 'must be like HTTP/login.acme.example@ACME.EXAMPLE'),
    ).describe('The principals in the keytab that a ticket may be for.'),
    realms: listOf(text).describe('The Kerberos realms whose users may sign in.'),
    username: values
      .optional()
      .describe('CEL that gives the username. Default, with one Kerberos realm: `claims.user`.'),
  })
  .refine(({ realms, username }) => realms.length === 1 || username, {
    path: ['realms'],
    message: 'may each have a user of the same name; add a username rule that tells them apart',
  })
  .transform(
    attempt((written) => {
      kerberosLibrary();
      return { ...written, username: written.username ?? compileValues('claims.user') };
    }, 'see docs/desktop-sign-in.md'),
  );

export type KerberosSettings = z.output<typeof settings>;

export const kerberosSetting = new DeclaredSetting(
  'kerberos',
  settings.optional().describe('Sign local users in by their Kerberos tickets.'),
);
