import type { Code } from '../base/errors/codes.js';
import type { Step } from '../base/log/steps.js';
import { LOCAL } from '../claims/identity.js';
import { NEVER_CAME_BACK, REMEDIES } from './remedies/remedies.js';
import type { Field, Remedy } from './remedies/remedy.js';
import type { Trace } from './trace.js';

/** A trace, or a dry run. */
export type Failure = Omit<Trace, 'at' | 'reference' | 'says'> & { readonly reference?: string };

export interface Setting {
  readonly of: 'application' | 'trustedIdp' | 'realm';
  /** The peer's. */
  readonly id?: string;
  readonly path: string;
}

export interface Explanation {
  readonly cause: string;
  /** In the words of the check that failed, with the expected and the actual value. */
  readonly check?: string;
  readonly values: Step['facts'];
  readonly todo: string;
  /** Whatever the peer's protocol. */
  readonly settings: readonly Setting[];
}

/** What admins call the peers of a sign-in. */
export interface PeerNames {
  readonly application?: string;
  readonly idp?: string;
}

/** Nothing for a success, or for a code of a later release. */
export function explanationOf(failure: Failure, names: PeerNames): Explanation | undefined {
  const { steps, reference } = failure;
  // A request can be refused twice over: for the cause, and then in its protocol's words.
  const first = steps.findIndex((one) => one.kind === 'refused' && one.reference === reference);
  const check = steps[first]?.facts.check?.join(' ');
  const remedy = remedyFor(failure);
  if (!remedy) return undefined;
  const deciding = steps
    .slice(0, Math.max(first, 0))
    .findLast(({ kind }) => remedy.shows?.includes(kind) && !isBeside(failure, kind));
  return {
    cause: worded(remedy.cause, failure, names),
    check,
    values: deciding?.facts ?? {},
    todo: remedy.todo,
    settings: (remedy.fields ?? []).flatMap((field) => settingAt(field, failure) ?? []),
  };
}

function remedyFor({ outcome, code, reason, stage }: Failure): Remedy | undefined {
  if (outcome === 'unanswered') return NEVER_CAME_BACK;
  const remedy = REMEDIES[code as Code];
  return (reason && remedy?.byReason?.[reason]) ?? (stage && remedy?.at?.[stage]) ?? remedy;
}

/** The subject is picked after the rules for claims have run, and owes nothing to them. */
const isBeside = ({ setting }: Failure, kind: Step['kind']): boolean =>
  setting === 'subject' && kind === 'rule';

function speakerIn({ stage }: Failure): 'application' | 'trustedIdp' | undefined {
  if (stage === 'trustedIdp') return 'trustedIdp';
  return stage === 'request' || stage === 'release' ? 'application' : undefined;
}

function settingAt(field: Field, failure: Failure): Setting | undefined {
  const [whose, path = ''] = field.split(':') as [Setting['of'] | 'peer', string?];
  const of = whose === 'peer' ? speakerIn(failure) : whose;
  if (of === 'realm') return { of, path };
  const { application, source, setting = path } = failure;
  if (of === 'trustedIdp' && source && source !== LOCAL) return { of, id: source, path };
  return of === 'application' && application && setting === path
    ? { of, id: application, path }
    : undefined;
}

function worded(sentence: string, failure: Failure, { application, idp }: PeerNames): string {
  const speaker = speakerIn(failure);
  const known: Record<string, string | undefined> = {
    user: failure.subject,
    application,
    idp,
    peer: speaker && { application, trustedIdp: idp }[speaker],
  };
  const nouns: Record<string, string> = { idp: 'trusted IdP', peer: 'sender' };
  return sentence.replace(
    /\{(\w+)\}/g,
    (_all, name: string, at: number) =>
      known[name] ?? `${at === 0 ? 'The' : 'the'} ${nouns[name] ?? name}`,
  );
}
