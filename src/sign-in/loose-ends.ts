import { Injectable } from '@nestjs/common';
import type { Visit } from '../realms/visit.js';
import type { Asking, SignIn } from './logins.js';

/** The applications that a browser is still signed in to, and where it can sign out of them. */
export interface Unfinished {
  readonly names: readonly string[];
  readonly url: string;
}

type Finder = (visit: Visit) => Promise<Unfinished | undefined>;

/** A user who finds a sign-in page in the place of her own would take herself for signed out. */
@Injectable()
export class LooseEnds {
  private finder?: Finder;

  foundBy(finder: Finder): void {
    this.finder = finder;
  }

  /** Only on the way to the user's own page. */
  async of({ visit, login: { request } }: SignIn<Asking>): Promise<Unfinished | undefined> {
    const wantsMore = request.application ?? request.returnPath ?? request.chooseAgain;
    return wantsMore ? undefined : this.finder?.(visit);
  }
}
