import type { KoaContextWithOIDC, UnknownObject } from 'oidc-provider';
import { DEVICE_ENDPOINT } from './device/device-feature.js';
import { hookStateOf } from './hook-state.js';

/** They shape an ID token and userinfo, so without `openid` they can be left out. */
const FOR_ID_TOKENS = ['nonce', 'claims', 'claims_locales'];

/** Rewrites harmless forms of a request that the provider would refuse. */
export function tolerateForms(
  context: KoaContextWithOIDC,
  next: () => Promise<void>,
): Promise<void> {
  if (context.path === '/authorize') dropIdTokenParameters(context);
  else encodeBasicCredentials(context);
  // A token that is bound to a key is then refused for want of a proof.
  if (/^bearer /i.test(context.get('authorization'))) delete context.req.headers.dpop;
  return next();
}

/** The same for a form that is pushed, or that a device sends. */
export function toleratedForm({ path }: KoaContextWithOIDC, form: UnknownObject): UnknownObject {
  if (!['/request', DEVICE_ENDPOINT].includes(path) || isForOpenId(form.scope, form.response_type))
    return form;
  return Object.fromEntries(Object.entries(form).filter(([name]) => !FOR_ID_TOKENS.includes(name)));
}

function isForOpenId(scope: unknown, responseType: unknown): boolean {
  const words = [scope, responseType].flat().join(' ').split(' ');
  return words.includes('openid') || words.includes('id_token');
}

function dropIdTokenParameters(context: KoaContextWithOIDC): void {
  const query = new URLSearchParams(context.querystring);
  if (isForOpenId(query.getAll('scope'), query.get('response_type'))) return;
  for (const name of FOR_ID_TOKENS) query.delete(name);
  context.querystring = query.toString();
}

/**
 * RFC 6749, 2.3.1 has a client form-encode its id and secret, and many send them as they are. The
 * provider decodes both, so the secret is also kept as it came.
 */
function encodeBasicCredentials(context: KoaContextWithOIDC): void {
  const [, base64] = /^basic +([a-z\d+/]+={0,2})$/i.exec(context.get('authorization')) ?? [];
  if (!base64) return;
  const [, id, secret] = /^([^:]+):(.*)$/.exec(Buffer.from(base64, 'base64').toString()) ?? [];
  if (!id) return;
  if (!secret) return takeAsPublicClient(context, id);
  hookStateOf(context).secretAsSent = secret;
  // No id has a space, so a plus stands for itself.
  const encoded = `${formEncoded(id).replaceAll('+', '%2B')}:${formEncoded(secret)}`;
  context.req.headers.authorization = `Basic ${Buffer.from(encoded).toString('base64')}`;
}

/** Some libraries name a public client so. It is then treated as if the form had named it. */
function takeAsPublicClient(context: KoaContextWithOIDC, id: string): void {
  hookStateOf(context).publicClientId = decodeURIComponent(formEncoded(id));
  delete context.req.headers.authorization;
}

/** Ids and secrets are printable ASCII. A percent sign that encodes none of that stands for itself. */
function formEncoded(text: string): string {
  return /%(?![2-6][\da-f]|7[\da-e])/i.test(text) ? encodeURIComponent(text) : text;
}
