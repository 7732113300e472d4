import { Injectable } from '@nestjs/common';
import { mismatch, Refusal } from '../base/errors/refusal.js';
import { Answer, withHeaders } from '../base/http/answer.js';
import type { Parameters } from '../base/http/parameters.js';
import { Audit } from '../base/log/audit.js';
import type { Credential } from '../credentials/credential.js';
import { Credentials } from '../credentials/credentials.js';
import { formToShow } from '../credentials/shown-forms.js';
import type { SignedIn } from '../sessions/session.js';
import { SignedOutMark } from '../sessions/signed-out.js';
import { allowsMethod } from './demands.js';
import { Homes } from './homes.js';
import { type CredentialsPage, renewalPage, signInPage } from './login-pages.js';
import { type Asking, occasionOf, type SignIn } from './logins.js';
import { LooseEnds } from './loose-ends.js';

/** The step in which a user shows a first credential to the realm itself. */
@Injectable()
export class FirstFactorStep {
  constructor(
    private readonly credentials: Credentials,
    private readonly homes: Homes,
    private readonly signedOut: SignedOutMark,
    private readonly looseEnds: LooseEnds,
    private readonly audit: Audit,
  ) {}

  /** The credentials here that can meet the demands. Refuses if there is none. */
  offered({ visit, login: { request } }: SignIn<Asking>): Credential[] {
    const all = this.credentials.firstsFor(visit);
    const offered = all.filter(({ factor }) => allowsMethod(request.demands, factor));
    if (offered.length > 0) return offered;
    const methods = all.map(({ factor }) => factor).join(' or ');
    throw mismatch('method_unmet', 'method', request.demands.methods, methods);
  }

  /** The user, if the browser proves who it is by itself; else the page. */
  async begin(signIn: SignIn): Promise<SignedIn | Answer> {
    const {
      visit,
      login: { request },
    } = signIn;
    const offered = this.offered(signIn);
    // Where the user's will counts, they click.
    const mustAsk =
      request.chooseAgain ||
      request.demands.maxAge !== undefined ||
      offered.some(({ factor }) => factor === request.demands.preferred) ||
      this.signedOut.isSet(visit);
    const credential = offered.find(
      ({ unasked }) => unasked === 'always' || (unasked === 'alone' && offered.length === 1),
    );
    return credential && !mustAsk ? this.check(signIn, credential) : this.page(signIn);
  }

  /** The user, if the credential is right; else the page, with what went wrong. */
  async check(
    signIn: SignIn,
    credential: Credential,
    form?: Parameters,
  ): Promise<SignedIn | Answer> {
    const { name, factor, ifAbsent, challenge, renewal } = credential;
    const username = form?.get('username');
    const { demands } = signIn.login.request;
    if (!allowsMethod(demands, factor))
      throw mismatch('method_unmet', 'method', demands.methods, factor);
    if (!this.offered(signIn).includes(credential)) return this.page(signIn);
    const absent = (): Refusal => new Refusal(ifAbsent, `the request holds no ${name} credential`);
    try {
      const identity = await this.credentials.check(
        credential,
        signIn.visit,
        occasionOf(signIn).nonce,
        form,
      );
      if (identity && credential.unasked) this.signedOut.clear(signIn.visit);
      if (identity) await this.homes.rememberLocal(signIn);
      if (identity) return { identity };
      if (!challenge) throw absent();
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      const state = { username, problem: this.audit.refused(error), tried: name };
      if (!renewal?.follows(error, form)) return this.page(signIn, state);
      const forms = [{ name, title: renewal.title, ...renewal.form }];
      return renewalPage(signIn, { ...state, forms });
    }
    // RFC 9110, 11.6.1. A browser that has the credential asks again with it; any other shows this.
    const page = await this.page(signIn, { problem: form && absent(), status: 401 });
    return withHeaders(page, { 'WWW-Authenticate': challenge });
  }

  private async page(signIn: SignIn, state: Partial<CredentialsPage> = {}): Promise<Answer> {
    const occasion = occasionOf(signIn);
    const forms = await Promise.all(this.offered(signIn).map((one) => formToShow(one, occasion)));
    const unfinished = await this.looseEnds.of(signIn);
    return signInPage(signIn, { ...state, forms, unfinished }, await this.homes.hasChoice(signIn));
  }
}
