import { Injectable } from '@nestjs/common';
import { withQuery } from '../../../base/http/addresses.js';
import { queryOf } from '../../../base/http/parameters.js';
import { ActivityReports } from '../../services/diagnosis/activity-reports.js';
import type { RealmVisit } from '../console-visit.js';
import { realmPageUrl } from '../show.js';
import { chartOf, periodName } from './chart.js';

/** What the partial `diagnosis/activity` shows on a realm's page. */
@Injectable()
export class ActivityPanel {
  constructor(private readonly reports: ActivityReports) {}

  async of({ admin, realm, request, url }: RealmVisit): Promise<object> {
    const span = queryOf(request).get('span') === 'week' ? 'week' : 'day';
    const report = await this.reports.of(admin, realm.id, span);
    const traces = `${realmPageUrl(url, realm.id)}/traces`;
    return {
      ...report,
      chart: chartOf(report),
      periods: report.periods.map((one) => ({ ...one, name: periodName(one.start) })).toReversed(),
      peers: report.peers.map((one) => ({ ...one, url: withQuery(traces, { [one.of]: one.id }) })),
    };
  }
}
