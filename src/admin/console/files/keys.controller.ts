import { Get, Param, Post } from '@nestjs/common';
import { Refusal } from '../../../base/errors/refusal.js';
import { type Answer, content, withHeaders } from '../../../base/http/answer.js';
import { formOf } from '../../../base/http/parameters.js';
import { USES } from '../../../keys/key-timeline.js';
import { KeyManagement } from '../../services/key-management.js';
import { ServedRealms } from '../../services/served-realms.js';
import type { KeyStatus } from '../../services/statuses.js';
import { ConsolePages } from '../console-pages.js';
import { AdminVisit, IN_CONSOLE_REALM, type RealmVisit } from '../console-visit.js';
import { type Report, Reports } from '../reports.js';
import { realmPageUrl, show } from '../show.js';
import { spanInWords, timelineOf } from './key-timelines.js';

/** Names the keys that a form was shown with, so that an old form rotates no later ones. */
const versionOf = (keys: readonly KeyStatus[]): string =>
  keys
    .filter(({ stage }) => stage === 'current' || stage === 'next')
    .map(({ id }) => id)
    .join(' ');

@ConsolePages(IN_CONSOLE_REALM)
export class KeysController {
  constructor(
    private readonly keys: KeyManagement,
    private readonly served: ServedRealms,
    private readonly reports: Reports,
  ) {}

  @Get('keys')
  async timeline(@AdminVisit() visit: RealmVisit): Promise<Answer> {
    const { admin, realm } = visit;
    const keys = await this.keys.list(admin, realm.id);
    const { rotateEvery, publishAhead } = realm.keys;
    return show(visit, 'keys', {
      timelines: USES.map((use) => timelineOf(realm, use, keys)),
      isUnderWay: keys.some(({ stage }) => stage === 'next'),
      mayRotate:
        USES.some((use) => !realm.keys[use]) && (await this.served.mayEdit(admin, realm.id)),
      rotateEvery: rotateEvery && spanInWords(rotateEvery),
      publishAhead: spanInWords(publishAhead),
    });
  }

  @Get('keys/certificates/:key')
  async certificate(
    @AdminVisit() { admin, realm }: RealmVisit,
    @Param('key') id: string,
  ): Promise<Answer> {
    const key = (await this.keys.list(admin, realm.id)).find((one) => one.id === id);
    if (!key) throw new Refusal('not_found', 'the realm has no such key any more');
    return withHeaders(content('application/x-pem-file', key.certificate), {
      'Content-Disposition': `attachment; filename="${realm.id}-${key.use}-${key.id.slice(0, 8)}.pem"`,
    });
  }

  @Get('keys/rotate')
  async askToRotate(@AdminVisit() visit: RealmVisit): Promise<Answer> {
    const realm = await this.served.toEdit(visit.admin, visit.realm.id);
    const keys = await this.keys.list(visit.admin, realm.id);
    return show(visit, 'rotate-keys', {
      version: versionOf(keys),
      isUnderWay: keys.some(({ stage }) => stage === 'next'),
      publishAhead: spanInWords(realm.keys.publishAhead),
    });
  }

  @Post('keys/rotate')
  async rotate(@AdminVisit() visit: RealmVisit): Promise<Answer> {
    const page = `${realmPageUrl(visit.url, visit.realm.id)}/keys`;
    return this.reports.tell(visit, page, await this.rotated(visit));
  }

  private async rotated({ admin, realm, request }: RealmVisit): Promise<Report> {
    await this.served.toEdit(admin, realm.id);
    const form = await formOf(request);
    if (form.get('version') !== versionOf(await this.keys.list(admin, realm.id)))
      return {
        tone: 'caution',
        text: 'Nothing was rotated: the keys have changed since that page was shown.',
      };
    const when = form.require('when');
    // A key that the realm file names is changed there.
    const use = USES.some((one) => realm.keys[one])
      ? USES.find((one) => !realm.keys[one])
      : undefined;
    if (!(await this.keys.rotate(admin, realm.id, { use, when })))
      return { tone: 'caution', text: 'Nothing was rotated: a rotation is under way already.' };
    const text =
      when === 'announced'
        ? 'The rotation has started. Give the next certificate to each peer that does not read metadata.'
        : 'The new keys are in use. Sign-in fails at each peer until it has read them.';
    return { tone: 'done', text };
  }
}
