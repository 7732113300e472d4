import type { Type } from '@nestjs/common';
import type { Strategy } from 'passport';
import type { Code } from '../base/errors/codes.js';
import type { Refusal } from '../base/errors/refusal.js';
import type { Parameters } from '../base/http/parameters.js';
import type { MessageKey } from '../base/languages/messages.js';
import type { Account } from '../directory/account.js';
import type { NewEnrolment } from '../directory/enrolments/enrolments.js';
import type { Realm } from '../realms/realm.js';
import type { DeclaredSetting } from '../realms/schema/declared-setting.js';
import type { Visit } from '../realms/visit.js';

export interface Field {
  readonly id: string;
  readonly name: string;
  readonly label: MessageKey;
  /** Of its `<input>`. */
  readonly attributes: Readonly<Record<string, string>>;
  readonly isOptional?: boolean;
}

export interface Form {
  readonly fields?: readonly Field[];
  readonly submit: MessageKey;
}

/** One showing of a form. */
export interface Occasion {
  readonly realm: Realm;
  /** Unguessable, tied to one browser, and of no use once the form has been accepted. */
  readonly nonce: string;
}

/** What a form needs beyond its fields, and that differs from one occasion to the next. */
export interface Prompt {
  /** For the page's script to pass to the browser. Its answer comes in the field `ANSWER`. */
  readonly ceremony?: { readonly call: 'get' | 'create'; readonly publicKey: object };
  /** For the user to pass to an app. */
  readonly handOut?: { readonly image: string; readonly url: string; readonly text: string };
}

export const ANSWER = 'answer';

export const answerIn = (form?: Parameters): string | undefined => form?.get(ANSWER, 32 * 1024);

/** What a strategy finds in `request.body`: the form's fields, and the occasion's nonce. */
export type Shown = Readonly<Record<string, string | undefined>> & { readonly nonce: string };

/** Something that a user can show to the realm itself. */
export interface Credential {
  /** Its form is posted to `<realm>/login/<id>/<name>`. */
  readonly name: string;
  /** Its name among a sign-in's factors. For a first factor, that is the name of a method. */
  readonly factor: string;
  readonly form: Form;
  /**
   * Finds the form's fields in `request.body`. It succeeds with an `Identity`, fails if the request
   * holds no such credential, and errs with a `Refusal` if it holds a wrong one.
   */
  readonly strategy: Strategy;
  /** What a user is told who picked it, and whose request lacks it. */
  readonly ifAbsent: Code;
  /** The browser shows it by itself. It is tried unasked `always`, or where it is offered `alone`. */
  readonly unasked?: 'always' | 'alone';
  /** The scheme by which HTTP asks for it. Programs can then use it too. */
  readonly challenge?: string;
  /** Set if it follows a first factor. Its strategy then finds the `Account` in `request.user`. */
  readonly second?: SecondFactor;
  /** Set if it can expire. */
  readonly renewal?: Renewal;
  isOffered(realm: Realm): boolean;
  /** Where that also depends on where the request comes from. */
  reaches?(visit: Visit): boolean;
  prompt?(occasion: Occasion, account?: Account): Promise<Prompt>;
}

/** How a user replaces a first factor that has expired. The form goes to the same strategy. */
export interface Renewal {
  readonly title: MessageKey;
  readonly form: Form;
  /** Whether the page is to show it, after this refusal of a form. */
  follows(problem: Refusal, sent?: Parameters): boolean;
}

export interface SecondFactor {
  /** Of the sign-in that it completes. */
  readonly method: string;
  /** Of the page that asks for it. */
  readonly title: MessageKey;
  readonly lead: MessageKey;
  /** Offers it where the page leads with another. */
  readonly instead: MessageKey;
  readonly setUp?: SetUp;
  /** For a user who needs it, and does not have it. */
  lack(account: Account): Refusal;
}

/** How a user gets a second factor by herself. */
export interface SetUp {
  readonly title: MessageKey;
  readonly lead: MessageKey;
  readonly instead: MessageKey;
  readonly form: Form;
  isAllowed(realm: Realm): boolean;
  prompt(occasion: Occasion, account: Account): Promise<Prompt>;
  /** What is to be kept, if the form proves that she has it. Otherwise a `Refusal`. */
  accept(occasion: Occasion, account: Account, form: Parameters): Promise<NewEnrolment>;
}

/** All that the rest of the broker knows of a credential's folder. */
export interface CredentialKind {
  readonly credential: Type<Credential>;
  /** Its part of a realm file. */
  readonly setting?: DeclaredSetting;
  /** Further services, which the protocols may use too. */
  readonly services?: readonly Type[];
}
