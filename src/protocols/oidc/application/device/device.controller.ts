import { Controller, Get, Param, Post } from '@nestjs/common';
import { Refusal } from '../../../../base/errors/refusal.js';
import { type Answer, redirect } from '../../../../base/http/answer.js';
import { noteWishes } from '../../../../base/http/language-choice.js';
import { page, revisitablePage } from '../../../../base/http/pages.js';
import { formOf, queryOf } from '../../../../base/http/parameters.js';
import { Audit } from '../../../../base/log/audit.js';
import { displayName } from '../../../../peers/peer.js';
import { Peers } from '../../../../peers/peers.js';
import { CurrentVisit, IN_REALM, pathInRealm, type Visit } from '../../../../realms/visit.js';
import { Sessions } from '../../../../sessions/sessions.js';
import { SignInFlow } from '../../../../sign-in/flow.js';
import type { SignInRequest } from '../../../../sign-in/sign-in-request.js';
import { findClient } from '../clients.js';
import { type DeviceReply, type DeviceRequest, isWaiting, whyOver } from './device-request.js';
import { DeviceRequests } from './device-requests.js';
import { UserCodeGuesses } from './guesses.js';
import { userCodeIn } from './user-codes.js';

/** The user's side of RFC 8628: the page before the sign-in flow, and the one after it. */
@Controller(`${IN_REALM}/device`)
export class DeviceController {
  constructor(
    private readonly requests: DeviceRequests,
    private readonly guesses: UserCodeGuesses,
    private readonly flow: SignInFlow,
    private readonly sessions: Sessions,
    private readonly peers: Peers,
    private readonly audit: Audit,
  ) {}

  /** A code in the link only fills the field. Nothing is looked up, so a link is no guess. */
  @Get()
  form(@CurrentVisit() visit: Visit): Answer {
    return codePage(visit, userCodeIn(queryOf(visit.request).get('user_code') ?? ''));
  }

  @Post()
  async typed(@CurrentVisit() visit: Visit): Promise<Answer> {
    const typed = (await formOf(visit.request)).get('user_code') ?? '';
    // Another site must not use up its visitors' guesses.
    if (visit.request.get('sec-fetch-site')?.endsWith('-site'))
      return redirect(visit.realm.url + pathWith(typed));
    let asked: SignInRequest;
    try {
      asked = await this.signInFor(visit, typed);
    } catch (error) {
      if (!(error instanceof Refusal) || error.status >= 500) throw error;
      return codePage(visit, typed, this.audit.refused(error));
    }
    return this.flow.begin(visit, asked);
  }

  @Get(':id')
  async outcome(@CurrentVisit() visit: Visit, @Param('id') id: string): Promise<Answer> {
    const { realm } = visit;
    const request = await this.requests.get(realm, id);
    if (request && isWaiting(request)) return redirect(`${realm.url}/device`);
    const application = await findClient(this.peers, realm, request?.clientId);
    noteWishes(visit.request, request?.signIn.languages);
    return page(realm, 'device-outcome', {
      here: pathInRealm(visit),
      application: application ? displayName(application) : request?.clientId,
      ...outcomeOf(request, (await this.sessions.current(visit))?.id),
    });
  }

  private async signInFor(visit: Visit, typed: string): Promise<SignInRequest<DeviceReply>> {
    const userCode = userCodeIn(typed);
    if (!userCode)
      throw new Refusal('user_code_unknown', 'what was typed has not the form of a code');
    const found = await this.requests.withUserCode(visit.realm, userCode);
    await this.guesses.count(visit, found !== undefined);
    if (!found) throw new Refusal('user_code_unknown', 'no device has that code');
    const { id, request } = found;
    if (!isWaiting(request)) throw whyOver(request);
    const reply = { ...request.expected, device: id };
    return {
      ...request.signIn,
      application: { id: request.clientId, protocol: 'oidc', reply },
      codeOnDevice: userCode,
      outcomePath: `/device/${id}`,
    };
  }
}

function pathWith(typed: string): string {
  const userCode = userCodeIn(typed);
  return userCode ? `/device?user_code=${userCode}` : '/device';
}

function codePage({ realm }: Visit, typed = '', problem?: Refusal): Answer {
  const data = { here: pathWith(typed), typed, problem };
  return revisitablePage(realm, 'device-code', data, problem?.status);
}

/** Only the session that said yes is told that it did. */
function outcomeOf(request: DeviceRequest | undefined, sessionId: string | undefined): object {
  const { allowed, refused } = request ?? {};
  if (allowed && allowed.sessionId === sessionId) return { outcome: 'allowed' };
  if (!refused) return { outcome: 'over', problem: whyOver(request) };
  return { outcome: 'refused', problem: refused.code === 'login_cancelled' ? undefined : refused };
}
