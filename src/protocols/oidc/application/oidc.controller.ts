import { All, Controller, Post } from '@nestjs/common';
import { Refusal } from '../../../base/errors/refusal.js';
import { Answer, redirect } from '../../../base/http/answer.js';
import { BusyRoute } from '../../../base/http/busy-route.js';
import { formOf } from '../../../base/http/parameters.js';
import { CurrentVisit, IN_REALM, type Visit } from '../../../realms/visit.js';
import { checkQuery } from './parameter-limits.js';
import { Providers } from './providers.js';

const ISSUER = `${IN_REALM}/oidc`;
const MAX_POSTED_REQUEST = 8 * 1024;

@Controller(ISSUER)
export class OidcController {
  constructor(private readonly providers: Providers) {}

  /** A POST from another site carries no cookies. The same request as a GET does. */
  @Post('authorize')
  async posted(@CurrentVisit() { realm, request }: Visit): Promise<Answer> {
    const { encoded } = await formOf(request);
    if (encoded.length > MAX_POSTED_REQUEST) {
      throw new Refusal(
        'message_too_large',
        `the request is longer than ${MAX_POSTED_REQUEST} bytes`,
      );
    }
    return redirect(`${realm.url}/oidc/authorize?${new URLSearchParams(encoded).toString()}`);
  }

  @All('*path')
  @BusyRoute
  async provide(@CurrentVisit() { realm, request }: Visit): Promise<Answer> {
    checkQuery(request.url);
    const dispatch = await this.providers.of(realm);
    return new Answer(
      (response) => void dispatch(request, response, request.url.slice(ISSUER.length)),
    );
  }
}
