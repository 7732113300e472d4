import { Controller, Get, Param, Post } from '@nestjs/common';
import { Refusal } from '../../base/errors/refusal.js';
import type { Answer } from '../../base/http/answer.js';
import { isRandomId } from '../../base/text/secrets.js';
import { OTP } from '../../claims/identity.js';
import { PASSKEY } from '../../claims/methods.js';
import { Credentials, type Settable } from '../../credentials/credentials.js';
import { NAME_FIELD, nameIn } from '../../credentials/passkey/passkey.js';
import { recoveryCodesLeft } from '../../credentials/recovery-code/codes.js';
import { formToSetUp } from '../../credentials/shown-forms.js';
import { enrolmentsOf } from '../../directory/account.js';
import { type Enrolment, withoutLoneRecovery } from '../../directory/enrolments/enrolment.js';
import { Enrolments } from '../../directory/enrolments/enrolments.js';
import type { Realm } from '../../realms/realm.js';
import { CurrentVisit, IN_REALM, type Visit } from '../../realms/visit.js';
import { ACCOUNT_PATH } from '../account-holders.js';
import { type ChangePage, ChangePages } from './change-pages.js';
import { FreshSignIns, type Proved } from './fresh-sign-ins.js';
import { OwnChanges } from './own-changes.js';
import { SecuritySection } from './security-section.js';

const PATH = `${ACCOUNT_PATH}/factors`;
const CODES_PATH = `${PATH}/recovery-codes`;

/** A user's passkeys, authenticator app and recovery codes. */
@Controller(IN_REALM + PATH)
export class FactorsController {
  constructor(
    private readonly door: FreshSignIns,
    private readonly credentials: Credentials,
    private readonly enrolments: Enrolments,
    private readonly section: SecuritySection,
    private readonly changes: OwnChanges,
    private readonly pages: ChangePages,
  ) {}

  @Get('add/:kind')
  showAdd(@CurrentVisit() visit: Visit, @Param('kind') kind: string): Promise<Answer> {
    const credential = this.settable(visit.realm, kind);
    return this.door.showing(visit, addPath(credential), async (user) =>
      this.pages.show(user, await addPage(user, credential)),
    );
  }

  @Post('add/:kind')
  add(@CurrentVisit() visit: Visit, @Param('kind') kind: string): Promise<Answer> {
    const credential = this.settable(visit.realm, kind);
    const done = credential.factor === PASSKEY ? 'security.done.passkey' : 'security.done.app';
    return this.door.acting(visit, addPath(credential), async (user, form) =>
      this.pages.orAgain(user, await addPage(user, credential), async () =>
        this.pages.done(user, await this.changes.add(user, credential, form), done),
      ),
    );
  }

  @Get('recovery-codes')
  showCodes(@CurrentVisit() visit: Visit): Promise<Answer> {
    return this.door.showing(visit, CODES_PATH, async (user) => {
      if (!this.section.mayHaveCodes(user.realm, user.account)) return this.pages.back(user);
      const data = { hasCodes: recoveryCodesLeft(user.account) > 0 };
      return this.pages.show(user, { view: 'renew-codes', path: CODES_PATH, data });
    });
  }

  @Post('recovery-codes')
  renewCodes(@CurrentVisit() visit: Visit): Promise<Answer> {
    return this.door.acting(visit, CODES_PATH, async (user) => {
      if (!this.section.mayHaveCodes(user.realm, user.account)) return this.pages.back(user);
      return this.pages.done(
        user,
        await this.changes.renewRecoveryCodes(user),
        'security.done.codes',
      );
    });
  }

  @Get('remove/:id')
  showRemove(@CurrentVisit() visit: Visit, @Param('id') id: string): Promise<Answer> {
    const path = itemPath('remove', id);
    return this.door.showing(visit, path, async (user) => {
      const enrolment = this.own(user, id);
      if (!enrolment) return this.pages.back(user);
      const left = withoutLoneRecovery(user.account.enrolments.filter((one) => one !== enrolment));
      const data = { factor: enrolment.factor, name: enrolment.name, isLast: left.length === 0 };
      return this.pages.show(user, { view: 'remove-factor', path, data });
    });
  }

  @Post('remove/:id')
  remove(@CurrentVisit() visit: Visit, @Param('id') id: string): Promise<Answer> {
    return this.door.acting(visit, itemPath('remove', id), async (user) => {
      const enrolment = this.own(user, id);
      if (!enrolment) return this.pages.back(user);
      const done =
        enrolment.factor === PASSKEY ? 'security.done.passkeyRemoved' : 'security.done.appRemoved';
      return this.pages.done(user, await this.changes.remove(user, enrolment), done);
    });
  }

  @Get('rename/:id')
  showRename(@CurrentVisit() visit: Visit, @Param('id') id: string): Promise<Answer> {
    const path = itemPath('rename', id);
    return this.door.showing(visit, path, async (user) => {
      const enrolment = this.own(user, id);
      if (enrolment?.factor !== PASSKEY) return this.pages.back(user);
      const data = { field: NAME_FIELD, name: enrolment.name };
      return this.pages.show(user, { view: 'rename-passkey', path, data });
    });
  }

  @Post('rename/:id')
  rename(@CurrentVisit() visit: Visit, @Param('id') id: string): Promise<Answer> {
    return this.door.acting(visit, itemPath('rename', id), async (user, form) => {
      const { realm, account, session } = user;
      const isSaved =
        this.own(user, id)?.factor === PASSKEY &&
        (await this.enrolments.update(realm, account, id, () => ({ name: nameIn(form) })));
      if (!isSaved) return this.pages.back(user);
      return this.pages.done(user, { session, notTold: [] }, 'security.done.renamed');
    });
  }

  private settable(realm: Realm, factor: string): Settable {
    const credential = this.credentials.settable(realm).find((one) => one.factor === factor);
    if (!credential) throw new Refusal('not_found', 'users cannot set up such a factor here');
    return credential;
  }

  /** She may change only what the realm would let her set up. */
  private own({ realm, account }: Proved, id: string): Enrolment | undefined {
    const factors = this.credentials.settable(realm).map(({ factor }) => factor);
    return account.enrolments.find((one) => one.id === id && factors.includes(one.factor));
  }
}

const addPath = ({ factor }: Settable): string => `${PATH}/add/${factor}`;

function itemPath(act: string, id: string): string {
  if (id !== OTP && !isRandomId(id)) throw new Refusal('not_found', 'no factor has such an id');
  return `${PATH}/${act}/${id}`;
}

async function addPage(user: Proved, credential: Settable): Promise<ChangePage> {
  const { realm, account } = user;
  const form = { ...(await formToSetUp(credential, user, account)), name: credential.factor };
  const replaces =
    credential.factor !== PASSKEY && enrolmentsOf(account, credential.factor).length > 0;
  const data = { forms: [form], action: `${realm.url}${PATH}/add`, replaces };
  return { view: 'add-factor', path: addPath(credential), data };
}
