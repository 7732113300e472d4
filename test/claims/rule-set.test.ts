import 'reflect-metadata';
import { describe, expect, it } from 'vitest';
import { MethodTable } from '../../dist/claims/methods.js';
import { Standings } from '../../dist/standing/standings.js';
import { AttributeStores } from '../../src/sts/rules/attribute-stores.ts';
import { OutgoingGate } from '../../dist/sts/outgoing-gate.js';
import { federate } from '../../dist/trusted-idps/federation.js';

/** Makes a claim out of each `name=value` that the user has, and answers later. */
const rules = {
  declared: [],
  reads: () => true,
  run: async ({ claims }) =>
    claims.pairs.map((pair) => pair.split('=')).map(([name, value]) => ({ name, values: [value] })),
};
const realm = { methods: new MethodTable() };
const pairs = ['urn:floor=3', 'email=carol@other.example'];

describe('a rule set whose names are not known in advance', () => {
  it('releases them to an application, which can ask for fewer', async () => {
    const gate = new OutgoingGate(
      new Standings(
        {
          find: async () => ({ username: 'carol', enabled: true, claims: { pairs } }),
        },
        {},
        { firstEnded() {} },
      ),
      new AttributeStores(),
    );
    const identity = { subject: 'carol', source: 'local', authentication: { method: 'password' } };
    const release = await gate.release(
      realm,
      { id: 'wiki', enabled: true, claims: rules },
      identity,
    );
    expect(release.claims('oidc')).toEqual({ 'urn:floor': ['3'], email: ['carol@other.example'] });
    expect(release.narrowedTo([{ name: 'urn:floor' }], true).claims('uri')).toEqual({
      'urn:floor': ['3'],
    });
  });

  it("takes them from a trusted IdP, within the IdP's domains", async () => {
    const idp = {
      id: 'partner',
      federation: 'claims',
      domains: ['partner.example'],
      claims: rules,
    };
    const statement = { subject: 'carol', claims: { pairs }, issuedAt: Date.now() };
    const { claims } = await federate(undefined, realm, idp, statement);
    expect(claims).toEqual({ 'urn:floor': ['3'], email: [] });
  });
});
