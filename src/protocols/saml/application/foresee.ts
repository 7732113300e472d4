import type { Describable } from '../../../metadata/description.js';
import { type Foresee, inToken } from '../../../sts/as-sent.js';
import type { Release } from '../../../sts/outgoing-gate.js';
import { NAME_FORMATS } from '../../../sts/token.js';
import { type NamedApplication, nameFor } from '../name-id.js';

const WITHOUT_KEYS = {
  keys: { pseudonym: (kind = ''): string => `(a ${kind} pseudonym)` },
  entityId: '',
  sessionId: '',
};

/** A transient pseudonym is made from the session, so no dry run can tell it. */
export const foreseeAssertion: Foresee = async (given, sources) => {
  const release = given as Release<NamedApplication & Describable>;
  const { realm, application } = release;
  const name = nameFor(release, WITHOUT_KEYS);
  const isPseudonym = name.format === NAME_FORMATS.persistent && name.qualifier !== undefined;
  if (!isPseudonym || !sources) return inToken(release, 'saml2.0', name.value);
  const { entityId } = await sources.descriptions.describe(realm, application);
  const keys = await sources.keyring.of(realm);
  return inToken(release, 'saml2.0', nameFor(release, { keys, entityId, sessionId: '' }).value);
};
