import { Injectable } from '@nestjs/common';
import type { Request } from 'express';
import { z } from 'zod';
import { explain, Refusal } from '../../base/errors/refusal.js';
import { isSafeUrl, withQuery } from '../../base/http/addresses.js';
import { type Answer, redirect, withHeaders } from '../../base/http/answer.js';
import { errorPage } from '../../base/http/pages.js';
import { type Parameters, queryOf } from '../../base/http/parameters.js';
import type { Claims } from '../../claims/claims.js';
import { Throttle } from '../../credentials/throttle.js';
import type { Protocol } from '../../protocols/protocol.js';
import type { Realm } from '../../realms/realm.js';
import { type TrustedIdp, trustedIdpFields } from '../../realms/schema/trusted-idp.js';
import { text } from '../../realms/schema/values.js';
import { visitOf } from '../../realms/visit.js';
import type {
  Departure,
  TrustedIdpAdapter,
  UpstreamRequest,
  Vouched,
} from '../../sign-in/adapters.js';
import { IncomingGate } from '../../sts/incoming-gate.js';
import { addressFor } from '../../trusted-idps/addresses.js';
import { strategyTables } from './custom-console.js';
import type { CustomStrategy } from './options.js';
import { besideOurs } from './own-settings.js';
import {
  type Parsed,
  type StrategyOutcome,
  StrategyRunner,
  type StrategySession,
} from './strategy-runner.js';
import { claimsOfUser } from './strategy-user.js';

// The shared addresses know replies only by the parameters of their own protocols.
const {
  replyPath: _replyPath,
  allowLegacy: _legacy,
  clockSkew: _skew,
  ...usual
} = trustedIdpFields;

const MIN_STATE_LENGTH = 16;

const fields = {
  ...usual,
  subjectClaim: text.default('id').describe('The claim that identifies a user.'),
};

type StrategyIdp = TrustedIdp & { readonly own: Record<string, unknown> };

type Success = Exclude<StrategyOutcome, { failure: string }>;

interface Pending {
  readonly session: StrategySession;
  /** Where the strategy knew the user at once, as by a header. */
  readonly claims?: Claims;
}

/** A host's Passport strategy, as a protocol of trusted IdPs that sign nothing. */
export function protocolOfStrategy(custom: CustomStrategy): Protocol {
  const { protocol, stateParameter = 'state' } = custom;
  // RFC 5849 defines no denial. Providers send the token back under this name.
  const deniedToken = (reply: Parameters): string | undefined =>
    stateParameter === 'oauth_token' ? reply.get('denied') : undefined;

  @Injectable()
  class StrategyAdapter implements TrustedIdpAdapter<StrategyIdp, Pending> {
    readonly protocol = protocol;
    readonly conveys = [];
    private readonly runners = new WeakMap<StrategyIdp, StrategyRunner>();

    constructor(
      private readonly gate: IncomingGate,
      private readonly throttle: Throttle,
    ) {}

    async start(
      realm: Realm,
      idp: StrategyIdp,
      asked: UpstreamRequest,
    ): Promise<Departure<Pending>> {
      const { request, state, loginHint } = asked;
      const replyUrl = addressFor(realm, idp, 'callback');
      const options = { ...custom.options?.(idp.own, { state, loginHint }) };
      const leave = async (given: object): Promise<Departure<Pending>> => {
        const session = {};
        const parsed = { method: 'GET', url: new URL(replyUrl).pathname, query: {}, session };
        const outcome = await this.run(realm, idp, request, parsed, given);
        if ('user' in outcome) {
          const answer = redirect(withQuery(replyUrl, { [stateParameter]: state }));
          return { answer, state, pending: { session, claims: claimsOfUser(outcome.user) } };
        }
        const sent = stateIn(outcome.redirect, stateParameter);
        return { answer: redirect(outcome.redirect), state: sent, pending: { session } };
      };
      try {
        // A strategy that makes its own state, as for PKCE, stops doing so when it is given one.
        const own = await leave(options);
        const departure = own.state ? own : await leave({ ...options, state });
        if (departure.state) return departure;
        throw new Error(
          `the redirect of ${protocol} has no "${stateParameter}" of ${MIN_STATE_LENGTH} characters or more; set stateParameter, or pass the state on in options()`,
        );
      } catch (error) {
        if (!(error instanceof Challenge)) throw error;
        return { answer: error.pageOf(realm), pending: { session: {} } };
      }
    }

    stateOf(reply: Parameters): string | undefined {
      return reply.get(stateParameter) ?? deniedToken(reply);
    }

    async finish(
      realm: Realm,
      idp: StrategyIdp,
      reply: Parameters,
      { session, claims }: Pending,
      request: Request,
    ): Promise<Vouched> {
      if (deniedToken(reply)) throw new Refusal('idp_refused', `the user denied it at ${idp.id}`);
      if (claims) return { statement: this.gate.admitProfile(idp, claims) };
      const parsed = {
        ...asItArrived(reply, request, addressFor(realm, idp, 'callback')),
        session,
      };
      const options = custom.options?.(idp.own, { state: reply.require(stateParameter) }) ?? {};
      const outcome = await this.run(realm, idp, request, parsed, { ...options });
      if ('redirect' in outcome)
        throw new Refusal('idp_reply_invalid', 'the strategy wants to start again');
      return { statement: this.gate.admitProfile(idp, claimsOfUser(outcome.user)) };
    }

    private run(
      realm: Realm,
      idp: StrategyIdp,
      request: Request,
      parsed: Parsed,
      options: object,
    ): Promise<Success> {
      const attempt = async (): Promise<Success> => {
        const outcome = await this.runnerOf(realm, idp)
          .run(request, parsed, options)
          .catch((error: unknown) => {
            throw new Refusal('idp_reply_invalid', `the strategy of ${idp.id}: ${explain(error)}`);
          });
        if (!('failure' in outcome)) return outcome;
        const detail = `the strategy of ${idp.id} failed: ${outcome.failure}`;
        throw outcome.challenge
          ? new Challenge(detail, outcome.challenge)
          : new Refusal('idp_refused', detail);
      };
      // Only a credential in a header can be a guess. A provider's outage must lock nobody out.
      return request.get('authorization')
        ? this.throttle.byAddress(visitOf(request), attempt)
        : attempt();
    }

    private runnerOf(realm: Realm, idp: StrategyIdp): StrategyRunner {
      const replyUrl = addressFor(realm, idp, 'callback');
      const runner =
        this.runners.get(idp) ?? new StrategyRunner(custom.create(idp.own, { replyUrl }));
      this.runners.set(idp, runner);
      return runner;
    }
  }

  const schema = besideOurs(
    protocol,
    custom.settings,
    { protocol: z.literal(protocol), ...fields },
    (ours, own): StrategyIdp => ({
      ...ours,
      signsNothing: true,
      allowLegacy: false,
      clockSkew: 0,
      own,
      origin: originsIn(own),
    }),
  );
  return { console: strategyTables(custom), trustedIdp: { schema, signIn: StrategyAdapter } };
}

/** The strategy wants the browser to send a credential in a header. */
class Challenge extends Refusal {
  constructor(
    detail: string,
    private readonly challenge: string,
  ) {
    super('idp_refused', detail);
  }

  pageOf(realm: Realm): Answer {
    const page = errorPage(realm, new Refusal('credentials_missing', this.detail));
    return withHeaders(page, { 'WWW-Authenticate': this.challenge });
  }
}

/** What will tie the reply to this login. Some protocols send it inside the address to return to. */
function stateIn(url: string, parameter: string): string | undefined {
  if (!isSafeUrl(url)) throw new Error('a strategy must redirect to an https URL with no fragment');
  const addresses = [url, ...new URL(url).searchParams.values()];
  return addresses
    .map((address) => URL.parse(address)?.searchParams.get(parameter) ?? '')
    .find((state) => state.length >= MIN_STATE_LENGTH);
}

/** A posted reply has been parked, so `request` is the GET that has come back for it. */
function asItArrived(
  reply: Parameters,
  request: Request,
  replyUrl: string,
): Omit<Parsed, 'session'> {
  const { pathname } = new URL(replyUrl);
  const values = Object.fromEntries(new URLSearchParams(reply.encoded));
  return reply.encoded === queryOf(request).encoded
    ? { method: 'GET', url: `${pathname}?${reply.encoded}`, query: values }
    : { method: 'POST', url: pathname, query: {}, body: values };
}

/** The servers that its settings name. Sessions do not pass to an IdP that is moved to others. */
function originsIn(settings: object): string {
  const urls = Object.values(settings).filter(
    (value) => typeof value === 'string' && isSafeUrl(value),
  );
  return [...new Set(urls.map((url: string) => new URL(url).origin))].toSorted().join(' ');
}
