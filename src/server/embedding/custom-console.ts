import { CERTIFICATES, ENTITY_ID, ID, INTAKE, NAME } from '../../protocols/console/form-entries.js';
import type { ConsoleTables, FormEntry } from '../../protocols/console/tables.js';
import { addressFor, nameAt } from '../../trusted-idps/addresses.js';
import type { CustomProtocol, CustomStrategy } from './options.js';

const entriesOf = ({ settings }: CustomProtocol | CustomStrategy): FormEntry[] =>
  Object.keys(settings.shape).map((name) => ({ name }));

export function protocolTables(custom: CustomProtocol): ConsoleTables {
  return {
    displayName: custom.protocol,
    trustedIdp: {
      form: [ID, NAME, ENTITY_ID, CERTIFICATES, ...entriesOf(custom), ...INTAKE],
      otherSide: (realm, idp) => ({
        Audience: nameAt(realm, idp),
        'Reply URL': addressFor(realm, idp, 'callback'),
      }),
    },
  };
}

export function strategyTables(custom: CustomStrategy): ConsoleTables {
  return {
    displayName: custom.protocol,
    trustedIdp: {
      form: [ID, NAME, ...entriesOf(custom), ...INTAKE],
      otherSide: (realm, idp) => ({ 'Reply URL': addressFor(realm, idp, 'callback') }),
    },
  };
}
