import { decodeJwt } from 'jose';
import Provider, { type AdapterPayload, errors, type KoaContextWithOIDC } from 'oidc-provider';
import { Refusal } from '../../../base/errors/refusal.js';
import { publicDescription } from '../../../base/http/pages.js';
import { SingleUse } from '../../../base/store/single-use.js';
import type { Store } from '../../../base/store/store.js';
import { SECOND } from '../../../base/text/time.js';
import { clientFirstIn } from '../../../peers/registered/payers.js';
import type { Realm } from '../../../realms/realm.js';
import type { OidcApplication } from '../settings.js';
import { Forgetful } from './forgetful.js';
import { hookStateOf } from './hook-state.js';
import { OAuthRefusal } from './oauth-errors.js';

// RFC 9449. The provider checks the proofs, and binds the tokens.

const USED_PROOF = { name: 'used-dpop-proof', ifUsed: 'dpop_proof_replayed' } as const;

/** The provider would bind the tokens of any client that sends a proof, though its APIs knew none. */
export function applyDpopSetting(context: KoaContextWithOIDC, { id, dpop }: OidcApplication): void {
  if (!dpop) delete context.req.headers.dpop;
  if (dpop === 'required' && context.oidc.route === 'token' && !context.get('dpop'))
    throw invalidProof(new Refusal('dpop_proof_invalid', `${id} must send a DPoP proof`));
}

/** The provider looks for a proof's id and then stores it. Here the storing is the check, and is atomic. */
export class UsedProofs extends Forgetful {
  private readonly byAddress: SingleUse;
  private readonly byClient: SingleUse;

  constructor(
    private readonly realm: Realm,
    store: Store,
  ) {
    super();
    this.byAddress = new SingleUse(store, USED_PROOF);
    this.byClient = new SingleUse(store, { ...USED_PROOF, payer: clientFirstIn });
  }

  override async upsert(id: string, { iss }: AdapterPayload, expiresIn: number): Promise<void> {
    const context = Provider.ctx!;
    const { iat = 0 } = decodeJwt(context.get('dpop'));
    // A stranger can speak in the name of a public client, and must not spend its budget.
    const used =
      hookStateOf(context).application?.isPublic === false ? this.byClient : this.byAddress;
    const use = {
      id: `${String(iss)} ${id}`,
      what: 'the DPoP proof',
      madeAt: iat * SECOND,
      goodFor: expiresIn * SECOND,
    };
    await used.spend(this.realm, use).catch((error: unknown) => {
      throw error instanceof Refusal && error.code === USED_PROOF.ifUsed
        ? invalidProof(error)
        : error;
    });
  }
}

/** Of the provider's own class, by which it knows to answer with a DPoP challenge. */
function invalidProof(refusal: Refusal): Error {
  const cause = new OAuthRefusal('invalid_dpop_proof', refusal);
  return new errors.InvalidDpopProof(publicDescription(refusal), { cause });
}
