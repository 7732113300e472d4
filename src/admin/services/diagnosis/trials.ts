import { Injectable } from '@nestjs/common';
import { Refusal } from '../../../base/errors/refusal.js';
import { collectClaims } from '../../../claims/claims.js';
import { methodNamed } from '../../../claims/methods.js';
import { Accounts } from '../../../directory/accounts.js';
import { Keyring } from '../../../keys/keyring.js';
import { Descriptions } from '../../../metadata/descriptions.js';
import { Peers } from '../../../peers/peers.js';
import { dryRun, type Lookups } from '../../../sign-in/dry-run.js';
import type { Admin } from '../../access/admin.js';
import { ServedRealms } from '../served-realms.js';
import { Explanations } from './explanations.js';
import { trialRequest, type TrialResult } from './schemas.js';

/** Try: what would come of a sign-in. It changes nothing, so a viewer may. */
@Injectable()
export class Trials {
  private readonly lookups: Lookups;

  constructor(
    private readonly served: ServedRealms,
    private readonly explanations: Explanations,
    accounts: Accounts,
    peers: Peers,
    keyring: Keyring,
    descriptions: Descriptions,
  ) {
    this.lookups = { accounts, peers, pseudonyms: { keyring, descriptions } };
  }

  async run(admin: Admin, realmId: string, request: unknown): Promise<TrialResult> {
    const realm = this.served.toView(admin, realmId);
    const { data, error } = trialRequest.safeParse(request);
    if (!data) {
      const faults = error.issues.map(({ path, message }) =>
        [path.join('.'), message].filter(Boolean).join(': '),
      );
      throw new Refusal('request_invalid', faults.join('; '));
    }
    const { application, claims = {}, method, ...who } = data;
    const run = await dryRun(this.lookups, realm, application, {
      ...who,
      withCredential: true,
      claims: collectClaims(
        Object.entries(claims).map(([name, values]) => [name, [values].flat()]),
      ),
      method: method && methodNamed(method),
    });
    const { outcome, steps } = run;
    if (outcome === 'refused')
      return {
        outcome,
        code: run.code,
        reason: run.reason,
        explanation: await this.explanations.of(realm, run),
        steps,
      };
    const sent = Object.entries(run.sent.claims).map(
      ([name, values]) => [name, values.map(realm.redact)] as const,
    );
    return { outcome, subject: realm.redact(run.sent.subject), claims: collectClaims(sent), steps };
  }
}
