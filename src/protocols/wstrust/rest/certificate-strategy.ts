import { Injectable } from '@nestjs/common';
import { PassportStrategy } from '@nestjs/passport';
import type { Request } from 'express';
import { Strategy } from 'passport-custom';
import { Directory } from '../../../directory/directory.js';
import { PasswordCheck } from '../../../directory/password-check.js';
import { visitOf } from '../../../realms/visit.js';
import { type Caller, userCaller } from '../../../sts/operations/callers.js';
import { clientCertificate } from './credentials.js';

/** A TLS client certificate that is pinned to a user. */
@Injectable()
export class CertificateStrategy extends PassportStrategy(Strategy, 'certificate') {
  constructor(
    private readonly throttle: PasswordCheck,
    private readonly directory: Directory,
  ) {
    super();
  }

  async validate(request: Request): Promise<Caller | undefined> {
    const certificate = clientCertificate(request);
    if (!certificate) return undefined;
    const visit = visitOf(request);
    return this.throttle.checkNameless(visit, () =>
      userCaller(this.directory.identifyHolder(visit.realm, certificate)),
    );
  }
}
