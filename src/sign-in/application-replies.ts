import { Injectable } from '@nestjs/common';
import type { Code } from '../base/errors/codes.js';
import { Refusal } from '../base/errors/refusal.js';
import type { Answer } from '../base/http/answer.js';
import { Audit } from '../base/log/audit.js';
import { noteForLog, noteProgress } from '../base/log/request-context.js';
import { note } from '../base/log/trail.js';
import { spendingOfRequest } from '../base/store/spending.js';
import { Peers } from '../peers/peers.js';
import type { Realm } from '../realms/realm.js';
import type { Application } from '../realms/schema/application.js';
import type { Session } from '../sessions/session.js';
import { Sessions } from '../sessions/sessions.js';
import { longestLife } from '../sts/ledger.js';
import { checkEnabled, type Release } from '../sts/outgoing-gate.js';
import { Adapters } from './adapters.js';
import { Bookmarks } from './bookmarks.js';
import type { Asking, SignIn } from './logins.js';
import type { SignInRequest } from './sign-in-request.js';

/** Answers to the application's question. Anything else is a fault, and is shown to the user. */
const OUTCOMES: ReadonlySet<Code> = new Set<Code>([
  'access_denied',
  'claim_missing',
  'claim_rule_failed',
  'rule_too_costly',
  'consent_required',
  'device_answered',
  'device_expired',
  'freshness_unmet',
  'idp_disabled',
  'idp_not_allowed',
  'idp_refused',
  'idp_unknown',
  'login_cancelled',
  'login_required',
  'method_unmet',
  'name_format_unsupported',
  'proxying_forbidden',
  'subject_mismatch',
  'user_disabled',
  'user_unknown',
]);

/** The user may come back from these, and think again. */
const OWN_CHOICES: ReadonlySet<Code> = new Set<Code>(['idp_refused', 'login_cancelled']);

/** The two ways in which a sign-in ends at an application. */
@Injectable()
export class ApplicationReplies {
  constructor(
    private readonly adapters: Adapters,
    private readonly peers: Peers,
    private readonly sessions: Sessions,
    private readonly bookmarks: Bookmarks,
    private readonly audit: Audit,
  ) {}

  /** The request's application as the realm has it now, which must be enabled. */
  async applicationOf(realm: Realm, request: SignInRequest): Promise<Application | undefined> {
    if (!request.application) return undefined;
    const { id, protocol } = request.application;
    noteForLog({ application: id });
    const application = await this.peers.applications.withId(realm, id);
    if (application?.protocol !== protocol)
      throw new Refusal('application_unknown', `${id} has been removed`);
    checkEnabled(application);
    if (request.application.isUnasked && !application.idpInitiated)
      throw new Refusal('unsolicited_refused', `${id} no longer has idpInitiated`);
    return application;
  }

  async deliver(request: SignInRequest, release: Release, session: Session): Promise<Answer> {
    const { realm, application, identity } = release;
    const adapter = this.adapters.applications.of(application);
    const { answer, memo, isCodeOnly, commit } = await adapter.deliver(
      release,
      request.application?.reply,
      session,
    );
    if (application.sts)
      await this.sessions.keep(realm, session, Date.now() + longestLife(release));
    // No token leaves unless signing out would reach its application.
    if (!(await this.sessions.join(realm, session, { applicationId: application.id, memo }))) {
      throw new Refusal('login_required', 'the session ended during the sign-in');
    }
    await commit?.();
    const { id, protocol } = application;
    noteProgress({ isComplete: true });
    const sent = isCodeOnly ? 'step.codeSent' : 'step.tokenSent';
    note('issued', request.codeOnDevice ? 'step.deviceAllowed' : sent, { application: id });
    this.audit.record(isCodeOnly ? 'code' : 'token', {
      realm: realm.id,
      application: id,
      protocol,
      subject: identity.subject,
    });
    return answer;
  }

  async orRefusal(
    { visit, login: { request }, application }: SignIn<Asking>,
    step: () => Promise<Answer>,
  ): Promise<Answer> {
    const { realm } = visit;
    noteProgress({ isPassive: request.demands.passive });
    try {
      return await step();
    } catch (error) {
      // A passive request may be in a hidden frame, where nobody would see an error page.
      if (!(error instanceof Refusal && (OUTCOMES.has(error.code) || request.demands.passive)))
        throw error;
      if (!application || request.application?.isUnasked) throw error;
      const adapter = this.adapters.applications.of(application);
      const answer = await adapter.refuse(realm, application, request.application?.reply, error);
      if (!answer) throw error;
      this.audit.refused(error, { realm: realm.id, application: application.id });
      if (!OWN_CHOICES.has(error.code)) await this.bookmarks.markAnswered(visit);
      // The answer's own status does not tell an outage.
      spendingOfRequest()(error.status);
      return answer;
    }
  }
}
