import { isLoopback } from '../../http/addresses.js';

const FORM = /^postgres(?:ql)?:\/\/(?:[^/?#]*@)?[^/?#@]+\/[^/?#@]+(?:\?[^#@]*)?$/;
const OPTIONS = ['sslmode', 'sslrootcert', 'sslcert', 'sslkey'];

export interface DatabaseAddress {
  /** For messages: the URL without its user, password and options. */
  readonly name: string;
  /** Or the folder of a Unix socket. */
  readonly host: string;
  readonly port: number;
  readonly database: string;
  readonly user?: string;
  readonly password?: string;
  /** Paths of PEM files. */
  readonly tls?: { readonly ca?: string; readonly cert?: string; readonly key?: string };
}

/** Also what was meant for a URL and mistyped. */
export const looksLikeUrl = (text: string): boolean => /:\/\/|^postgres(ql)?:/i.test(text);

/** No message quotes the URL: a password that was not encoded can end up in any part of it. */
export function parseDatabaseUrl(text: string): DatabaseAddress {
  if (!FORM.test(text) || !URL.canParse(text))
    throw fault(
      'must be like postgres://user:password@host/database, with the password percent-encoded',
    );
  const url = new URL(text);
  const host = decode(url.hostname).replace(/^\[(.*)\]$/, '$1');
  return {
    name: `postgres://${url.host}${url.pathname}`,
    host,
    port: Number(url.port || 5432),
    database: decode(url.pathname.slice(1)),
    user: decode(url.username) || undefined,
    password: decode(url.password) || undefined,
    tls: tlsOf(url.searchParams, host.startsWith('/') || isLoopback(host)),
  };
}

/** TLS that checks no certificate is not offered, so `require` means `verify-full`. */
function tlsOf(options: URLSearchParams, isLocal: boolean): DatabaseAddress['tls'] {
  const names = [...options.keys()];
  if (names.some((name, index) => !OPTIONS.includes(name) || names.indexOf(name) < index))
    throw fault(`may have only these options, once each: ${OPTIONS.join(', ')}`);
  const [mode, ca, cert, key] = OPTIONS.map((name) => options.get(name) ?? undefined);
  const namesFiles = [ca, cert, key].some((file) => file !== undefined);
  if (mode !== undefined && !['disable', 'require', 'verify-full'].includes(mode))
    throw fault('must have the sslmode verify-full, require or disable');
  if (!cert !== !key) throw fault('must have both of sslcert and sslkey, or neither');
  if (mode === 'disable' && namesFiles) throw fault('names files for TLS, which it disables');
  const isPlain = mode ? mode === 'disable' : isLocal && !namesFiles;
  return isPlain ? undefined : { ca, cert, key };
}

function decode(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    throw fault('has a % that begins no escape; write it as %25');
  }
}

const fault = (reason: string): Error => new Error(`the database's URL ${reason}`);
