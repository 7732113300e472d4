import { Injectable } from '@nestjs/common';
import type { Request } from 'express';
import { Refusal } from '../../../../../base/errors/refusal.js';
import { Answer } from '../../../../../base/http/answer.js';
import type { Identity } from '../../../../../claims/identity.js';
import { Credentials } from '../../../../../credentials/credentials.js';
import type { Visit } from '../../../../../realms/visit.js';

export const negotiates = (request: Request): boolean =>
  /^negotiate +\S/i.test(request.get('authorization') ?? '');

/** RFC 4559, 4.1. A client sends its ticket only once it has been asked so. */
export const challenge = (): Answer =>
  new Answer((response) => response.status(401).set('WWW-Authenticate', 'Negotiate').end());

/** The credential of `windowstransport`, which is in an HTTP header and not in the message. */
@Injectable()
export class WindowsTransport {
  constructor(private readonly credentials: Credentials) {}

  async identify(visit: Visit): Promise<Identity> {
    const kerberos = this.credentials.named('kerberos');
    const identity = kerberos && (await this.credentials.check(kerberos, visit, ''));
    if (identity) return identity;
    throw new Refusal('credentials_missing', 'there is no Kerberos ticket');
  }
}
