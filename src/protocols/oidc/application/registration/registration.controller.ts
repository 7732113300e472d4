import { Controller, Delete, Get, Options, Param, Post, Put } from '@nestjs/common';
import type { Request } from 'express';
import type { Code } from '../../../../base/errors/codes.js';
import type { Refusal } from '../../../../base/errors/refusal.js';
import { type Answer, content, noContent, withHeaders } from '../../../../base/http/answer.js';
import { publicDescription } from '../../../../base/http/pages.js';
import { bodyOf } from '../../../../base/http/parameters.js';
import { Audit } from '../../../../base/log/audit.js';
import { type JsonObject, jsonObject } from '../../../../base/text/json.js';
import { toSeconds } from '../../../../base/text/time.js';
import type { Realm } from '../../../../realms/realm.js';
import { CurrentVisit, IN_REALM, type Visit } from '../../../../realms/visit.js';
import { invalid } from './details.js';
import { type Disclosed, Registrar } from './registrar.js';

const MAX_BYTES = 16 * 1024;

/** No cookie counts here, so a script of any origin can do only what any program can. */
const CORS = {
  'Access-Control-Allow-Origin': '*',
  'Access-Control-Allow-Methods': 'GET, POST, PUT, DELETE',
  // The star does not stand for the first.
  'Access-Control-Allow-Headers': 'Authorization, *',
  'Access-Control-Expose-Headers': 'WWW-Authenticate, Retry-After',
};

const ERRORS: Partial<Record<Code, string>> = {
  registration_token_invalid: 'invalid_token',
  registration_full: 'access_denied',
  too_many_requests: 'temporarily_unavailable',
  internal_error: 'server_error',
};

/** The wire format of RFC 7591 and 7592. */
@Controller(`${IN_REALM}/oidc/register`)
export class RegistrationController {
  constructor(
    private readonly registrar: Registrar,
    private readonly audit: Audit,
  ) {}

  @Options(['', ':id'])
  preflight(): Answer {
    return withHeaders(noContent(), CORS);
  }

  @Post()
  register(@CurrentVisit() visit: Visit): Promise<Answer> {
    const { realm, request } = visit;
    const made = this.registrar.register(visit, bearerOf(request), () => metadataIn(request));
    return this.answer(made.then((one) => json(information(realm, one), 201)));
  }

  @Get(':id')
  read(@CurrentVisit() { realm, request }: Visit, @Param('id') id: string): Promise<Answer> {
    const found = this.registrar.read(realm, id, bearerOf(request));
    return this.answer(found.then((one) => json(information(realm, one))));
  }

  @Put(':id')
  update(@CurrentVisit() { realm, request }: Visit, @Param('id') id: string): Promise<Answer> {
    const changed = this.registrar.update(realm, id, bearerOf(request), () => metadataIn(request));
    return this.answer(changed.then((one) => json(information(realm, one))));
  }

  @Delete(':id')
  delete(@CurrentVisit() { realm, request }: Visit, @Param('id') id: string): Promise<Answer> {
    return this.answer(this.registrar.delete(realm, id, bearerOf(request)).then(noContent));
  }

  private async answer(work: Promise<Answer>): Promise<Answer> {
    return withHeaders(
      await work.catch((error: unknown) => refused(this.audit.refused(error))),
      CORS,
    );
  }
}

const json = (body: object, status = 200): Answer =>
  content('application/json', JSON.stringify(body), status);

const bearerOf = (request: Request): string | undefined =>
  /^bearer +(\S+)$/i.exec(request.get('Authorization') ?? '')?.[1];

async function metadataIn(request: Request): Promise<JsonObject> {
  const body = await bodyOf(request);
  const sent = body.length <= MAX_BYTES && jsonObject(body.toString());
  if (sent) return sent;
  throw invalid('the body', `must be a JSON object of at most ${MAX_BYTES} bytes`);
}

/** RFC 7591, 3.2.1 and RFC 7592, 3 */
function information({ url }: Realm, { client, token, secret }: Disclosed): object {
  return {
    client_id: client.id,
    client_id_issued_at: toSeconds(client.registeredAt),
    ...(secret && { client_secret: secret, client_secret_expires_at: 0 }),
    registration_access_token: token,
    registration_client_uri: `${url}/oidc/register/${client.id}`,
    ...client.details,
    response_types: ['code'],
  };
}

/** RFC 7591, 3.2.2 and RFC 6750, 3. What is wrong with a client's own metadata is no secret from it. */
function refused(refusal: Refusal): Answer {
  const { code, status, detail } = refusal;
  const description = publicDescription(refusal);
  if (code === 'registration_invalid') {
    const error = detail.startsWith('redirect_uris')
      ? 'invalid_redirect_uri'
      : 'invalid_client_metadata';
    return json({ error, error_description: `${detail}. ${description}` }, status);
  }
  const error = ERRORS[code] ?? (status >= 500 ? 'temporarily_unavailable' : 'invalid_request');
  const answer = json({ error, error_description: description }, status);
  return status === 401
    ? withHeaders(answer, { 'WWW-Authenticate': `Bearer error="${error}"` })
    : answer;
}
