import { Refusal } from '../base/errors/refusal.js';
import { withQuery } from '../base/http/addresses.js';
import { Parameters } from '../base/http/parameters.js';
import type { Peers } from '../peers/peers.js';
import type { Realm } from '../realms/realm.js';
import type { Application } from '../realms/schema/application.js';
import { launchUrl } from '../sign-in/launch.js';

/**
 * Where a link to IdpInitiatedSignOn.aspx leads. The launch there decides whether the application
 * takes a sign-in that it did not ask for, and a state from a link.
 */
export async function launchAddressFor(
  peers: Peers,
  realm: Realm,
  query: Parameters,
): Promise<string> {
  const link = inAnyCase(query);
  const nested = inAnyCase(new Parameters(link.get('relaystate') ?? ''));
  const name = nested.get('rpid') ?? link.get('logintorp');
  // The user's page lists what she can launch.
  if (!name) return `${realm.url}/`;
  return withQuery(launchUrl(realm, await applicationNamed(peers, realm, name)), {
    RelayState: nested.get('rpid') ? nested.get('relaystate') : link.get('relaystate'),
    wctx: nested.get('wctx'),
    whr: link.get('whr'),
  });
}

/** Published links vary the case of the names. */
function inAnyCase({ encoded }: Parameters): Parameters {
  return new Parameters(encoded.replace(/(?<=^|&)[^=&]+/g, (name) => name.toLowerCase()));
}

/** A trust that speaks two protocols is two applications, of which one may be launched. */
async function applicationNamed(peers: Peers, realm: Realm, name: string): Promise<Application> {
  const application = await peers.identified(
    realm,
    name,
    () => true,
    ({ idpInitiated }) => idpInitiated,
  );
  if (application) return application;
  throw new Refusal('application_unknown', `no application has an identifier that matches ${name}`);
}
