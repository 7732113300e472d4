import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse, stringify } from 'yaml';
import { runCommand } from '../../support/commands.ts';
import { scratchFolder } from '../../support/scratch.ts';

export const MS = 'http://schemas.microsoft.com/ws/2008/06/identity/claims/';
export const NAME_ID = 'http://schemas.xmlsoap.org/ws/2005/05/identity/claims/nameidentifier';
export const NAME_RULE = `c:[Type == "${MS}windowsaccountname"]\r\n => issue(Type = "${NAME_ID}", Value = c.Value);\r\n`;

export const endpoint = (Location, more) => ({
  Protocol: 'SAMLAssertionConsumer',
  Binding: 'POST',
  Index: 0,
  Location,
  ...more,
});

export const trust = (Name, more) => ({
  Name,
  Identifier: [`urn:${Name}`],
  SamlEndpoints: [endpoint('https://app.example/acs')],
  IssuanceTransformRules: NAME_RULE,
  IssuanceAuthorizationRules: '',
  AccessControlPolicyName: 'Permit everyone',
  ...more,
});

export const condition = (type, operator, ...values) =>
  `<Condition i:type="${type}Condition"><Operator>${operator}</Operator><Values>${values.map((one) => `<Value>${one}</Value>`).join('')}</Values></Condition>`;

export const policy = (conditions, beside = '') => ({
  AccessControlPolicyName: 'Our own',
  ResultantPolicy: {
    Serialized: `<PolicyMetadata xmlns:i="http://www.w3.org/2001/XMLSchema-instance" xmlns="http://schemas.datacontract.org/2012/04/ADFS"><IssuanceAuthorizationRules><Rule><Conditions>${conditions}</Conditions>${beside}</Rule></IssuanceAuthorizationRules></PolicyMetadata>`,
  },
});

/** Each file is bytes, text, or what is to be written as JSON. */
export async function runImport(files, flags = [], env = {}) {
  const cwd = scratchFolder();
  for (const [name, content] of Object.entries(files)) {
    const isRaw = typeof content === 'string' || content instanceof Uint8Array;
    writeFileSync(join(cwd, name), isRaw ? content : JSON.stringify(content));
  }
  const run = (...args) => runCommand(args, { cwd, env });
  const result = await run('import', 'adfs', ...Object.keys(files), ...flags);
  const folder = join(cwd, 'realms/adfs');
  const read = (name) => readFileSync(join(folder, name), 'utf8');
  const realm = existsSync(folder) ? parse(read('realm.yaml')) : undefined;
  return {
    ...result,
    cwd,
    folder,
    run,
    read,
    realm,
    application: (id) => realm.applications.find((one) => one.id === id),
    edit: (changes) =>
      writeFileSync(join(folder, 'realm.yaml'), stringify({ ...realm, ...changes })),
  };
}
