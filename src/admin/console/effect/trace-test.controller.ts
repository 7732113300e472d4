import { Param, Post } from '@nestjs/common';
import type { Answer } from '../../../base/http/answer.js';
import { InvalidEdit } from '../../../realms/editing/invalid-edit.js';
import { TraceTests } from '../../services/effect/trace-tests.js';
import { ConsolePages } from '../console-pages.js';
import { AdminVisit, IN_CONSOLE_REALM, type RealmVisit } from '../console-visit.js';
import { type Report, Reports } from '../reports.js';
import { realmPageUrl } from '../show.js';

@ConsolePages(IN_CONSOLE_REALM)
export class TraceTestController {
  constructor(
    private readonly tests: TraceTests,
    private readonly reports: Reports,
  ) {}

  @Post('traces/:reference/test')
  async add(
    @AdminVisit() visit: RealmVisit,
    @Param('reference') reference: string,
  ): Promise<Answer> {
    const page = `${realmPageUrl(visit.url, visit.realm.id)}/traces/${encodeURIComponent(reference)}`;
    return this.reports.tell(visit, page, await this.reportOf(visit, reference));
  }

  private async reportOf({ admin, realm }: RealmVisit, reference: string): Promise<Report> {
    try {
      const { test, isNew } = await this.tests.add(admin, realm.id, reference);
      const added = `Added the test "${test.name as string}".`;
      return { tone: 'done', text: isNew ? added : 'The realm has this test already.' };
    } catch (error) {
      if (!(error instanceof InvalidEdit)) throw error;
      const items = error.faults.map(({ message }) => message);
      return { tone: 'problem', text: 'No test was added.', items };
    }
  }
}
