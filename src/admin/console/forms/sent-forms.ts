import { Injectable } from '@nestjs/common';
import type { Request } from 'express';
import { Refusal } from '../../../base/errors/refusal.js';
import { withQuery } from '../../../base/http/addresses.js';
import {
  allowLongForm,
  bodyOf,
  formOf,
  type Parameters,
  parseForm,
  queryOf,
} from '../../../base/http/parameters.js';
import { SealedRecords } from '../../../base/store/sealed-records.js';
import { Store } from '../../../base/store/store.js';
import { HOUR } from '../../../base/text/time.js';
import type { Realm } from '../../../realms/realm.js';
import { CONSOLE } from '../../access/console-sessions.js';
import type { RealmVisit } from '../console-visit.js';
import { Editability } from '../editability.js';
import { FormSeals, type Opened } from './form-seals.js';

const KEPT_FOR = HOUR;
const PARAMETER = 'typed';

/** A form that has come back from the admin to whom it was shown. */
export interface Sent {
  readonly parameters: Parameters;
  readonly opened: Opened;
  /** It came without a console session, and may only be shown again. */
  readonly wasKept: boolean;
}

@Injectable()
export class SentForms {
  private readonly kept: SealedRecords<string>;

  constructor(
    store: Store,
    private readonly seals: FormSeals,
    private readonly editability: Editability,
  ) {
    this.kept = new SealedRecords(store, { name: 'console-typing', version: 1 });
  }

  async posted(visit: RealmVisit, action: string): Promise<Sent> {
    await this.editability.checkRole(visit);
    allowLongForm(visit.request);
    const sent = await this.own(visit, action, await formOf(visit.request));
    if (sent) return { ...sent, wasKept: false };
    throw new Refusal('request_invalid', 'this form was not shown to you here; open it again');
  }

  /** Keeps a form that an admin was once shown, and gives the address at which she gets it back. */
  async keep(request: Request, realm: Realm): Promise<string | undefined> {
    // Whoever has no session is held to the size of any other request.
    const form = await parseForm((await bodyOf(request)).toString(), { isLong: true });
    const opened = await this.seals.open(realm, form);
    if (!opened || !this.seals.isFresh(opened)) return undefined;
    // Its sender may be an admin no longer, so sending it again takes no more room.
    const id = await this.seals.idOf(realm, opened);
    await this.kept.set(CONSOLE, id, form.encoded, KEPT_FOR);
    return withQuery(opened.action, { [PARAMETER]: id });
  }

  async resumed(visit: RealmVisit, action: string): Promise<Sent | undefined> {
    const id = queryOf(visit.request).get(PARAMETER);
    const encoded = id && (await this.kept.get(CONSOLE, id));
    if (!encoded) return undefined;
    await this.editability.checkRole(visit);
    const sent = await this.own(visit, action, await parseForm(encoded, { isLong: true }));
    return sent && { ...sent, wasKept: true };
  }

  /** Whether a form is being kept for this address. */
  async isKeptFor(address: string): Promise<boolean> {
    const id = new URLSearchParams(address.split('?')[1]).get(PARAMETER);
    return id !== null && (await this.kept.get(CONSOLE, id)) !== undefined;
  }

  private async own(
    { admin, realm }: RealmVisit,
    action: string,
    parameters: Parameters,
  ): Promise<Omit<Sent, 'wasKept'> | undefined> {
    const opened = await this.seals.open(realm, parameters);
    return opened?.admin === admin.name && opened.action === action
      ? { parameters, opened }
      : undefined;
  }
}
