import type { X509Certificate } from 'node:crypto';
import { TLSSocket } from 'node:tls';
import type { Request } from 'express';

/** What follows this scheme in the Authorization header. */
export function authorization(request: Request, scheme: 'basic' | 'bearer'): string | undefined {
  const [named, ...credentials] = (request.get('authorization') ?? '').split(/ +/);
  return named?.toLowerCase() === scheme ? credentials.join(' ') : undefined;
}

/** Only from our own handshake, which proved its key. Anyone can write a proxy's header. */
export function clientCertificate({ socket }: Request): X509Certificate | undefined {
  return socket instanceof TLSSocket ? socket.getPeerX509Certificate() : undefined;
}
