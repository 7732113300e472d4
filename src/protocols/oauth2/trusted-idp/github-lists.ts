import { z } from 'zod';
import { mismatch, Refusal } from '../../../base/errors/refusal.js';
import { withQuery } from '../../../base/http/addresses.js';
import { call } from '../../../base/http/outbound.js';
import { type JsonObject, parseJson } from '../../../base/text/json.js';
import { bearerHeaders } from '../../code-flow/code-flow.js';
import { ADMITTED_BY, type OAuth2Idp } from '../settings.js';

// What GitHub keeps in lists below a user's profile.

const PAGE_SIZE = 100;
const MAX_PAGES = 10;

const address = z.object({ email: z.string(), primary: z.boolean(), verified: z.boolean() });
const organization = z.object({ login: z.string() });
const team = z.object({ slug: z.string(), organization });

const readsMemberships = (idp: OAuth2Idp): boolean =>
  idp.memberships || idp.organizations !== undefined;

export const membershipScopes = (idp: OAuth2Idp): string[] =>
  readsMemberships(idp) ? ['read:org'] : [];

/** A user may withhold the scope for this list. The profile's public address then stands. */
export async function primaryEmail(idp: OAuth2Idp, accessToken: string): Promise<JsonObject> {
  const addresses = idp.emailList && (await list(idp, 'emails', address, accessToken));
  if (!addresses) return {};
  const email = addresses.find(({ primary, verified }) => primary && verified)?.email;
  return { email, email_verified: email !== undefined };
}

/** As `acme` and `acme/admins`. Refuses a user who is in none of the IdP's `organizations`. */
export async function memberships(idp: OAuth2Idp, accessToken: string): Promise<JsonObject> {
  if (!readsMemberships(idp)) return {};
  const [organizations, teams] = await Promise.all([
    list(idp, 'orgs', organization, accessToken),
    list(idp, 'teams', team, accessToken),
  ]);
  // Or else a user could shed a group that an access rule denies.
  if (!organizations || !teams)
    throw new Refusal('idp_refused', 'the user did not grant the scope read:org');
  const groups = [
    ...organizations.map(({ login }) => login),
    ...teams.map((one) => `${one.organization.login}/${one.slug}`),
  ].map((name) => name.toLowerCase());
  const admitting = idp.organizations?.filter((name) => groups.includes(name));
  if (admitting?.length === 0)
    throw mismatch('organization_not_allowed', 'membership', idp.organizations, groups);
  return { ...(idp.memberships && { groups }), ...(admitting && { [ADMITTED_BY]: admitting }) };
}

/** The whole list, and never a part of it. Nothing if the token's scopes hide it. */
async function list<T>(
  { profileUrl, caCertificates, memberships: givesGroups }: OAuth2Idp,
  name: string,
  item: z.ZodType<T>,
  accessToken: string,
): Promise<T[] | undefined> {
  const url = new URL(profileUrl);
  url.pathname += `/${name}`;
  const unavailable = (fault: string): Refusal =>
    new Refusal('peer_unavailable', `${url.origin}${url.pathname}: ${fault}`);
  const all: T[] = [];
  for (let page = 1; page <= MAX_PAGES; page++) {
    const query = { per_page: String(PAGE_SIZE), page: String(page) };
    const { status, headers, body } = await call(withQuery(url.href, query), {
      headers: bearerHeaders(accessToken),
      caCertificates,
    });
    if (status === 404 && page === 1) return undefined;
    if (status !== 200) throw unavailable(`HTTP status ${status}`);
    // It leaves out organizations whose own single sign-on the token has not passed. A rule may
    // deny by a group, while `organizations` only ever admits.
    if (givesGroups && /^partial-results/i.test(headers.get('x-github-sso') ?? ''))
      throw unavailable("it leaves out organizations that require the user's single sign-on");
    const { data: items } = z.array(item).safeParse(parseJson(body.toString()));
    if (!items) throw unavailable('the answer is not the expected list');
    all.push(...items);
    const hasNext = /\brel="?next\b/.test(headers.get('link') ?? '');
    if (items.length < PAGE_SIZE && !hasNext) return all;
  }
  throw unavailable(`the list does not end within ${MAX_PAGES} pages`);
}
