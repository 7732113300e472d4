import type { X509Certificate } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { Refusal } from '../../base/errors/refusal.js';
import { clientCertificate } from '../../base/http/client-certificate.js';
import type { Facts } from '../../claims/expression.js';
import type { Identity } from '../../claims/identity.js';
import { CERTIFICATE } from '../../claims/methods.js';
import { Accounts } from '../../directory/accounts.js';
import { type ChainPolicy, checkChain } from '../../keys/certificate-chain.js';
import { loadX509 } from '../../keys/x509.js';
import { type Authority, chainPolicy, listTerms } from '../../metadata/authority.js';
import type { Reader } from '../../metadata/readers.js';
import { RemoteDocuments } from '../../metadata/remote-documents.js';
import type { Realm } from '../../realms/realm.js';
import type { Visit } from '../../realms/visit.js';
import { checkStillNamed, namedAccount } from '../named-account.js';
import { RequestStrategy } from '../strategies.js';
import { Throttle } from '../throttle.js';
import { certificateSetting } from './settings.js';

const CLIENT_AUTHENTICATION = '1.3.6.1.5.5.7.3.2';

/** A TLS client certificate from a CA that the realm trusts. */
@Injectable()
export class IssuedCertificateStrategy extends RequestStrategy {
  constructor(
    private readonly throttle: Throttle,
    private readonly accounts: Accounts,
    private readonly documents: RemoteDocuments,
  ) {
    super();
  }

  async identify(visit: Visit): Promise<Identity | undefined> {
    const { realm, request } = visit;
    const ca = certificateSetting.in(realm);
    const certificate = ca && clientCertificate(request);
    if (!certificate) return undefined;
    const policy = await this.policyOf(realm, ca);
    return this.throttle.byAddress(visit, async () => {
      await checkChain(certificate, ca.intermediates, policy, Date.now());
      const facts = { ...(await namesIn(certificate)), method: CERTIFICATE };
      const identity = await namedAccount(this.accounts, realm, ca.username, facts);
      return { ...identity, certificate: certificate.raw.toString('base64') };
    });
  }

  /** Refuses a user who has signed in with this certificate, unless they could do so now. */
  async checkStillTrusted(realm: Realm, shown: X509Certificate, user: Identity): Promise<void> {
    const ca = certificateSetting.in(realm);
    if (!ca) throw new Refusal('login_required', 'the realm no longer takes client certificates');
    await checkChain(shown, ca.intermediates, await this.policyOf(realm, ca), Date.now());
    const facts = { ...(await namesIn(shown)), method: CERTIFICATE };
    await checkStillNamed(this.accounts, realm, ca.username, facts, user);
  }

  private async policyOf(realm: Realm, ca: Authority): Promise<ChainPolicy> {
    const lists = await chainPolicy(this.documents, realm, listReader(realm), ca, false);
    return { ...lists, purpose: CLIENT_AUTHENTICATION };
  }
}

async function namesIn({ raw }: X509Certificate): Promise<Pick<Facts, 'subject' | 'claims'>> {
  const x509 = await loadX509();
  const parsed = new x509.X509Certificate(raw);
  const names = parsed.getExtension(x509.SubjectAlternativeNameExtension)?.names.items ?? [];
  const alternative = (kind: string): string[] =>
    names.filter(({ type }) => type === kind).map(({ value }) => value);
  const part = (name: string): string[] => parsed.subjectName.getField(name);
  return {
    subject: parsed.subject,
    claims: {
      cn: part('CN'),
      ou: part('OU'),
      o: part('O'),
      uid: part('0.9.2342.19200300.100.1.1'),
      email: alternative('email'),
      upn: alternative('upn'),
      dns: alternative('dns'),
      uri: alternative('url'),
    },
  };
}

function listReader(realm: Realm): Reader {
  const source = sourceOfLists(realm);
  const name = 'clients';
  return {
    source,
    name,
    fellowsIn: (later: Realm) => (sourceOfLists(later) === source ? [name] : []),
  };
}

function sourceOfLists(realm: Realm): string {
  const ca = certificateSetting.in(realm);
  return JSON.stringify(['lists of clients', ca && listTerms(ca)]);
}
