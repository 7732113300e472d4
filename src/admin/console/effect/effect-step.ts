import { Injectable } from '@nestjs/common';
import { Refusal } from '../../../base/errors/refusal.js';
import { formOf } from '../../../base/http/parameters.js';
import { digest } from '../../../base/text/secrets.js';
import { type Effect, newlyFailing, type TestResults } from '../../../sign-in/effect/effect.js';
import { BrokenTests, Previews } from '../../services/effect/previews.js';
import type { RealmVisit } from '../console-visit.js';
import type { Report } from '../reports.js';

/** What the partials `effect` and `effect-buttons` take. */
export interface Preview {
  readonly effect: Effect;
  /** The admin meant to save, and is asked first. */
  readonly isAsking: boolean;
  /** Sent back as `despite`, it agrees to this loss and these failing tests, and to no others. */
  readonly despite?: string;
  /** Whom the edit shuts out, beyond what recent sign-ins show. */
  readonly loss?: string;
  /** The realm keeps no traces, and so no sign-ins to try. */
  readonly isUntraced: boolean;
}

export type Outcome<T> =
  | { readonly preview: Preview }
  | { readonly preview?: undefined; readonly result: T; readonly cautions: Report[] };

/** Stands between a form and its edit: it shows the effect if asked, and asks before harm is done. */
@Injectable()
export class EffectStep {
  constructor(private readonly previews: Previews) {}

  /** `edit` may be called twice, and throws what it always does. With a `preview`, nothing is saved. */
  async save<T>(visit: RealmVisit, edit: () => Promise<T>, loss?: string): Promise<Outcome<T>> {
    const form = await formOf(visit.request);
    if (form.get('intent') === 'effect') return { preview: await this.preview(visit, edit, loss) };
    const check = (tests: TestResults): void => {
      const needed = agreementTo(tests, loss);
      if (needed && needed !== form.get('despite')) throw new BrokenTests(tests);
    };
    try {
      const { result, tests } = await this.previews.tested(
        visit.admin,
        visit.realm.id,
        edit,
        check,
      );
      return { result, cautions: cautionsOf(tests) };
    } catch (error) {
      if (!(error instanceof BrokenTests)) throw error;
      return { preview: { ...(await this.preview(visit, edit, loss)), isAsking: true } };
    }
  }

  /** For a page that asks for a confirmation, and must open even where the edit would be refused. */
  ifPossible(visit: RealmVisit, edit: () => Promise<unknown>): Promise<Preview | undefined> {
    return this.preview(visit, edit).catch((error: unknown) => {
      if (error instanceof Refusal) return undefined;
      throw error;
    });
  }

  private async preview(
    { admin, realm }: RealmVisit,
    edit: () => Promise<unknown>,
    loss?: string,
  ): Promise<Preview> {
    const effect = await this.previews.effectOf(admin, realm.id, edit);
    const isUntraced = realm.traces.keep === 0;
    return { effect, isAsking: false, despite: agreementTo(effect.tests, loss), loss, isUntraced };
  }
}

const brokenIn = (tests: TestResults): string[] => newlyFailing(tests).map(({ name }) => name);

function agreementTo(tests: TestResults, loss?: string): string | undefined {
  const names = [...brokenIn(tests), ...(loss ? [loss] : [])];
  return names.length > 0 ? digest(JSON.stringify(names)) : undefined;
}

function cautionsOf(tests: TestResults): Report[] {
  const items = brokenIn(tests);
  if (items.length === 0) return [];
  const text = `${items.length} of the realm's tests now ${items.length > 1 ? 'fail' : 'fails'}.`;
  return [{ tone: 'caution', text, items: items.slice(0, 10) }];
}
